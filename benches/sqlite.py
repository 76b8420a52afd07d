"""Times the SQLite extension beside FTS5's trigrams, on 200,000 messages of 128 characters.

    cargo build --release --package sufdex-sqlite
    python3 benches/sqlite.py target/release/libsufdex_sqlite english.txt

All queries are warm, and commits are synced. Needs apsw.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import apsw

MESSAGES, LENGTH, COMMITS = 200_000, 128, 1000
MODULES = ["sufdex(body, fold='case')", "fts5(body, tokenize='trigram')"]
ALL = "SELECT rowid FROM t WHERE body LIKE ? ORDER BY rowid"


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def insert(db: apsw.Connection, texts: list[str], is_one_transaction: bool) -> None:
    db.execute("BEGIN" if is_one_transaction else "")
    db.executemany("INSERT INTO t(body) VALUES (?)", [(it,) for it in texts])
    db.execute("COMMIT" if is_one_transaction else "")


def ask(db: apsw.Connection, sql: str, patterns: list[str]) -> list[object]:
    return [db.execute(sql, (f"%{it}%",)).fetchall() for it in patterns]


def report(what: str, ours: float, theirs: float) -> None:
    print(f"| {what} | {ours:.3g} | {theirs:.3g} | {ours / theirs:.2g} |")


def main(library: str, corpus: str) -> None:
    text = " ".join(Path(corpus).read_text(errors="replace").split())
    texts = [text[at : at + LENGTH] for at in range(0, MESSAGES * LENGTH, LENGTH)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("ours.db", "fts5.db")]
        both = [apsw.Connection(str(it)) for it in paths]
        for db, module in zip(both, MODULES, strict=True):
            db.enable_load_extension(True)
            db.load_extension(library)
            db.execute(f"CREATE VIRTUAL TABLE t USING {module}")
        loads = (milliseconds(partial(insert, db, texts, True)) / 1000 for db in both)
        report("Loading, in s", *loads)
        for db in both:
            db.execute("INSERT INTO t(t) VALUES ('optimize'); VACUUM")
        report("The file, over the text", *(it.stat().st_size / MESSAGES / LENGTH for it in paths))
        for what, sql, patterns in [
            ("The last 20", f"{ALL} DESC LIMIT 20", ["t", "the", "horse", "horseback"]),
            ("All with a phrase", ALL, [it[20:50] for it in texts[999::9000]]),
            ("All with two rare letters", ALL, ["qv", "zq", "xz"]),
        ]:
            asks = [partial(ask, db, sql, patterns) for db in both]
            if asks[0]() != asks[1]():
                sys.exit(f"{what}: the rows differ")
            medians = (statistics.median(milliseconds(it) for _ in range(9)) for it in asks)
            report(f"{what}, in ms", *(it / len(patterns) for it in medians))
        for journal in ["delete", "wal"]:
            for db in both:
                db.execute(f"PRAGMA journal_mode = {journal}").fetchall()
            times = (milliseconds(partial(insert, db, texts[:COMMITS], False)) for db in both)
            report(
                f"{COMMITS:,} single commits, journal `{journal}`, in s",
                *(it / 1000 for it in times),
            )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
