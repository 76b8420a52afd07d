"""The queries, which `Index` and `Snapshot` have in common."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, AnyStr, Protocol, Unpack, overload

from sufdex import _native
from sufdex._options import AnyPath, SearchOptions, Text
from sufdex._records import (
    Document,
    Hit,
    Info,
    IoCounts,
    Line,
    NextBytes,
    Node,
    Span,
    decode,
    parse_meta,
)
from sufdex._results import Results

END = 2**64 - 1


def _hit(name: bytes, offset: int, strand: str | None, meta: bytes | None) -> Hit:
    hit = Hit(decode(name), offset)
    if strand or meta:
        hit.strand, hit.meta = strand, parse_meta(meta)
    return hit


def _document(name: bytes, size: int) -> Document:
    return Document(decode(name), size)


def _listed(patterns: Text | Iterable[Text]) -> list[Text]:
    return [patterns] if isinstance(patterns, Text) else list(patterns)


def _typed_as(model: Text) -> Callable[[bytes], Any]:
    return decode if isinstance(model, str) else bytes


def last_io() -> IoCounts:
    """The pages of this thread's last query, on any index. `Results` count their own instead."""
    return IoCounts(*_native.last_io())


def read_patterns(path: AnyPath) -> list[bytes]:
    """The lines of a file, which may be packed or UTF-16, without blank ones at its end."""
    return list(_native.read_patterns(os.fsdecode(path)))


class Source(Protocol):
    def reader(self) -> _native.Reader: ...


class Queries:
    _connection: Source

    def count(self, pattern: Text, *, both_strands: bool = False) -> int:
        """How often `pattern` occurs. Overlapping hits all count.

        With `both_strands`, so do those of its reverse complement, unless that is the same.
        """
        return self._connection.reader().count(pattern, both_strands)

    def contains(self, pattern: Text) -> bool:
        """Whether `pattern` occurs at all."""
        return self._connection.reader().contains(pattern)

    def count_many(self, patterns: Iterable[Text], *, both_strands: bool = False) -> list[int]:
        """Counts each of `patterns`, on all cores."""
        if isinstance(patterns, Text):
            raise TypeError("expected several patterns; count() takes one")
        return list(self._connection.reader().count_many(list(patterns), both_strands))

    def locate(
        self, pattern: Text, *, sorted: bool = False, both_strands: bool = False, meta: bool = False
    ) -> Results[Hit]:
        """Each occurrence: in no promised order, or `sorted` by document and offset.

        With `meta`, here and in other queries, each result has its document's metadata.
        """
        return Results(self._connection.reader().locate(pattern, sorted, both_strands, meta), _hit)

    @overload
    def search(
        self, patterns: str | Sequence[str], *, meta: bool = False, **options: Unpack[SearchOptions]
    ) -> Results[Line[str]]: ...

    @overload
    def search(
        self,
        patterns: bytes | Sequence[bytes],
        *,
        meta: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Line[bytes]]: ...

    def search(
        self,
        patterns: Text | Sequence[Text],
        *,
        meta: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Line[Any]]:
        """Each line that matches the pattern, or any of several. Its text has their type."""
        patterns = _listed(patterns)
        typed = _typed_as(patterns[0] if patterns else "")

        def line(name: bytes, *rest: Any) -> Line[Any]:
            number, offset, hit, text, text_offset, meta = rest
            return Line(
                decode(name), number, offset, hit, typed(text), text_offset, parse_meta(meta)
            )

        return Results(self._connection.reader().search(patterns, meta, options), line)

    def search_documents(
        self,
        patterns: Text | Sequence[Text],
        *,
        without_match: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Document]:
        """Each document in which `search` finds a line, or `without_match`, finds none."""
        stream = self._connection.reader().search_documents(
            _listed(patterns), without_match, options
        )
        return Results(stream, _document)

    def overlap(
        self,
        text: AnyStr,
        min_length: int,
        *,
        characters: bool = False,
        both_strands: bool = False,
        all_sources: bool = False,
        meta: bool = False,
    ) -> Results[Span[AnyStr]]:
        """Each maximal span of `text`, of `min_length` bytes or more, that the index has.

        With `characters`, none starts or ends within a character. With `all_sources`, a span has
        a source in every document that holds it.
        """
        if min_length < 1:
            raise ValueError("the least length of a span must be 1 or more")
        flags = [characters, both_strands, all_sources, meta]
        stream = self._connection.reader().overlap(text, min_length, flags)
        data = text.encode("utf-8", "surrogateescape") if isinstance(text, str) else bytes(text)
        typed = _typed_as(text)

        def span(start: int, end: int, count: int, sources: list[Any], more: bool) -> Span[Any]:
            hits = [_hit(*source) for source in sources]
            return Span(start, end, count, typed(data[start:end]), hits, more)

        return Results(stream, span)

    def next(self, prefix: Text) -> NextBytes:
        """How often each byte follows `prefix`."""
        counts, ends = self._connection.reader().next(prefix)
        return NextBytes(dict(counts), ends)

    def tree(self, pattern: Text, *, terms: bool = False) -> Results[Node]:
        """Each node that a tree pattern matches. With `terms`, its subtree is read too."""
        stream = self._connection.reader().tree(pattern, terms)
        return Results(stream, lambda name, line, term: Node(decode(name), line, term))

    def count_nodes(self, pattern: Text) -> int:
        """How many nodes a tree pattern matches."""
        return self._connection.reader().count_nodes(pattern)

    def documents(self) -> Results[Document]:
        """Every document, in the order of arrival as far as merges have kept it."""
        return Results(self._connection.reader().documents(), _document)

    def read(self, name: Text, start: int = 0, end: int | None = None) -> bytes:
        """A document's bytes, or those from `start` to `end`. Raises `KeyError` if it is absent.

        A tree is given as a term.
        """
        end = END if end is None else end
        if min(start, end) < 0:
            raise ValueError("an offset cannot be negative")
        text = self._connection.reader().read(name, min(start, END), min(end, END))
        if text is None:
            raise KeyError(name)
        return text

    def meta(self, name: Text) -> Any:
        """A document's metadata: a dictionary for a JSON object, or else bytes, or None.

        Raises `KeyError` if the document is absent.
        """
        data = self._connection.reader().meta(name)
        if data is None:
            raise KeyError(name)
        return parse_meta(data)

    def info(self) -> Info:
        """The size and shape of the index. Reads nothing."""
        return Info(**self._connection.reader().info())
