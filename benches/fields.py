"""Times the newest 20 matches beside sorting all, and counting by a field beside DuckDB.

    python3 benches/fields.py english.txt

The text is cut into 200,000 messages of 128 characters. All queries are warm. Needs a release
build of the Python package, pyarrow and duckdb.
"""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import pyarrow  # type: ignore[import-untyped,unused-ignore]
import pyarrow.parquet  # type: ignore[import-untyped,unused-ignore]

import sufdex

MESSAGES, LENGTH = 200_000, 128
PATTERNS = ["t", "the", "horse", "horseback"]
WHERE = ["folder = f3", "time < 150000"]
COUNTED = "water"


def milliseconds(query: Callable[[], object], rounds: int = 9) -> float:
    times = []
    for _ in range(rounds + 1):
        start = time.perf_counter()
        query()
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times[1:])


def newest(index: sufdex.Index, pattern: str, where: list[str]) -> list[sufdex.Document]:
    return list(index.search_documents(pattern, sort="time", reverse=True, limit=20, where=where))


def newest_by_sorting(index: sufdex.Index, times: dict[str, int]) -> list[sufdex.Document]:
    """As a program does that keeps the times itself."""
    return sorted(index.search_documents("the"), key=lambda it: -times[it.name])[:20]


def report(layout: str, file: Path, times: dict[str, int]) -> None:
    with sufdex.Index(
        file.with_name(layout), create=True, layout=layout, fields="folder,time"
    ) as index:
        index.load(file, id_field="id")
        if newest(index, "the", []) != newest_by_sorting(index, times):
            sys.exit("the newest differ")
        sorting = milliseconds(partial(newest_by_sorting, index, times), 3)
        print(f"{layout}: sorting all matches of 'the' takes {sorting:.0f} ms")
        for pattern in PATTERNS:
            each = (milliseconds(partial(newest, index, pattern, it)) for it in ([], WHERE))
            print(f"| `{pattern}` |", *(f"{it:.2f} ms (1/{sorting / it:,.0f}) |" for it in each))

        sql = f"select folder, count(*) from '{file}' where contains(text, '{COUNTED}') group by 1"
        count = partial(index.count_by, COUNTED, "folder", documents=True)
        if dict(duckdb.execute(sql).fetchall()) != count():
            sys.exit("the counts differ")
        theirs, ours = milliseconds(lambda: duckdb.execute(sql).fetchall()), milliseconds(count)
        print(
            f"{index.count(COUNTED):,} hits by folder: {ours:.1f} ms, "
            f"DuckDB {theirs:.0f} ms ({theirs / ours:.1f})"
        )


def main(path: str) -> None:
    text, rng = " ".join(Path(path).read_text().split()), random.Random(1)
    times = {str(n): n * 7919 % MESSAGES for n in range(MESSAGES)}
    columns = {
        "id": list(times),
        "text": [text[LENGTH * n : LENGTH * (n + 1)] for n in range(MESSAGES)],
        "folder": [f"f{rng.randrange(8)}" for _ in times],
        "time": list(times.values()),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mail.parquet")
        pyarrow.parquet.write_table(pyarrow.table(columns), file)
        for layout in ["pat", "tiny"]:
            report(layout, file, times)


if __name__ == "__main__":
    main(sys.argv[1])
