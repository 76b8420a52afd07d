"""The queries, which `Index` and `Snapshot` have in common."""

import os
import secrets
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import chain
from typing import TYPE_CHECKING, Any, AnyStr, Literal, Protocol, Unpack, cast, overload

from sufdex import _native
from sufdex._filter import filter_of, take_filter
from sufdex._listener import Listener, warn_of_iupac, warn_too_short
from sufdex._options import (
    AnyPath,
    Content,
    ListOptions,
    MatchOptions,
    OverlapOptions,
    PagingOptions,
    SearchOptions,
    Text,
    Value,
    Where,
)
from sufdex._records import (
    Coverage,
    Document,
    Explanation,
    Field,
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

if TYPE_CHECKING:
    from sufdex._snapshot import Snapshot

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


def _document(name: bytes, size: int, meta: bytes | None) -> Document:
    document = Document(decode(name), size)
    if meta:
        document.meta = parse_meta(meta)
    return document


def _in_characters(text: bytes, ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same ranges of the decoded text. They are in order."""
    if text.isascii():
        return ranges
    offsets, done, characters = [], 0, 0
    for offset in chain.from_iterable(ranges):
        characters += len(decode(text[done:offset]))
        done = offset
        offsets.append(characters)
    return list(zip(offsets[::2], offsets[1::2], strict=True))


def _take_paging(options: Any) -> dict[str, object]:
    return {key: options.pop(key) for key in PagingOptions.__annotations__ if key in options}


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
    _location: str
    _tokenize: Tokenize | None = None

    def _symbols(self, text: Content) -> Content:
        return self._tokenize(text) if self._tokenize and isinstance(text, str) else text

    def _reader_for(self, patterns: Sequence[Content], options: MatchOptions) -> _native.Reader:
        reader = self._connection.reader()
        if not options.get("iupac") and (first := reader.first_needing_iupac(patterns)) is not None:
            warn_of_iupac(patterns[first])
        return reader

    def filter(
        self, where: Where | None = None, *, names: Iterable[Text] | None = None
    ) -> "Snapshot":
        """A snapshot of the documents that `where` and `names` keep, for any number of queries."""
        from sufdex._snapshot import Snapshot

        native = self._connection.reader().filter(filter_of(where, names))
        return Snapshot(native, self._location, self._tokenize)

    def count(
        self, pattern: Content, *, documents: bool = False, **options: Unpack[MatchOptions]
    ) -> int:
        """How often `pattern` occurs, or in how many `documents`. Overlapping hits all count.

        With `both_strands`, so do those of its reverse complement, unless that is the same.
        """
        symbols, chosen = self._symbols(pattern), take_filter(options)
        keywords = {**options, "documents": True} if documents else options or None
        count = self._connection.reader().count(symbols, keywords, chosen)
        # A pattern that is found as it is needs no look at its letters.
        if count == 0 or options:
            self._reader_for([symbols], options)
        return count

    def count_by(
        self,
        pattern: Content,
        field: str,
        *,
        documents: bool = False,
        **options: Unpack[MatchOptions],
    ) -> dict[Value, int]:
        """What `count` counts, for each value of a field. The values rise, and None comes last."""
        symbols, chosen = self._symbols(pattern), take_filter(options)
        keywords = {**options, "documents": documents}
        groups = self._reader_for([symbols], options).count_by(symbols, field, keywords, chosen)
        counts: dict[Value, int] = {}
        for stored, count in groups:
            # Times that differ by under a microsecond become one.
            value = datetime.fromisoformat(stored[0]) if isinstance(stored, tuple) else stored
            counts[value] = counts.get(value, 0) + count
        return counts

    def contains(self, pattern: Content) -> bool:
        """Whether `pattern` occurs at all."""
        return self._connection.reader().contains(self._symbols(pattern))

    def count_many(
        self,
        patterns: Iterable[Content],
        *,
        in_order: bool = False,
        documents: bool = False,
        **options: Unpack[MatchOptions],
    ) -> list[int]:
        """Counts each of `patterns`, on all cores and in the order that reads the fewest pages.

        With `in_order`, they run one at a time as given, so the page reads are those of a loop.
        """
        if isinstance(patterns, Text):
            raise TypeError("expected several patterns; count() takes one")
        symbols = list(map(self._symbols, patterns))
        chosen = take_filter(options)
        keywords = {**options, "documents": True} if documents else options or None
        reader = self._reader_for(symbols, options)
        return list(reader.count_many(symbols, keywords, in_order, chosen))

    def explain(
        self,
        pattern: Content | Sequence[Text],
        *,
        query: Literal["count", "locate", "search"] = "count",
        **options: Unpack[SearchOptions],
    ) -> Explanation:
        """Runs a query, and says which pages it visited and why. `clear_pool` makes it cold."""
        reader, given = self._connection.reader(), cast(Any, pattern)
        if "limit" in options:
            raise TypeError("limit: a query is explained to its end")
        chosen = take_filter(options)
        for_search = options.keys() - MatchOptions.__annotations__.keys()
        if query == "search":
            paging = _take_paging(options)
            found = reader.explain_search(_listed(given), options, paging, chosen)
        elif query not in ("count", "locate"):
            raise ValueError(f"query must be 'count', 'locate' or 'search', not {query!r}")
        elif for_search:
            raise TypeError(f"{min(for_search)}: only query='search' may have this option")
        else:
            found = reader.explain(self._symbols(given), query == "locate", options, chosen)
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
        sample: int | None = None,
        seed: int | None = None,
        limit: int | None = None,
        after: str | None = None,
        **options: Unpack[MatchOptions],
    ) -> Results[Hit]:
        """Each occurrence: in no promised order, or `sorted` by document and offset.

        With `meta`, here and in other queries, each result has its document's metadata. With
        `around`, a hit has its `text`, and so many bytes or tokens from `before` and `after` it.

        `sample` gives so many hits, drawn evenly from all, and the same ones for the same `seed`.
        Sorted hits with a `limit` have a `cursor`, from which `after` goes on.
        """
        if seed is not None and sample is None:
            raise TypeError("seed: only a sample has one")
        if limit is not None and limit < 0:
            raise ValueError("limit: it cannot be negative")
        symbols, chosen = self._symbols(pattern), take_filter(options)
        keywords = {**options, "sorted": sorted, "after": after}
        if sample is not None:
            keywords["sample"] = (sample, secrets.randbits(64) if seed is None else seed)
        stream = self._reader_for([symbols], options).locate(
            symbols, keywords, meta, around, limit, chosen
        )
        return Results(stream, _hit_maker(symbols), Hit, has_cursor=sorted or after is not None)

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
            number, offset, hit, text, text_offset, end, meta, errors, matches = rest
            if typed is decode:
                matches = _in_characters(text, matches)
            place = (decode(name), number, offset, hit)
            values = (typed(text), text_offset, end, parse_meta(meta), errors, matches)
            return Line(*place, *values)

        reader = self._reader_for([] if options.get("regex") else patterns, options)
        chosen, paging = take_filter(options), _take_paging(options)
        return Results(
            reader.search(patterns, meta, options, paging, chosen), line, Line, has_cursor=True
        )

    def search_documents(
        self,
        patterns: Text | Sequence[Text],
        *,
        without_match: bool = False,
        meta: bool = False,
        **options: Unpack[SearchOptions],
    ) -> Results[Document]:
        """Each document in which `search` finds a line, or `without_match`, finds none."""
        chosen, paging = take_filter(options), _take_paging(options)
        stream = self._connection.reader().search_documents(
            _listed(patterns), without_match, meta, options, paging, chosen
        )
        return Results(stream, _document, Document, has_cursor=True)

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
        chosen = take_filter(options)
        stream = self._connection.reader().overlap(text, min_length, options, chosen)
        data = _data_of(text)
        typed: Callable[[Any], Any] = _typed_as(text) if isinstance(text, Text) else list

        source = _hit_maker(text)

        def span(start: int, end: int, count: int, sources: list[Any], *rest: Any) -> Span[Any]:
            return Span(
                start, end, count, typed(data[start:end]), [source(*it) for it in sources], *rest
            )

        return Results(stream, span, Span)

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
        return Results(
            self._connection.reader().probabilities(self._symbols(text)), Probability, Probability
        )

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
        return Results(stream, lambda name, start, end: Repeat(decode(name), start, end), Repeat)

    def tree(self, pattern: Text, *, terms: bool = False) -> Results[Node]:
        """Each node that a tree pattern matches. With `terms`, its subtree is read too."""
        stream = self._connection.reader().tree(pattern, terms)
        return Results(stream, lambda name, line, term: Node(decode(name), line, term), Node)

    def count_nodes(self, pattern: Text) -> int:
        """How many nodes a tree pattern matches."""
        return self._connection.reader().count_nodes(pattern)

    def documents(self, *, meta: bool = False, **options: Unpack[ListOptions]) -> Results[Document]:
        """Every document: in the order of arrival as far as merges have kept it, or by `sort`."""
        chosen = take_filter(options)
        stream = self._connection.reader().documents(meta, options, chosen)
        return Results(stream, _document, Document, has_cursor=True)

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
        """The size and shape of the whole index, whatever is filtered. Reads nothing."""
        info = self._connection.reader().info()
        return Info(**info | {"fields": tuple(Field(*it) for it in info["fields"])})
