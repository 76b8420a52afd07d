"""Draws the page reads of a count against pattern length, page size and pool size.

    cargo build --release
    python3 benches/page_reads.py PLOT.svg FILE [OPTION OF BUILD...]

The patterns are drawn from the file. The plot needs matplotlib.
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

import matplotlib.pyplot as plt

SUFDEX = Path(__file__).parent.parent / "target" / "release" / "sufdex"
PATTERNS = 2000
USUAL_LENGTH = 20
USUAL_PAGE = 4096
LENGTHS = [2**power for power in range(10)]
PAGES = [2**power for power in range(10, 18)]
POOLS = [2**power for power in range(14, 28, 2)]


def mean_reads(index: str, text: bytes, length: int, *options: str) -> float:
    starts = random.Random(1).choices(range(len(text) - length), k=PATTERNS)
    patterns = "\n".join(text[start : start + length].hex() for start in starts)
    command = [str(SUFDEX), "count", index, "--hex", "--patterns", "-", "--json", *options]
    summaries = subprocess.check_output(command, input=patterns, text=True).splitlines()
    return mean(float(json.loads(it)["pages_read"]) for it in summaries)


def measure(file: str, options: tuple[str, ...]) -> dict[str, dict[int, float]]:
    text = Path(file).read_bytes()
    by_length, by_page, by_pool = {}, {}, {}
    for page in PAGES:
        with tempfile.TemporaryDirectory() as index:
            build = ["build", index, file, "--raw", "--format", "files", "--page-size", str(page)]
            subprocess.run([SUFDEX, *build, "-q", *options], check=True)
            by_page[page] = mean_reads(index, text, USUAL_LENGTH, "--cold")
            if page != USUAL_PAGE:
                continue
            for length in LENGTHS:
                by_length[length] = mean_reads(index, text, length, "--cold")
            for pool in POOLS:
                by_pool[pool] = mean_reads(
                    index, text, USUAL_LENGTH, "--in-order", f"--pool={pool}"
                )
    return {"Pattern length": by_length, "Page size": by_page, "Pool size": by_pool}


def main(plot: str, file: str, *options: str) -> None:
    figure = plt.figure(figsize=(10, 3.2), layout="constrained")
    all_axes = figure.subplots(1, 3, sharey=True)
    for axes, (title, reads) in zip(all_axes, measure(file, options).items(), strict=True):
        print(f"{title}:", ", ".join(f"{size}: {it:.2f}" for size, it in reads.items()))
        axes.plot(list(reads), list(reads.values()), "o-")
        axes.set_xscale("log", base=2)
        axes.set_xlabel(f"{title}, in bytes")
    all_axes[0].set_ylabel("Pages read for a count")
    all_axes[0].set_ylim(bottom=0)
    figure.savefig(plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
