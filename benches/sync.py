"""Times a sync of 100 changed files beside codesearch's cindex, which indexes everything again.

    cargo build --release
    python3 benches/sync.py INDEX FOLDER

INDEX must not exist. The files are changed by a line at their end, and put back afterwards.
"""

import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

SUFDEX = Path(__file__).parent.parent / "target" / "release" / "sufdex"
CHANGED_FILES, TURNS = 100, 3


def seconds(command: Sequence[str | Path]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main(index: Path, folder: Path) -> None:
    os.environ["CSEARCHINDEX"] = f"{index}.csearch"
    sync: list[str | Path] = [SUFDEX, "sync", index, folder, "--all", "--raw"]
    print(f"first sync {seconds(sync):.1f} s, first cindex {seconds(['cindex', folder]):.1f} s")
    files = sorted(folder.rglob("*.c"))
    commands: dict[str, list[str | Path]] = {
        "sync of the changed files": sync,
        "sync with no change": sync,
        "find with sizes and times": ["find", folder, "-printf", "%s %T@\n"],
        "cindex": ["cindex"],
    }
    times: dict[str, list[float]] = {}
    for turn in range(TURNS):
        chosen = random.Random(turn).sample(files, CHANGED_FILES)
        originals = {path: path.read_bytes() for path in chosen}
        try:
            for path, text in originals.items():
                path.write_bytes(text + b"/* changed */\n")
            for name, command in commands.items():
                times.setdefault(name, []).append(seconds(command))
        finally:
            for path, text in originals.items():
                path.write_bytes(text)
        seconds(sync)
    for name, each in times.items():
        print(f"{name}: {statistics.median(each):.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
