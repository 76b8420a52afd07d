"""What queries and writes give back.

Offsets count bytes, or tokens.
Names are `str`, with surrogates for bytes that are not UTF-8, as in `os`.
"""

import json
from collections import Counter
from dataclasses import dataclass, field, fields, replace
from typing import Any, AnyStr, Generic, NamedTuple, Self, TypeVar

Symbols = TypeVar("Symbols", str, bytes, list[int])


def decode(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def parse_meta(data: bytes | None) -> Any:
    """A JSON object as a dictionary, other bytes as they are, and None for none."""
    try:
        return json.loads(data) if data and data.lstrip().startswith(b"{") else data or None
    except (ValueError, RecursionError):
        return data


class _Place(NamedTuple):
    name: str
    offset: int


class Hit(_Place):
    """One occurrence of a pattern.

    As a tuple it is `(name, offset)`: equality, `_asdict` and `_replace` ignore the other
    attributes.
    """

    strand: str | None = None
    """Its strand, "+" or "-", if both strands were asked for."""
    meta: Any = None
    """Its document's metadata, if that was asked for."""
    before: Any = None
    after: Any = None
    text: Any = None
    """The text or tokens on either side of it, and its own, with `around`."""
    end: int = 0
    """The offset after its last byte or token."""
    index_path: str | None = None
    """The index that has it, for a source from `Indexes.overlap`."""
    errors: int | None = None
    """Its number of errors, if it may differ from its pattern."""

    def __repr__(self) -> str:
        keys = (*self._fields, "errors", "strand", "meta", "before", "after")
        shown = (f"{key}={it!r}" for key in keys if (it := getattr(self, key)) is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


class _Sized(NamedTuple):
    name: str
    size: int


class Document(_Sized):
    """A document, and the length of its text in bytes or tokens. As a tuple it has only those."""

    meta: Any = None
    """Its metadata, if that was asked for."""


@dataclass(frozen=True, slots=True)
class Line(Generic[AnyStr]):
    """A line without its newline. `number` counts from 1, and the offsets are in the document."""

    name: str
    number: int
    offset: int
    hit_offset: int | None
    """That of the first hit, or None in a line of context."""
    text: AnyStr
    """The whole line, or a part of it under `only_matches` or `max_text_bytes`."""
    text_offset: int = field(default=0, compare=False)
    """Where `text` starts."""
    end: int = field(default=0, compare=False)
    """Where the line ends, at its newline or at the end of the document."""
    meta: Any = field(default=None, hash=False)
    """Its document's metadata, if that was asked for."""
    hit_errors: int | None = field(default=None, compare=False)
    """The first hit's number of errors, if it may differ from its pattern."""
    matches: list[tuple[int, int]] = field(default_factory=list, compare=False)
    """Each match in `text`, as the start and the end of a slice of it."""


@dataclass(frozen=True, slots=True)
class Span(Generic[Symbols]):
    """The bytes or tokens from `start` to `end` of a text, which the index has `count` times."""

    start: int
    end: int
    count: int
    text: Symbols
    sources: list[Hit]
    """A hit in each of up to 10 documents."""
    may_have_more_sources: bool
    newly_covered: int = field(default=0, compare=False)
    """How many of its bytes or tokens lie in no earlier span."""


@dataclass(frozen=True, slots=True)
class Coverage:
    """How much of a text's `length` its spans cover."""

    name: str | None
    """The name of the text's document in `overlap_report`, and None from `coverage`."""
    length: int
    covered: int
    spans: list[Span[Any]]
    too_short: bool = field(default=False, compare=False)
    """Whether the text is shorter than the least span, and so has none even if the index has it."""
    meta: Any = field(default=None, hash=False)
    """The text's own fields that `keep` has named, in `overlap_report`."""

    @property
    def share(self) -> float:
        """From 0 to 1."""
        return self.covered / (self.length or 1)


class Repeat(NamedTuple):
    """A range of a document that consists of duplicated text.

    Ranges that touch are joined, so the range as a whole may occur only once.
    """

    name: str
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Probability:
    """How likely one byte or token is, given the longest preceding context that occurs."""

    count: int
    context_count: int
    used: int
    """The length of the context."""

    @property
    def value(self) -> float:
        """From 0 to 1."""
        return self.count / (self.context_count or 1)


@dataclass(frozen=True, slots=True)
class Node:
    """A node of a tree, and the line on which it starts."""

    name: str
    line: int
    term: str | None
    """Its subtree as a pattern, if that was asked for."""


@dataclass(frozen=True, slots=True)
class NextBytes:
    """How often each byte follows a prefix, and how often the prefix ends its document."""

    bytes: dict[int, int]
    ends: int
    used: int = field(default=0, compare=False)
    """How many bytes at the end of the prefix were matched: all, unless `back_off` shortened it."""


@dataclass(frozen=True, slots=True)
class NextTokens:
    """As `NextBytes`, for tokens."""

    tokens: dict[int, int]
    ends: int
    used: int


@dataclass(frozen=True, slots=True)
class IoCounts:
    """Page requests. Each is a read from storage, a hit in the pool, or a hit in a pinned page."""

    pages_by_kind: dict[str, int] = field(default_factory=dict)
    pool_hits: int = 0
    pinned_hits: int = 0
    requests: int = field(default=0, compare=False)
    """Reads that were sent to storage. One to a remote index may bring many pages."""
    round_trips: int = field(default=0, compare=False)
    """How often the query waited for storage. A remote index gets many requests at a time."""

    @property
    def pages_read(self) -> int:
        """The reads of all kinds."""
        return sum(self.pages_by_kind.values())

    def __add__(self, other: Self) -> Self:
        return type(self)(
            dict(Counter(self.pages_by_kind) + Counter(other.pages_by_kind)),
            self.pool_hits + other.pool_hits,
            self.pinned_hits + other.pinned_hits,
            self.requests + other.requests,
            self.round_trips + other.round_trips,
        )


class PageVisit(NamedTuple):
    """One request for a page."""

    file: str
    page: int
    kind: str
    """Such as "tree" or "text"."""
    source: str
    """Where the page was found: "pinned", "pool" or "storage"."""
    round: int | None
    """For a page from storage, the round trip that brought it."""
    reason: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """The pages that a query visited, and why."""

    count: int
    """Its hits, or for a search its lines."""
    plan: list[str]
    io: IoCounts
    visits: list[PageVisit]
    """The first 10,000, in order."""
    unlisted_visits: int


@dataclass(frozen=True, slots=True)
class ByteCounts:
    """Bytes that were moved to and from the index's files, temporary files and inputs."""

    bytes_written: int
    temp_bytes_written: int
    bytes_read: int
    input_bytes_read: int
    """The part of `bytes_read` that came from inputs."""
    temp_bytes_read: int
    temp_bytes_mapped: int
    """The size of the temporary files that were read through a memory map."""
    phases: dict[str, "ByteCounts"] = field(default_factory=dict)
    """The same for each phase. Opening, commits and queries are "other"."""


@dataclass(frozen=True, slots=True)
class Progress:
    """How many bytes a phase has dealt with. Each new segment goes through the phases."""

    phase: str
    """Such as reading, sorting, writing or uploading; or building, for all shards of a build."""
    done: int
    total: int | None


@dataclass(frozen=True, slots=True)
class LoadWarning:
    """A sign that a load did not do what was meant. It stands for all `count` cases of its kind."""

    kind: str
    """Such as "records_as_files" or "repeated_id"."""
    path: str
    """Where the first case is."""
    count: int
    noun: str
    """What is counted."""
    explanation: str
    """The cause, and what mends it."""

    def __str__(self) -> str:
        how_many = f"1 {self.noun}" if self.count == 1 else f"first of {self.count} {self.noun}s"
        return f"{self.path} ({how_many}): {self.explanation}"


@dataclass(frozen=True, slots=True)
class Report:
    """What a commit did, and what its files held that was left out or was not plain text."""

    documents: int = 0
    text_bytes: int = 0
    replaced: int = 0
    """Documents that gave way to one of the same name."""
    removed: int = 0
    ignored: int = 0
    """Hidden or ignored files and folders, left out unless `all` is given."""
    links: int = 0
    """Symbolic links inside folders, left out."""
    special: int = 0
    """Pipes, sockets and devices inside folders, left out."""
    own: int = 0
    """The index's own folder and files, left out."""
    bad: int = 0
    """Unreadable files and malformed records, left out under `skip_bad`."""
    not_utf8: int = 0
    """Documents that were stored byte for byte although they are not UTF-8."""
    renamed: int = 0
    """Sequences whose ID their file had used before."""
    null_texts: int = 0
    """Records whose text is null, which became empty documents."""
    warnings: tuple[LoadWarning, ...] = ()
    """One for each kind."""
    side_files: int = 0
    """Files beside the data of a data set, such as `_SUCCESS` and `README.md`, left out."""

    def __add__(self, other: Self) -> Self:
        by_kind: dict[str, LoadWarning] = {}
        for warning in self.warnings + other.warnings:
            first = by_kind.get(warning.kind, replace(warning, count=0))
            by_kind[warning.kind] = replace(first, count=first.count + warning.count)
        names = (counter.name for counter in fields(self) if counter.name != "warnings")
        sums = {name: getattr(self, name) + getattr(other, name) for name in names}
        return type(self)(**sums, warnings=tuple(by_kind.values()))


@dataclass(frozen=True, slots=True)
class Changes:
    """How many files differed from the index, and in which way."""

    added: int
    changed: int
    removed: int
    unchanged: int
    report: Report
    """What the commit did, in documents."""
    files: dict[str, str] | None
    """Each file that differs, with "added", "changed" or "removed". None unless `dry_run`."""


@dataclass(frozen=True, slots=True)
class Published:
    """How many segments and logs were sent, were there already, and were deleted."""

    uploaded: int
    uploaded_bytes: int
    kept: int
    deleted: int


@dataclass(frozen=True, slots=True)
class Copied:
    """What a copy of an index holds, and the size of its files."""

    documents: int
    disk_bytes: int


@dataclass(frozen=True, slots=True)
class Exported:
    """What an export has written and left out."""

    documents: int
    overlapping: int
    """Documents that were left out for an overlap."""
    short_texts: int
    """Texts that were too short for any document to overlap them."""
    cut_length: int
    """Bytes or tokens of repeats."""
    emptied: int
    """Documents that were left out since all their text was cut."""


class Field(NamedTuple):
    """A member of the metadata that queries can filter, group and sort by."""

    name: str
    type: str | None
    """One of "integer", "float", "time", "string" or "labels", or None before its first value."""
    unfilled_documents: int
    """Those from before it was named. They have no values until `compact`."""
    wrong_values: int
    """Those from before it was named whose value is of the wrong type."""


@dataclass(frozen=True, slots=True)
class Info:
    """The size and shape of an index."""

    format_version: int
    documents: int
    text_bytes: int
    removed_documents: int
    """Those that still take space in segments."""
    fresh_documents: int
    """Those that are in no segment yet."""
    segments: int
    page_size: int
    disk_bytes: int
    pinned_bytes: int
    layout: str
    merge_policy: str
    compress_text: bool
    trees: bool
    word_starts: bool
    sequences: int = 0
    """The documents that are sequences. If all are, patterns are put in upper case."""
    tokens: str | None = None
    """The width of the ids, "u16" or "u32", in an index of tokens."""
    resident_bytes: int = 0
    """The tables that are in memory whatever is pinned, such as zstd dictionaries."""
    leaf_pages: int = 0
    """The most pages of text that a leaf of the tree names, or 0 for whole positions."""
    fold: str | None = None
    """What plain patterns ignore, such as "case,accents"."""
    fields: tuple[Field, ...] = ()
