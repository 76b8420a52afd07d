"""Times whole `search` processes beside ripgrep, on Linux's source and indexes of it.

    python3 benches/ripgrep.py INDEX... FOLDER

All run warm, in turn, and must print the same lines. Needs a release build and `rg`.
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
    r"(?i)deadlock.*avoid",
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


def main(indexes: list[str], folder: str) -> None:
    titles = ["Regex", "Lines", "ripgrep", *(Path(it).name for it in indexes)]
    print("|", " | ".join(titles), "|\n" + "| --- " * len(titles) + "|")
    for regex in REGEXES:
        commands = [["rg", "--no-config", "-uuuaHn", "-e", regex, folder]]
        commands += [[str(SUFDEX), "search", it, "-E", "-e", regex] for it in indexes]
        rounds = [[run(it) for it in commands] for _ in range(ROUNDS)]
        lines = rounds[0][0][1]
        if any(found != lines for _, found in rounds[0]):
            sys.exit(f"the lines for {regex} differ")
        each = zip(*rounds, strict=True)
        theirs, *ours = (1000 * statistics.median(it[0] for it in runs) for runs in each)
        cells = " | ".join(f"{it:,.0f} ms ({it / theirs:.2f})" for it in ours)
        print(f"| `{regex}` | {len(lines):,} | {theirs:,.0f} ms | {cells} |")


if __name__ == "__main__":
    main(sys.argv[1:-1], sys.argv[-1])
