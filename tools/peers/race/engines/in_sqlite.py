"""Virtual tables of SQLite: FTS5's trigrams, and our extension. They count documents, not hits."""

from contextlib import closing
from typing import ClassVar

import apsw

import sufdex
from race.engines.base import Adder, Counter, Engine

INSERT = "insert into docs values (?, ?)"


class _VirtualTable(Engine):
    module: ClassVar[str]
    counts_documents = True

    def prepare(self) -> str:
        return f"SQLite {apsw.sqlite_lib_version()}"

    def _connect(self) -> apsw.Connection:
        return apsw.Connection(str(self.folder / "index.db"))

    def _phrase(self, pattern: str) -> str:
        return pattern

    def build(self) -> None:
        rows = ((str(it), it.read_bytes().decode(errors="replace")) for it in self.corpus.sizes)
        with closing(self._connect()) as database:
            with database:
                database.execute(f"create virtual table docs using {self.module}")
                database.executemany(INSERT, rows)
            database.execute("insert into docs(docs) values ('optimize')")

    def size(self) -> int:
        """Without the pages that optimizing has freed, as after a VACUUM."""
        with closing(self._connect()) as database:
            pages, free, size = map(database.pragma, ["page_count", "freelist_count", "page_size"])
        return int((pages - free) * size)

    def counter(self, is_warm: bool) -> Counter:
        database = self._connect()
        database.pragma("cache_size", -65536)  # As large as the pool of sufdex.
        database.execute("select 1 from docs where rowid = 0").fetchall()  # Reads the schema.

        def count(pattern: bytes) -> int:
            sql = "select count(*) from docs where docs match ?"
            return int(database.execute(sql, [self._phrase(pattern.decode())]).get)

        return count

    def adder(self) -> Adder:
        database = self._connect()
        database.pragma("journal_mode", "wal")
        database.pragma("synchronous", "full")
        return lambda name, text: database.execute(INSERT, [name, text.decode(errors="replace")])


class Fts5(_VirtualTable):
    key, name = "fts5", "FTS5"
    module = "fts5(name unindexed, body, tokenize='trigram case_sensitive 1')"
    usage = (
        "SQLite's trigram tokenizer, case-sensitive, loaded in one transaction and optimized, "
        "with a cache of 64 MiB."
    )
    must_agree = False  # It is made for text, and a corpus may have binary files.

    def _phrase(self, pattern: str) -> str:
        return '"{}"'.format(pattern.replace('"', '""'))


class SufdexInSqlite(_VirtualTable):
    key, name = "sqlite", "sufdex, in SQLite"
    module = "sufdex(name unindexed, body)"
    usage = "The extension with its defaults, loaded as FTS5 is."
    is_ours = True

    def _connect(self) -> apsw.Connection:
        database = super()._connect()
        sufdex.sqlite.load(database)
        return database
