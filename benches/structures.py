"""Sets the indexes of points side by side, and word starts beside every suffix.

    cargo build --release --bins --examples
    python3 benches/structures.py points|words CORPUS...

Prints a Markdown table, in which all figures but the size are over those of the default structure.
Corpora are as for layouts.py.
"""

import sys
from pathlib import Path

from layouts import Figures, measure, print_header, print_row

FAMILIES = {
    "points": [
        {
            f"{points}, block {block}": ["--points", points, "--block", block]
            for points in ("kd", "rtree", "wavelet")
        }
        for block in ("4", "8")
    ],
    "words": [{"every suffix": [], "word starts": ["--word-starts"]}],
}


def compared(it: Figures, has_points: bool) -> list[float]:
    reads = [it.reads["4"], it.reads["20"], it.reads_to_locate]
    return [it.points] * has_points + [*reads, it.micros, it.build_seconds]


def main(family: str, *paths: str) -> None:
    has_points = family == "points"
    header = ["Corpus", "Index", "Size over text"] + ["Points alone"] * has_points
    header += ["Reads to count 4 bytes", "20 bytes", "Reads for 1,000 hits"]
    print_header([*header, "Warm count", "Build"])
    for path in map(Path, paths):
        for group in FAMILIES[family]:
            (_, default), *others = ((name, measure(path, it)) for name, it in group.items())
            for name, it in others:
                pairs = zip(compared(it, has_points), compared(default, has_points), strict=True)
                print_row([path.stem, name], [it.size, *(own / usual for own, usual in pairs)])


if __name__ == "__main__":
    main(*sys.argv[1:])
