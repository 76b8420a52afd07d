"""Sets the indexes of points side by side, and word starts beside every suffix.

    cargo build --release --bins --examples
    python3 benches/structures.py points|words CORPUS...

Prints a Markdown table. Corpora are as for layouts.py.
"""

import sys
from pathlib import Path

from layouts import measure, print_header, print_row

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


def main(family: str, *paths: str) -> None:
    has_points = family == "points"
    header = ["Corpus", "Index", "Size over text"] + ["Points alone"] * has_points
    header += ["Reads to count 4 bytes", "20 bytes", "Reads for 1,000 hits"]
    print_header([*header, "Warm count", "Build"])
    for path in map(Path, paths):
        for group in FAMILIES[family]:
            found = {name: measure(path, flags) for name, flags in group.items()}
            default = next(iter(found.values()))
            for name, it in found.items():
                numbers = [it.size] + [it.points] * has_points
                numbers += [it.reads["4"], it.reads["20"], it.reads_to_locate]
                numbers.append(it.micros / default.micros)
                numbers.append(it.build_seconds / default.build_seconds)
                print_row([path.stem, name], numbers)


if __name__ == "__main__":
    main(*sys.argv[1:])
