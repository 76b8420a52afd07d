"""Opening, changing and closing an index."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Self, Unpack, cast

from sufdex import _native
from sufdex._batch import Batch, Metadata
from sufdex._connection import Connection
from sufdex._filter import filter_of, take_filter
from sufdex._listener import Listener, passing_on_messages, report_of, warn_of, warn_too_short
from sufdex._mirror import changes_of, new_mirror
from sufdex._options import (
    AnyPath,
    Content,
    ExportOptions,
    FilterOptions,
    InputOptions,
    Options,
    OverlapOptions,
    OverlapReportOptions,
    Paths,
    Text,
    Where,
    is_url,
    location_of,
    split,
)
from sufdex._queries import END, Queries
from sufdex._records import (
    ByteCounts,
    Changes,
    Copied,
    Coverage,
    Exported,
    IoCounts,
    PageVisit,
    Progress,
    Published,
    Report,
    decode,
    parse_meta,
)
from sufdex._snapshot import Snapshot
from sufdex._tables import Inputs, as_one_source
from sufdex._tokens import Tokenizer, tokenize_with, with_tokenizer

REMOTE_THREADS = 64
TEXTS_AT_ONCE = 1024


class Index(Queries):
    """An index in the folder `path`. With `create`, a missing one is created.

    Any number of processes may read an index, and one at a time may write it. This object becomes
    the writer at its first write, or at once with `create`, and stays so until it is closed. Until
    then it sees the index as it was when opened or last refreshed. `read_only` refuses writes.
    `wait` is how many seconds to wait for another writer to close the index. With `trace`, every
    page request is kept for `take_trace`.

    `path` may be the URL of an index in object storage or on a web server, which can only be read.

    In an index of `tokens`, texts and patterns are lists or arrays of ids. With a `tokenizer`,
    they may be `str` too, and files are loaded as text. That is a function from `str` to ids, or a
    Hugging Face tokenizer. For a tokenizer of any other library, pass its `encode` method.

    Names, texts and patterns are otherwise `bytes`, or `str` for their UTF-8. Threads may share
    the object. A copy that is pickled to another process is read-only, and has all that this
    object had seen.
    """

    _connection: Connection

    def __init__(
        self,
        path: AnyPath,
        *,
        create: bool = False,
        read_only: bool = False,
        tokenizer: Tokenizer | None = None,
        trace: bool = False,
        **options: Unpack[Options],
    ) -> None:
        self._location, self._tokenize = location_of(path), tokenize_with(tokenizer)
        self.path: Path | str = self._location if is_url(self._location) else Path(self._location)
        """The index's folder as an absolute `Path`, or its URL as a `str`."""
        self._connection = Connection(self._location, create, read_only, options, trace)

    def snapshot(self) -> Snapshot:
        """The index as this object sees it now, for several queries that must agree."""
        return Snapshot(self._connection.reader().snapshot(), self._location, self._tokenize)

    @property
    def io(self) -> IoCounts:
        """The pages that all queries through this object have asked for."""
        return self._connection.earlier_io + IoCounts(**self._connection.reader().io())

    @property
    def bytes_moved(self) -> ByteCounts:
        """All that this object has read and written, in all and by phase."""
        total, phases = self._connection.reader().bytes_moved()
        by_phase = {name: ByteCounts(**counts, phases={}) for name, counts in phases}
        return ByteCounts(**total, phases=by_phase)

    def take_trace(self) -> list[PageVisit]:
        """Every page request since the last call, in order. Needs an index opened with `trace`."""
        visits = self._connection.reader().take_trace()
        if visits is None:
            raise ValueError("pages are traced only in an index that was opened with trace=True")
        return [PageVisit(**it) for it in visits]

    def clear_pool(self) -> None:
        """Empties the buffer pool, so that the next query is cold."""
        self._connection.reader().clear_pool()

    def refresh(self) -> bool:
        """Sees what others have committed since opening. Returns whether there was anything."""
        return self._connection.refresh()

    def verify(self) -> None:
        """Checks every stored byte and structure. Raises `DamagedError` on damage."""
        self._connection.reader().verify()

    def overlap_report(
        self, questions: Inputs, min_length: int, **options: Unpack[OverlapReportOptions]
    ) -> Iterator[Coverage]:
        """The `coverage` of each text in these files or this table, read as `load` reads them.

        The fields that `keep` names become each row's `meta`.
        """
        reading, finding = split(options)
        reading = with_tokenizer(reading, self._tokenize)
        texts, left_out = self._connection.reader().texts(
            as_one_source(questions, reading), reading, Listener()
        )
        warn_of(report_of(left_out))
        length_of = self._connection.reader().compared_length
        if short := [name for name, text, _ in texts if length_of(text) < min_length]:
            warn_too_short(f"{decode(short[0])!r} (the first of {len(short)})", min_length)
        chosen = cast(FilterOptions, finding)
        snapshot = self.filter(chosen.pop("where", None), names=chosen.pop("names", None))

        def row(name: bytes, text: bytes | list[int], meta: bytes) -> Coverage:
            symbols = decode(text) if isinstance(text, bytes) else text
            found = snapshot._coverage(symbols, min_length, cast(OverlapOptions, finding))
            return replace(found, name=decode(name), meta=parse_meta(meta))

        def rows() -> Iterator[Coverage]:
            threads = REMOTE_THREADS if is_url(self._location) else _native.cores()
            with snapshot, ThreadPoolExecutor(threads) as pool:
                for start in range(0, len(texts), TEXTS_AT_ONCE):
                    yield from pool.map(
                        row, *zip(*texts[start : start + TEXTS_AT_ONCE], strict=True)
                    )

        return rows()

    def export(
        self,
        path: AnyPath,
        *,
        without_overlap: Inputs | None = None,
        min_length: int | None = None,
        max_count: int | None = None,
        cut_repeats: int | None = None,
        **options: Unpack[ExportOptions],
    ) -> Exported:
        """Writes each document's name, text and metadata to a JSON Lines or Parquet file.

        It leaves out the documents that share `min_length` bytes or tokens, by default 50, with a
        text in the files or the table `without_overlap`, unless that overlap occurs over
        `max_count` times. The options for input say how those texts are read. With `cut_repeats`,
        it keeps only the first copy of each passage of that length.
        """
        chosen = take_filter(options)
        reading, others = split(options)
        least = 50 if min_length is None else min_length
        benchmark = None
        if others:
            raise TypeError(f"{min(others)}: there is no such option")
        if isinstance(cut_repeats, bool):
            raise TypeError("cut_repeats: expected the least length of a repeat, such as 200")
        if "keep" in reading:
            raise TypeError("keep: an export has all the metadata, and its load chose that")
        if without_overlap is not None:
            reading = with_tokenizer(reading, self._tokenize)
            most = END if max_count is None else max_count
            benchmark = (as_one_source(without_overlap, reading), reading, least, most)
        elif reading or min_length is not None or max_count is not None:
            raise TypeError("min_length, max_count and the options for input need without_overlap")
        handle = self._connection.reader()
        counts, left_out = handle.export(
            os.fsdecode(path), chosen, benchmark, cut_repeats, Listener()
        )
        warn_of(report_of(left_out))
        if counts["short_texts"]:
            warn_too_short(f"a text (one of {counts['short_texts']})", least)
        return Exported(**counts)

    def add(self, name: Text, text: Content, *, meta: Metadata | None = None) -> Report:
        """Adds a document, in place of any of the same name, as one durable commit."""
        with self.batch() as batch:
            batch.add(name, text, meta=meta)
            return batch.commit()

    def remove(self, name: Text) -> bool:
        """Removes a document, as one durable commit. Returns whether it was there."""
        with self.batch() as batch:
            batch.remove(name)
            return batch.commit().removed > 0

    def remove_where(
        self, where: Where | None = None, *, names: Iterable[Text] | None = None
    ) -> int:
        """Removes the documents that `where` and `names` keep, as one commit. Returns how many."""
        chosen = filter_of(where, names)
        if chosen is None:
            raise TypeError("expected where or names")
        with passing_on_messages(), self._connection.changing():
            return self._connection.writer().remove_where(chosen)

    def batch(
        self, *, bulk: bool = False, progress: Callable[[Progress], object] | None = None
    ) -> Batch:
        """Starts changes that are committed together. With `bulk`, they bypass the log."""
        native = self._connection.writer().batch(bulk, Listener(progress))
        self._connection.batches.add(native)
        return Batch(native, self._connection, self._tokenize)

    def load(
        self,
        inputs: Inputs,
        *,
        progress: Callable[[Progress], object] | None = None,
        **options: Unpack[InputOptions],
    ) -> Report:
        """Adds the documents of files, folders and tables, straight to segments, as one commit."""
        with self.batch(bulk=True, progress=progress) as batch:
            batch.load(inputs, **options)
            return batch.commit()

    def mirror(
        self,
        inputs: Paths | None = None,
        *,
        dry_run: bool = False,
        progress: Callable[[Progress], object] | None = None,
        **options: Unpack[InputOptions],
    ) -> Changes:
        """Makes the index match files and folders, as one commit, reading only what has changed.

        The index remembers the inputs with their options, and without `inputs` takes all of those.
        A `dry_run` only finds the files that differ. The command line calls this `sync`.
        """
        options = {"tokenizer": self._tokenize, **options}
        mirror = new_mirror(inputs, "dry_run" if dry_run else "run", options, progress)
        if dry_run:
            return changes_of(mirror, self._connection.reader(), is_dry=True)
        with passing_on_messages(), self._connection.changing():
            return changes_of(mirror, self._connection.writer())

    def forget(self, inputs: Paths) -> Changes:
        """Removes the documents of inputs that `mirror` was given, and stops remembering those."""
        with passing_on_messages(), self._connection.changing():
            return changes_of(new_mirror(inputs, "forget", {}), self._connection.writer())

    def attach(self, others: Paths) -> Report:
        """Adds the documents of other indexes as one commit, without sorting them again."""
        with self.batch(bulk=True) as batch:
            batch.attach(others)
            return batch.commit()

    def copy_to(
        self, folder: AnyPath, *, progress: Callable[[Progress], object] | None = None
    ) -> Copied:
        """Writes one committed state of the index to a new folder, beside any writer.

        That is a backup, and the way to change an index that is at a URL.
        """
        with passing_on_messages():
            handle = self._connection.reader()
            return Copied(*handle.copy_to(os.fsdecode(folder), Listener(progress)))

    def publish(
        self,
        url: str,
        *,
        grace: float | None = None,
        force: bool = False,
        progress: Callable[[Progress], object] | None = None,
    ) -> Published:
        """Uploads what `url` lacks of this index, and then switches its readers over in one step.

        Replaced files stay for `grace` seconds, by default a day. If another publisher switches
        first, this raises `BlockingIOError`. If `url` has commits that this index lacks, and that
        were made there or in another copy of it, this raises `FileExistsError`, unless `force`.
        """
        with passing_on_messages():
            publisher = _native.Publisher(url, grace, Listener(progress))
            return Published(**publisher.publish(self._connection.reader(), force))

    def sync(self) -> None:
        """Makes all commits so far durable. Needed only with `durable=False`.

        For the command line's `sync`, see `mirror`.
        """
        with passing_on_messages():
            self._connection.writer().sync()

    def flush(self) -> None:
        """Writes the documents of the log to a segment now."""
        with passing_on_messages(), self._connection.changing():
            self._connection.writer().flush()

    def compact(self, *, progress: Callable[[Progress], object] | None = None) -> None:
        """Merges everything into as few segments as fit, without the removed documents."""
        with passing_on_messages(), self._connection.changing():
            self._connection.writer().compact(Listener(progress))

    def close(self, *, merge: bool = True) -> None:
        """Undoes open batches and lets others write. All commits are durable afterwards.

        If this object has written, it first finishes the merges that are due, unless `merge` is
        false. They are then left to the next writer. A write on another thread is stopped, and
        others can write once that call has returned.
        """
        with passing_on_messages():
            self._connection.close(merge)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self.close(merge=error_type is None)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_connection": self._connection.copy()}

    def __repr__(self) -> str:
        return f"sufdex.Index({self._location!r})"
