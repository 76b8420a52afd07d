"""The queries, which `Index` and `Snapshot` have in common."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, AnyStr, Literal, Protocol, Unpack, cast, overload

from sufdex import _native
from sufdex._listener import Listener, warn_of_iupac, warn_too_short
from sufdex._options import AnyPath, Content, MatchOptions, OverlapOptions, SearchOptions, Text
from sufdex._records import (
    Coverage,
    Document,
    Explanation,
    Hit,
    Info,
    IoCounts,
    Line,
    NextBytes,
    NextTokens,
    Node,
    PageVisit,
    Probability,
    Progress,
    Repeat,
    Span,
    decode,
    parse_meta,
)
from sufdex._results import Results
from sufdex._tokens import Ids, Tokenize, listed

END = 2**64 - 1


def _hit_maker(pattern: Content) -> Callable[..., Hit]:
    """The text around its hits has the type of the pattern."""
    typed: Callable[[Any], Any] = _typed_as(pattern) if isinstance(pattern, Text) else list

    def make(name: bytes, offset: int, end: int, *rest: Any) -> Hit:
        hit = Hit(decode(name), offset)
        hit.end = end
        errors, strand, excerpt, meta = rest
        if errors is not None or strand or meta:
            hit.errors, hit.strand, hit.meta = errors, strand, parse_meta(meta)
        if excerpt:
            hit.before, hit.text, hit.after = map(typed, excerpt)
        return hit

    return make


def _document(name: bytes, size: int) -> Document:
    return Document(decode(name), size)


def _listed(patterns: Text | Iterable[Text]) -> list[Text]:
    return [patterns] if isinstance(patterns, Text) else list(patterns)


def _typed_as(model: Text) -> Callable[[bytes], Any]:
    return decode if isinstance(model, str) else bytes


def _data_of(text: Content) -> bytes | list[int]:
    """What offsets count."""
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    return bytes(text) if isinstance(text, bytes | bytearray) else listed(text)


def last_io() -> IoCounts:
    """The pages of this thread's last query, on any index. `Results` count their own instead."""
    return IoCounts(**_native.last_io())


def read_patterns(path: AnyPath) -> list[bytes]:
    """The lines of a file, which may be packed or UTF-16, without blank ones at its end."""
    return list(_native.read_patterns(os.fsdecode(path)))


class Source(Protocol):
    def reader(self) -> _native.Reader: ...


class Queries:
    _connection: Source
    _tokenize: Tokenize | None = None

    def _symbols(self, text: Content) -> Content:
        return self._tokenize(text) if self._tokenize and isinstance(text, str) else text

    def _reader_for(self, patterns: Sequence[Content], options: MatchOptions) -> _native.Reader:
        reader = self._connection.reader()
        if not options.get("iupac") and (first := reader.first_needing_iupac(patterns)) is not None:
            warn_of_iupac(patterns[first])
        return reader

    def count(self, pattern: Content, **options: Unpack[MatchOptions]) -> int:
        """How often `pattern` occurs. Overlapping hits all count.

        With `both_strands`, so do those of its reverse complement, unless that is the same.
        """
        symbols = self._symbols(pattern)
        count = self._connection.reader().count(symbols, options or None)
        # A pattern that is found as it is needs no look at its letters.
        if count == 0 or options:
            self._reader_for([symbols], options)
        return count

    def contains(self, pattern: Content) -> bool:
        """Whether `pattern` occurs at all."""
        return self._connection.reader().contains(self._symbols(pattern))

    def count_many(
        self,
        patterns: Iterable[Content],
        *,
        in_order: bool = False,
        **options: Unpack[MatchOptions],
    ) -> list[int]:
        """Counts each of `patterns`, on all cores and in the order that reads the fewest pages.

        With `in_order`, they run one at a time as given, so the page reads are those of a loop.
        """
        if isinstance(patterns, Text):
            raise TypeError("expected several patterns; count() takes one")
        symbols = list(map(self._symbols, patterns))
        return list(
            self._reader_for(symbols, options).count_many(symbols, options or None, in_order)
        )

    def explain(
        self,
        pattern: Content | Sequence[Text],
        *,
        query: Literal["count", "locate", "search"] | None = None,
        **options: Unpack[SearchOptions],
    ) -> Explanation:
        """Runs a query, and says which pages it visited and why. Call `clear_pool` for a cold one.

        The query is a count, or a search with any option that only picks lines.
        """
        reader, given = self._connection.reader(), cast(Any, pattern)
        for_search = options.keys() - MatchOptions.__annotations__.keys()
        is_search = for_search or options.keys() & {"ignore_case", "whole_words"}
        if query == "search" or (query is None and is_search):
            found = reader.explain_search(_listed(given), options)
        elif query not in (None, "count", "locate"):
            raise ValueError(f"query must be 'count', 'locate' or 'search', not {query!r}")
        elif for_search:
            raise TypeError(f"{min(for_search)}: only a search has this option")
        else:
            found = reader.explain(self._symbols(given), query == "locate", options)
        found["io"] = IoCounts(**found["io"])
        found["visits"] = [PageVisit(**it) for it in found["visits"]]
        return Explanation(**found)

    def locate(
        self,
        pattern: Content,
        *,
        sorted: bool = False,
        meta: bool = False,
        around: int | None = None,
        **options: Unpack[MatchOptions],
    ) -> Results[Hit]:
        """Each occurrence: in no promised order, or `sorted` by document and offset.

        With `meta`, here and in other queries, each result has its document's metadata. With
        `around`, a hit has its `text`, and so many bytes or tokens from `before` and `after` it.
        """
        symbols = self._symbols(pattern)
        reader = self._reader_for([symbols], options)
        stream = reader.locate(symbols, {**options, "sorted": sorted}, meta, around)
        return Results(stream, _hit_maker(symbols))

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
            number, offset, hit, text, text_offset, end, meta, first = rest
            place = (decode(name), number, offset, hit)
            return Line(*place, typed(text), text_offset, end, parse_meta(meta), *first)

        reader = self._reader_for([] if options.get("regex") else patterns, options)
        return Results(reader.search(patterns, meta, options), line)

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

    @overload
    def overlap(  # type: ignore[overload-overlap]  # bytes are a sequence of ints too
        self, text: AnyStr, min_length: int, **options: Unpack[OverlapOptions]
    ) -> Results[Span[AnyStr]]: ...

    @overload
    def overlap(
        self, text: Ids, min_length: int, **options: Unpack[OverlapOptions]
    ) -> Results[Span[list[int]]]: ...

    def overlap(
        self, text: Content, min_length: int, **options: Unpack[OverlapOptions]
    ) -> Results[Span[Any]]:
        """Each maximal span of `text` that the index has, from `min_length` bytes or tokens up."""
        if min_length < 1:
            raise ValueError("the least length of a span must be 1 or more")
        if unknown := options.keys() - OverlapOptions.__annotations__.keys():
            raise TypeError(f"{min(unknown)}: there is no such option")
        text = self._symbols(text)
        stream = self._connection.reader().overlap(text, min_length, options)
        data = _data_of(text)
        typed: Callable[[Any], Any] = _typed_as(text) if isinstance(text, Text) else list

        source = _hit_maker(text)

        def span(start: int, end: int, count: int, sources: list[Any], *rest: Any) -> Span[Any]:
            return Span(
                start, end, count, typed(data[start:end]), [source(*it) for it in sources], *rest
            )

        return Results(stream, span)

    def coverage(
        self, text: Content, min_length: int, **options: Unpack[OverlapOptions]
    ) -> Coverage:
        """The spans that `overlap` gives, and the share of `text` that they cover."""
        found = self._coverage(text, min_length, options)
        if found.too_short:
            warn_too_short("the text", min_length)
        return found

    def _coverage(self, text: Content, min_length: int, options: OverlapOptions) -> Coverage:
        symbols: Any = self._symbols(text)
        spans = list(self.overlap(symbols, min_length, **options))
        length = len(_data_of(symbols))
        covered = sum(it.newly_covered for it in spans)
        is_short = self._connection.reader().compared_length(symbols) < min_length
        return Coverage(None, length, covered, spans, too_short=is_short)

    def next(self, prefix: Text, *, back_off: bool = False) -> NextBytes:
        """How often each byte follows `prefix`, or with `back_off` its longest end that occurs."""
        if not isinstance(prefix, Text):
            raise TypeError("expected str or bytes; next_tokens() takes token ids")
        return NextBytes(*self._connection.reader().next(prefix, back_off))

    def next_tokens(self, prefix: Ids | str, *, back_off: bool = False) -> NextTokens:
        """As `next`, in an index of tokens."""
        ids = self._symbols(prefix)
        if isinstance(ids, Text):
            raise TypeError("expected token ids, or a str and an index that has a tokenizer")
        return NextTokens(*self._connection.reader().next(ids, back_off))

    def probabilities(self, text: Content) -> Results[Probability]:
        """How likely each byte or token of `text` is, after the longest context that occurs."""
        return Results(self._connection.reader().probabilities(self._symbols(text)), Probability)

    def repeats(
        self,
        min_length: int,
        *,
        keep_first: bool = False,
        characters: bool = False,
        progress: Callable[[Progress], object] | None = None,
    ) -> Results[Repeat]:
        """Finds duplicated text: ranges covered by substrings of `min_length` that occur again.

        With `keep_first`, the first copy of each substring is not reported, so deleting the ranges
        leaves one copy. With `characters`, ranges are trimmed to whole characters of UTF-8. This
        sorts all the text, within `memory_bytes`, before it returns.
        """
        if min_length < 1:
            raise ValueError("the least length of a repeat must be 1 or more")
        stream = self._connection.reader().repeats(
            min_length, keep_first, characters, Listener(progress)
        )
        return Results(stream, lambda name, start, end: Repeat(decode(name), start, end))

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
        text = self._read(name, start, end)
        if not isinstance(text, bytes):
            raise ValueError("this index holds tokens, which read_tokens() gives")
        return text

    def read_tokens(self, name: Text, start: int = 0, end: int | None = None) -> list[int]:
        """As `read`, in an index of tokens."""
        ids = self._read(name, start, end)
        if isinstance(ids, bytes):
            raise ValueError("this index holds text, which read() gives")
        return ids

    def _read(self, name: Text, start: int, end: int | None) -> bytes | list[int]:
        end = END if end is None else end
        if min(start, end) < 0:
            raise ValueError("an offset cannot be negative")
        text = self._connection.reader().read(name, min(start, END), min(end, END))
        if text is None:
            raise KeyError(name)
        return text

    def meta(self, name: Text) -> Any:
        """A document's metadata: a dictionary for a JSON object, or else bytes, or None.

        The type depends on the stored bytes, not on what was given to `add`. Raises `KeyError` if
        the document is absent.
        """
        data = self._connection.reader().meta(name)
        if data is None:
            raise KeyError(name)
        return parse_meta(data)

    def name_in_file(self, name: Text) -> str:
        """A record's name without its file's, such as a sequence's ID. Else the whole name."""
        own = self._connection.reader().name_in_file(name)
        if own is None:
            raise KeyError(name)
        return decode(own)

    def info(self) -> Info:
        """The size and shape of the index. Reads nothing."""
        return Info(**self._connection.reader().info())
