"""What queries and writes give back.

Offsets count bytes. Names are `str`, with surrogates for bytes that are not UTF-8, as in `os`.
"""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import AnyStr, Generic, NamedTuple, Self


def decode(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


class Hit(NamedTuple):
    """One occurrence of a pattern."""

    name: str
    offset: int


class Document(NamedTuple):
    """A document, and the bytes of its text."""

    name: str
    size: int


@dataclass(frozen=True, slots=True)
class Line(Generic[AnyStr]):
    """A line without its newline. `number` counts from 1, and the offsets are in the document."""

    name: str
    number: int
    offset: int
    hit_offset: int | None
    """That of the first hit, or None in a line of context."""
    text: AnyStr


@dataclass(frozen=True, slots=True)
class Span(Generic[AnyStr]):
    """The bytes from `start` to `end` of a text, which the index has `count` times."""

    start: int
    end: int
    count: int
    text: AnyStr
    sources: list[Hit]
    """A hit in each of up to 10 documents."""
    may_have_more_sources: bool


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


@dataclass(frozen=True, slots=True)
class IoCounts:
    """Page requests. Each is a read from storage, a hit in the pool, or a hit in a pinned page."""

    pages_by_kind: dict[str, int] = field(default_factory=dict)
    pool_hits: int = 0
    pinned_hits: int = 0

    @property
    def pages_read(self) -> int:
        """The reads of all kinds."""
        return sum(self.pages_by_kind.values())

    def __add__(self, other: Self) -> Self:
        return type(self)(
            dict(Counter(self.pages_by_kind) + Counter(other.pages_by_kind)),
            self.pool_hits + other.pool_hits,
            self.pinned_hits + other.pinned_hits,
        )


@dataclass(frozen=True, slots=True)
class Progress:
    """How many bytes a phase has dealt with. Each new segment goes through the phases."""

    phase: str
    """reading, storing, sorting, merging or writing; or building, for all shards of a build."""
    done: int
    total: int | None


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

    def __add__(self, other: Self) -> Self:
        names = (counter.name for counter in fields(self))
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))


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
