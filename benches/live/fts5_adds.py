"""Prints the seconds that each durable add to an FTS5 trigram index takes.

Arguments: a text file, the database to create, and the size of a document.
"""

import sqlite3
import sys
import time
from pathlib import Path


def main(text_path: str, database_path: str, document_bytes: str) -> None:
    database = sqlite3.connect(database_path)
    database.execute("pragma journal_mode=wal")
    database.execute("pragma synchronous=full")
    database.execute("create virtual table t using fts5(body, tokenize='trigram case_sensitive 1')")
    text, size = Path(text_path).read_bytes(), int(document_bytes)
    times: list[float] = []
    for offset in range(0, len(text), size):
        document = text[offset : offset + size].decode(errors="replace")
        start = time.perf_counter()
        database.execute("insert into t values (?)", (document,))
        database.commit()
        times.append(time.perf_counter() - start)
    print(*times, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
