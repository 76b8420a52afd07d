"""Builds each corpus in each layout, and shows space against page reads.

    cargo build --release --bins --examples
    python3 benches/layouts.py PLOT.svg CORPUS...

Prints a Markdown table and draws the plot, which needs matplotlib. A corpus is a file or a folder;
a folder of `.fasta` files is read as FASTA.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt

BINARIES = Path(__file__).parent.parent / "target" / "release"
LAYOUTS = {
    "pat, plain text": ["--compress", "none"],
    "pat": [],
    **{f"compact:{spacing}": ["--spacing", str(spacing)] for spacing in (6, 12, 32)},
    **{f"sparse:{block}": ["--block", str(block)] for block in (1, 2, 4, 8, 16)},
}


@dataclass
class Figures:
    size: float
    points: float
    reads: dict[str, float]
    reads_to_locate: float
    micros: float
    build_seconds: float


def measure(corpus: Path, flags: list[str]) -> Figures:
    is_fasta = corpus.is_dir() and any(corpus.glob("*.fasta"))
    flags = [*flags, "--all", "-q", "--format", "fasta" if is_fasta else "files"]
    with tempfile.TemporaryDirectory() as index:
        start = time.perf_counter()
        subprocess.run([BINARIES / "sufdex", "build", index, corpus, *flags], check=True)
        seconds = time.perf_counter() - start
        example = BINARIES / "examples" / "cold_reads"
        found = json.loads(subprocess.check_output([example, index]))
    keys = ("size", "points", "count", "locate", "micros")
    size, points, reads, reads_to_locate, micros = (found[key] for key in keys)
    return Figures(size, points, reads, reads_to_locate, micros, seconds)


def print_row(labels: list[str], numbers: list[float]) -> None:
    cells = [f"{n:.2f}" if n < 10 else f"{n:.0f}" for n in numbers]
    print("|", " | ".join([*labels, *cells]), "|", flush=True)


def print_header(titles: list[str]) -> None:
    print("|", " | ".join(titles), "|\n" + "| --- " * len(titles) + "|")


def print_rows(corpus: str, layouts: dict[str, Figures]) -> None:
    for layout, figures in layouts.items():
        numbers = [figures.size, *figures.reads.values(), figures.reads_to_locate]
        numbers.append(figures.build_seconds / layouts["pat"].build_seconds)
        print_row([corpus, layout], numbers)


def draw(path: str, corpora: dict[str, dict[str, Figures]]) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for corpus, layouts in corpora.items():
        pat = layouts["pat"]
        (star,) = axes.plot(pat.size, pat.reads["20"], "*", ms=11, label=corpus)
        for family, marker in (("compact:", "s-"), ("sparse:", "o-")):
            points = {
                name.removeprefix(family): (it.size, it.reads["20"])
                for name, it in layouts.items()
                if name.startswith(family)
            }
            axes.plot(*zip(*points.values(), strict=True), marker, color=star.get_color())
            for label, point in points.items():
                axes.annotate(label, point, (4, 4), textcoords="offset points", size=8)
    axes.axvline(1, color="gray", linestyle="--", linewidth=1)
    axes.set(xlabel="Size over text", ylabel="Page reads for a cold count of 20 bytes")
    axes.set_title("Stars: Pat. Squares: compact, by spacing. Dots: sparse, by block")
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xticks([0.3, 0.5, 1, 2, 3, 5], minor=False)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([2, 3, 5, 10, 20, 50], minor=False)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main(plot: str, *paths: str) -> None:
    header = [
        "Corpus",
        "Layout",
        "Size over text",
        "Reads to count 4 bytes",
        "20 bytes",
    ]
    header += ["200 bytes", "Reads for 1,000 hits", "Build time over pat's"]
    print_header(header)
    corpora = {}
    for path in map(Path, paths):
        corpora[path.stem] = {name: measure(path, it) for name, it in LAYOUTS.items()}
        print_rows(path.stem, corpora[path.stem])
    draw(plot, corpora)


if __name__ == "__main__":
    main(*sys.argv[1:])
