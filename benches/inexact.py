"""Times inexact queries beside ugrep and seqkit, and a folded build beside a plain one.

    python3 benches/inexact.py fold CORPUS
    python3 benches/inexact.py typos INDEX FOLDER
    python3 benches/inexact.py primers INDEX FASTA...

Whole processes run warm and in turn. Needs a release build, and `ugrep` or `seqkit`.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

SUFDEX = str(Path(__file__).parent.parent / "target" / "release" / "sufdex")
ROUNDS = 3
# Names of Linux's, of 20 bytes, each with a typo or two.
NAMES = ["vma_is_temporery_sta", "tcp_v4_conn_reqest_x", "ext4_mb_regular_aloc"]
# 27F and 1492R, the usual primers for the bacterial 16S gene.
PRIMERS = ["AGAGTTTGATCCTGGCTCAG", "GGTTACCTTGTTACGACTT"]

Command = list[str]


def race(
    commands: list[Command], before: Callable[[], object] = lambda: None
) -> tuple[list[float], list[list[bytes]]]:
    """Each command's median seconds, and its lines."""
    seconds: list[list[float]] = [[] for _ in commands]
    lines: list[list[bytes]] = [[] for _ in commands]
    for _ in range(ROUNDS):
        for number, command in enumerate(commands):
            before()
            start = time.perf_counter()
            done = subprocess.run(command, stdout=subprocess.PIPE)
            seconds[number].append(time.perf_counter() - start)
            if done.returncode > 1:
                sys.exit(f"{command[0]} failed")
            lines[number] = done.stdout.splitlines()
    return [statistics.median(it) for it in seconds], lines


def report(what: str, hits: int, theirs: float, ours: float) -> None:
    times = f"{1000 * theirs:,.0f} ms | {1000 * ours:,.0f} ms"
    print(f"| `{what}` | {hits:,} | {times} | {theirs / ours:,.0f} |")


def fold(corpus: str) -> None:
    with tempfile.TemporaryDirectory() as work:
        build = [SUFDEX, "build", f"{work}/index", corpus, "--all", "-q", "--layout", "tiny"]
        clear = ["rm", "-rf", f"{work}/index"]
        (plain, folded), _ = race([build, [*build, "--fold", "all"]], lambda: subprocess.run(clear))
    print(f"plain {plain:.1f} s, folded {folded:.1f} s ({folded / plain:.2f})")


def typos(index: str, folder: str) -> None:
    for name in NAMES:
        ugrep = ["ugrep", "-rHnaF", "--hidden", "-Z2", name, folder]
        (theirs, ours), (some, every) = race(
            [ugrep, [SUFDEX, "search", index, "--errors", "2", name]]
        )
        # ugrep wants the first character to match, so it may find fewer.
        if not set(some) <= set(every):
            sys.exit(f"lines for {name} are missing")
        report(name, len(every), theirs, ours)


def primers(index: str, *files: str) -> None:
    def places(lines: list[bytes]) -> list[list[bytes]]:
        return sorted([*row[:3], row[5]] for row in map(bytes.split, lines))

    for primer in PRIMERS:
        seqkit = ["seqkit", "locate", "-i", "--bed", "-m", "2", "-p", primer, *files]
        locate = [SUFDEX, "locate", index, "--bed", "--both-strands", "--mismatches", "2", primer]
        (theirs, ours), (expected, found) = race([seqkit, locate])
        if places(expected) != places(found):
            sys.exit(f"the hits of {primer} differ")
        report(primer, len(found), theirs, ours)


if __name__ == "__main__":
    modes: dict[str, Callable[..., None]] = {"fold": fold, "typos": typos, "primers": primers}
    modes[sys.argv[1]](*sys.argv[2:])
