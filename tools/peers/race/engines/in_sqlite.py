"""SQLite's FTS5 with the trigram tokenizer. It counts documents, not hits."""

import sqlite3
from contextlib import closing

from race.engines.base import Adder, Counter, Engine

CREATE = "create virtual table docs using fts5(name unindexed, body, tokenize='{}')"
INSERT = "insert into docs values (?, ?)"


class Fts5(Engine):
    key, name = "fts5", "FTS5"
    usage = (
        "SQLite's trigram tokenizer, case-sensitive, loaded in one transaction and optimized, "
        "with a cache of 64 MiB."
    )
    counts_documents = True
    must_agree = False  # It is made for text, and a corpus may have binary files.

    def prepare(self) -> str:
        return f"SQLite {sqlite3.sqlite_version}"

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.folder / "index.db")

    def build(self) -> None:
        rows = ((str(it), it.read_bytes().decode(errors="replace")) for it in self.corpus.sizes)
        with closing(self._connect()) as database, database:
            database.execute(CREATE.format("trigram case_sensitive 1"))
            database.executemany(INSERT, rows)
            database.execute("insert into docs(docs) values ('optimize')")

    def size(self) -> int:
        """Without the pages that optimizing has freed, as after a VACUUM."""
        with closing(self._connect()) as database:
            names = ["page_count", "freelist_count", "page_size"]
            pages, free, size = (database.execute(f"pragma {it}").fetchone()[0] for it in names)
        return int((pages - free) * size)

    def counter(self, is_warm: bool) -> Counter:
        database = self._connect()
        database.execute("pragma cache_size = -65536")  # As large as the pool of sufdex.
        database.execute("select 1 from docs where rowid = 0")  # Reads the schema.

        def count(pattern: bytes) -> int:
            phrase = '"{}"'.format(pattern.decode().replace('"', '""'))
            rows = database.execute("select count(*) from docs where docs match ?", [phrase])
            return int(rows.fetchone()[0])

        return count

    def adder(self) -> Adder:
        database = self._connect()
        database.execute("pragma journal_mode = wal")
        database.execute("pragma synchronous = full")

        def add(name: str, text: bytes) -> None:
            with database:
                database.execute(INSERT, [name, text.decode(errors="replace")])

        return add
