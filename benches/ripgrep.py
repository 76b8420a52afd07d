"""Times whole `search` processes beside ripgrep, on Linux's source and an index of it.

    python3 benches/ripgrep.py INDEX FOLDER

Both run warm, in turn, and must print the same lines. Needs a release build and `rg`.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

SUFDEX = Path(__file__).parent.parent / "target" / "release" / "sufdex"
ROUNDS = 5
REGEXES = [
    r"\bvma_is_[a-z]+\(",
    r"(?i)double.?free",
    r"spin_(un)?lock_bh\(&\w+->rx",
    r"Copyright.*\b199[0-4]\b",
    r"initiali[sz]ation",
    r"return -E[A-Z]{9,};",
    r"\b\d+\.\d+\.\d+\.\d+\b",
    r"[a-z]{30}",
]


def run(command: list[str]) -> tuple[float, list[bytes]]:
    start = time.perf_counter()
    output = subprocess.run(command, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - start, sorted(output.splitlines())


def main(index: str, folder: str) -> None:
    print("| Regex | Lines | sufdex | ripgrep | Ratio |\n" + "| --- " * 5 + "|")
    for regex in REGEXES:
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(run([str(SUFDEX), "search", index, "-E", "-e", regex]))
            theirs.append(run(["rg", "--no-config", "-uuuaHn", "-e", regex, folder]))
        if ours[0][1] != theirs[0][1]:
            sys.exit(f"the lines for {regex} differ")
        a, b = (1000 * statistics.median(it[0] for it in runs) for runs in (ours, theirs))
        lines = len(ours[0][1])
        print(f"| `{regex}` | {lines:,} | {a:,.0f} ms | {b:,.0f} ms | {a / b:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
