"""The kinds of argument, and the keywords that functions share."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict

from sufdex._tokens import Ids, Tokenizer

Text: TypeAlias = str | bytes | bytearray
Content: TypeAlias = Text | Ids
AnyPath: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Paths: TypeAlias = AnyPath | Iterable[AnyPath]
Globs: TypeAlias = str | Sequence[str]
Value: TypeAlias = int | float | str | date | None
Condition: TypeAlias = str | tuple[str, str, Value]
Where: TypeAlias = Condition | Iterable[Condition] | Mapping[str, Value]


class Options(TypedDict, total=False):
    """How an index is created and opened. Sizes are in bytes. See docs/python.md."""

    layout: str
    leaf_pages: int
    fold: str | Sequence[str]
    fields: str | Sequence[str]
    page_size: int
    compress_text: bool
    trees: bool
    word_starts: bool
    tokens: Literal["u16", "u32"]
    segment_bytes: int
    fresh_limit: int
    merge_policy: str
    flush_age: float
    wait: float
    durable: bool
    background: bool
    threads: int
    memory_bytes: int
    temp_folder: str | os.PathLike[str]
    pool_bytes: int
    pin_bytes: int
    mmap: bool
    cache_folder: str | os.PathLike[str]
    cache_bytes: int


class InputOptions(TypedDict, total=False):
    """Which files become documents, and how, as the command line's options of these names say."""

    format: Literal[
        "auto", "files", "lines", "jsonl", "fasta", "records", "parquet", "csv", "arrow"
    ]
    text_field: str | Sequence[str]
    id_field: str
    keep: str | Sequence[str]
    encoding: str
    raw: bool
    members: bool
    all: bool
    follow: bool
    skip_bad: bool
    separator: int
    tokenizer: Tokenizer | None


class BuildOptions(Options, InputOptions, total=False):
    """Both kinds of option."""


class FilterOptions(TypedDict, total=False):
    """Which documents a query sees."""

    where: Where
    """Conditions on fields, all of which must hold: "year >= 2020", ("year", ">=", 2020), a list
    of those, or a mapping from fields to the values that they must have."""
    names: Iterable[Text]
    """Only the documents of these names."""


class PagingOptions(TypedDict, total=False):
    """In which order documents come, and how many results are given."""

    sort: str
    """A field to sort by, from its least value up. Documents that have none come last."""
    reverse: bool
    """From the greatest value down, or without `sort`, from the last document added."""
    limit: int
    after: str | None
    """The `cursor` of earlier results of the same query."""


class ListOptions(FilterOptions, PagingOptions, total=False):
    """The options of `documents`."""


class OverlapOptions(FilterOptions, total=False):
    """Which spans are given, and what comes with their sources."""

    max_count: int
    """Leaves out the spans that occur more often."""
    characters: bool
    """No span starts or ends within a character."""
    both_strands: bool
    all_sources: bool
    """A span has a source in every document that holds it."""
    meta: bool
    around: int
    """Each source has so many bytes or tokens from `before` and `after` it."""


class ExportOptions(FilterOptions, InputOptions, total=False):
    """The options of `Index.export`: which documents are written, and how texts are read."""


class OverlapReportOptions(OverlapOptions, InputOptions, total=False):
    """The options of `Index.overlap_report`: how files are read, and which spans are given."""


class MatchOptions(FilterOptions, total=False):
    """How a hit may differ from its pattern, and where it may be."""

    both_strands: bool
    """The reverse complement matches too."""
    mismatches: int
    """So many characters or tokens may differ. Each start is a hit."""
    errors: int
    """So many may be changed, inserted or left out. Of overlapping matches, the best is the hit."""
    iupac: bool
    """The letters stand for sets of bases."""
    exact: bool
    """The original text must match, also in an index that folds."""
    ignore_case: bool
    whole_words: bool


class SearchOptions(MatchOptions, PagingOptions, total=False):
    """How patterns are read, and which lines are given."""

    regex: bool
    multiline: bool
    """Matches may span lines."""
    smart_case: bool
    whole_lines: bool
    crlf: bool
    invert: bool
    """Gives the lines that do not match."""
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
    """Keeps to these files and folders, in any spelling."""
    include: Globs
    exclude: Globs
    exclude_dir: Globs
    glob: Globs
    type: Globs
    type_not: Globs
    having: Text | Sequence[Text]
    """Keeps only the documents that also match each of these."""
    lacking: Text | Sequence[Text]
    """Keeps only the documents that match none of these."""
    max_lines: int
    """The most matching lines of one document."""
    context: int | tuple[int, int]
    """Also gives so many lines before and after each."""
    only_matches: bool
    """Gives a line once for each match, with only that for its text."""
    max_text_bytes: int
    """Gives no more than this of a line, from around its first hit."""


def is_url(path: str) -> bool:
    return re.match("(s3|gs|az|https?)://", path, re.IGNORECASE) is not None


def location_of(path: AnyPath) -> str:
    """A URL as it is, or else a path that does not depend on the current folder."""
    text = os.fsdecode(path)
    return text if is_url(text) else str(Path(text).absolute())


def as_paths(paths: Paths) -> list[str]:
    if isinstance(paths, str | bytes | os.PathLike):
        return [os.fsdecode(paths)]
    return [os.fsdecode(path) for path in paths]


def split(options: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """Those that say how files are read, and the rest."""
    reading = {key: it for key, it in options.items() if key in InputOptions.__annotations__}
    return reading, {key: it for key, it in options.items() if key not in reading}
