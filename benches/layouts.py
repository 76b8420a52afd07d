"""Builds each corpus in each layout, and shows space against page reads.

    cargo build --release --bins --examples
    python3 benches/layouts.py PLOT.svg CORPUS...

Prints a Markdown table and draws the plot, which needs matplotlib. A corpus is a file or a folder;
a folder of `.fasta` files is read as FASTA.
"""

import json
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt

BINARIES = Path(__file__).parent.parent / "target" / "release"
SPACINGS = (6, 12, 32)
LEAF_PAGES = (1, 2, 4, 8, 16)
LAYOUTS = {
    "pat": [],
    **{f"pat:{pages}": ["--leaf-pages", str(pages)] for pages in LEAF_PAGES},
    **{f"compact:{spacing}": ["--spacing", str(spacing)] for spacing in SPACINGS},
    **{
        f"tiny:{spacing}:{pages}": ["--spacing", str(spacing), "--leaf-pages", str(pages)]
        for spacing in SPACINGS
        for pages in LEAF_PAGES
    },
    **{f"sparse:{block}": ["--block", str(block)] for block in (1, 2, 4, 8, 16)},
}
# The table has these, and the plot all of the first corpus.
LISTED = ["pat", "pat:1", "pat:4", "compact:12", "tiny:12:4", "tiny:32:4", "sparse:4", "sparse:8"]


@dataclass
class Figures:
    size: float
    points: float
    reads: dict[str, float]
    reads_to_locate: float
    micros: float
    build_seconds: float


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(corpus: Path, flags: list[str]) -> Figures:
    is_fasta = corpus.is_dir() and any(corpus.glob("*.fasta"))
    flags = [*flags, "--all", "-q", "--format", "fasta" if is_fasta else "files"]
    with tempfile.TemporaryDirectory() as index:
        start = processor_seconds()
        subprocess.run([BINARIES / "sufdex", "build", index, corpus, *flags], check=True)
        seconds = processor_seconds() - start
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
    for layout in LISTED:
        figures = layouts[layout]
        numbers = [figures.size, *figures.reads.values(), figures.reads_to_locate]
        numbers.append(figures.build_seconds / layouts["pat"].build_seconds)
        print_row([corpus, layout], numbers)


def draw(path: str, corpus: str, layouts: dict[str, Figures]) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    # Each line starts with whole positions, if it has them.
    lines = {"pat": ("pat", "pat:"), "sparse, by block": ("", "sparse:")}
    lines |= {f"spacing {it}": (f"compact:{it}", f"tiny:{it}:") for it in SPACINGS}
    for label, (whole, family) in lines.items():
        points = {
            "0" if name == whole else name.removeprefix(family): (it.size, it.reads["20"])
            for name, it in layouts.items()
            if name == whole or name.startswith(family)
        }
        axes.plot(*zip(*points.values(), strict=True), "o-" if whole else "s--", label=label)
        for number, point in points.items():
            axes.annotate(number, point, (4, 4), textcoords="offset points", size=8)
    axes.axvline(1, color="gray", linestyle="--", linewidth=1)
    axes.set(xlabel="Size over text", ylabel="Page reads for a cold count of 20 bytes")
    axes.set_title(f"The {corpus} corpus. Dots have their number of leaf pages")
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
    for number, path in enumerate(map(Path, paths)):
        layouts = {name: measure(path, LAYOUTS[name]) for name in (LISTED if number else LAYOUTS)}
        print_rows(path.stem, layouts)
        if number == 0:
            draw(plot, path.stem, layouts)


if __name__ == "__main__":
    main(*sys.argv[1:])
