"""The queries, which `Index` and `Snapshot` have in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, AnyStr, Protocol, Unpack, overload

from sufdex import _native
from sufdex._options import SearchOptions, Text
from sufdex._records import Document, Hit, Info, IoCounts, Line, NextBytes, Node, Span, decode
from sufdex._results import Results

END = 2**64 - 1


def _hit(name: bytes, offset: int) -> Hit:
    return Hit(decode(name), offset)


def _document(name: bytes, size: int) -> Document:
    return Document(decode(name), size)


def _listed(patterns: Text | Iterable[Text]) -> list[Text]:
    return [patterns] if isinstance(patterns, Text) else list(patterns)


def _typed_as(model: Text) -> Callable[[bytes], Any]:
    return decode if isinstance(model, str) else bytes


def last_io() -> IoCounts:
    """The pages of this thread's last query, on any index. `Results` count their own instead."""
    return IoCounts(*_native.last_io())


class Source(Protocol):
    def reader(self) -> _native.Reader: ...


class Queries:
    _connection: Source

    def count(self, pattern: Text) -> int:
        """How often `pattern` occurs. Overlapping hits all count."""
        return self._connection.reader().count(pattern)

    def contains(self, pattern: Text) -> bool:
        """Whether `pattern` occurs at all."""
        return self._connection.reader().contains(pattern)

    def count_many(self, patterns: Iterable[Text]) -> list[int]:
        """Counts each of `patterns`, on all cores."""
        if isinstance(patterns, Text):
            raise TypeError("expected several patterns; count() takes one")
        return list(self._connection.reader().count_many(list(patterns)))

    def locate(self, pattern: Text, *, sorted: bool = False) -> Results[Hit]:
        """Each occurrence: in no promised order, or `sorted` by document and offset."""
        return Results(self._connection.reader().locate(pattern, sorted), _hit)

    @overload
    def search(
        self, patterns: str | Sequence[str], **options: Unpack[SearchOptions]
    ) -> Results[Line[str]]: ...

    @overload
    def search(
        self, patterns: bytes | Sequence[bytes], **options: Unpack[SearchOptions]
    ) -> Results[Line[bytes]]: ...

    def search(
        self, patterns: Text | Sequence[Text], **options: Unpack[SearchOptions]
    ) -> Results[Line[Any]]:
        """Each line that matches the pattern, or any of several. Its text has their type."""
        patterns = _listed(patterns)
        typed = _typed_as(patterns[0] if patterns else "")

        def line(name: bytes, number: int, offset: int, hit: int | None, text: bytes) -> Line[Any]:
            return Line(decode(name), number, offset, hit, typed(text))

        return Results(self._connection.reader().search(patterns, True, options), line)

    def search_documents(
        self, patterns: Text | Sequence[Text], **options: Unpack[SearchOptions]
    ) -> Results[Document]:
        """Each document in which `search` finds a line."""
        stream = self._connection.reader().search(_listed(patterns), False, options)
        return Results(stream, _document)

    def overlap(self, text: AnyStr, min_length: int) -> Results[Span[AnyStr]]:
        """Each maximal span of `text`, of `min_length` bytes or more, that the index has."""
        if min_length < 1:
            raise ValueError("the least length of a span must be 1 or more")
        stream = self._connection.reader().overlap(text, min_length)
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

    def info(self) -> Info:
        """The size and shape of the index. Reads nothing."""
        return Info(**self._connection.reader().info())
