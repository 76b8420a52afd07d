"""Asking many indexes as one."""

import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from typing import Any, Unpack

from sufdex._connection import Copy
from sufdex._options import (
    Content,
    MatchOptions,
    Options,
    OverlapOptions,
    Paths,
    Text,
    as_paths,
    location_of,
)
from sufdex._queries import Queries
from sufdex._records import Hit, Line, NextBytes, NextTokens, Span
from sufdex._shared import View
from sufdex._tokens import Ids

MOST_THREADS = 32


class _One(Queries):
    def __init__(self, connection: Copy) -> None:
        self._connection = connection

    def listed(self, method: str, *arguments: object, **keywords: object) -> list[Any]:
        return list(getattr(self, method)(*arguments, **keywords))


class Indexes:
    """Indexes in folders or at URLs, for a corpus that is too large for one.

    Each query is a task for each index on `executor`, such as a Dask client's `get_executor()`, or
    else on threads of this process. The answers are added up, and the failure of any is raised.
    A process keeps the indexes that it was last asked open, so later queries find them warm.
    """

    def __init__(
        self, paths: Paths, *, executor: Executor | None = None, **options: Unpack[Options]
    ) -> None:
        self.paths = [location_of(path) for path in as_paths(paths)]
        if len(set(self.paths)) != len(self.paths) or not self.paths:
            raise ValueError("expected one index or more, and each only once")
        self._executor, self._options, self._view = executor, options, View.new()

    def refresh(self) -> None:
        """Makes later queries see all that has been committed or published."""
        self._view = self._view.next()

    def count(
        self, pattern: Content, *, documents: bool = False, **options: Unpack[MatchOptions]
    ) -> int:
        """How often `pattern` occurs in all of them, or in how many `documents`."""
        return sum(self._ask("count", pattern, documents=documents, **options))

    def count_many(self, patterns: Iterable[Content], **options: Unpack[MatchOptions]) -> list[int]:
        """Counts each of `patterns`, with one task for each index."""
        listed = patterns if isinstance(patterns, Text) else list(patterns)
        each = self._ask("count_many", listed, **options)
        return [sum(counts) for counts in zip(*each, strict=True)]

    def next(self, prefix: Text) -> NextBytes:
        """How often each byte follows `prefix`."""
        each = self._ask("next", prefix)
        return NextBytes(*_added(each, [it.bytes for it in each]))

    def next_tokens(self, prefix: Ids) -> NextTokens:
        """As `next`, in indexes of tokens."""
        each = self._ask("next_tokens", prefix)
        return NextTokens(*_added(each, [it.tokens for it in each]))

    def locate(
        self, pattern: Content, limit: int, *, meta: bool = False, **options: Unpack[MatchOptions]
    ) -> dict[str, list[Hit]]:
        """Up to `limit` hits of each index that has any. A name is unique only within its index."""
        each = self._ask("listed", "locate", pattern, limit=max(limit, 0), meta=meta, **options)
        return {path: hits for path, hits in zip(self.paths, each, strict=True) if hits}

    def search(
        self, patterns: Text | Sequence[Text], limit: int, **options: Any
    ) -> dict[str, list[Line[Any]]]:
        """Up to `limit` lines of each index that has any. It takes `Index.search`'s options."""
        each = self._ask("listed", "search", patterns, limit=limit, **options)
        return {path: lines for path, lines in zip(self.paths, each, strict=True) if lines}

    def overlap(
        self, text: Content, min_length: int, **options: Unpack[OverlapOptions]
    ) -> list[Span[Any]]:
        """Each maximal span of `text` that any index has. A source has its `index_path`."""
        most = options.pop("max_count", None)
        each = self._ask("listed", "overlap", text, min_length, **options)
        for path, spans in zip(self.paths, each, strict=True):
            for source in (source for span in spans for source in span.sources):
                source.index_path = path
        return _joined([span for spans in each for span in spans], most)

    def _ask(self, method: str, *arguments: object, **keywords: object) -> Sequence[Any]:
        for key in {"where", "names"} & keywords.keys():
            # Each index goes through them.
            if isinstance(given := keywords[key], Iterator):
                keywords[key] = list(given)
        threads = partial(ThreadPoolExecutor, MOST_THREADS)
        # Dask would take a task for an earlier one whose result it is just dropping.
        call = (uuid.uuid4().hex, method, arguments, keywords)
        with nullcontext(self._executor) if self._executor else threads() as executor:
            copies = (Copy(path, self._options, self._view) for path in self.paths)
            futures = [executor.submit(_answer, copy, call) for copy in copies]
            try:
                return [future.result() for future in futures]
            finally:
                for future in futures:
                    future.cancel()


def _added(
    each: Sequence[Any], counts: Iterable[dict[int, int]]
) -> tuple[dict[int, int], int, int]:
    total = sum(map(Counter, counts), Counter[int]())
    return dict(sorted(total.items())), sum(it.ends for it in each), each[0].used


def _joined(spans: list[Span[Any]], most: int | None) -> list[Span[Any]]:
    """Adds up the spans that several indexes have, and drops those that lie within another."""
    joined: list[Span[Any]] = []
    reach = covered = 0
    spans.sort(key=lambda span: (span.start, -span.end))
    for (start, end), group in groupby(spans, lambda span: (span.start, span.end)):
        same = list(group)
        count = sum(span.count for span in same)
        if end > reach and (most is None or count <= most):
            sources = [source for span in same for source in span.sources]
            has_more = any(span.may_have_more_sources for span in same)
            new = end - max(start, covered)
            joined.append(Span(start, end, count, same[0].text, sources, has_more, new))
            covered = end
        reach = max(reach, end)
    return joined


def _answer(index: Copy, call: tuple[str, str, Sequence[object], dict[str, object]]) -> Any:
    _, method, arguments, keywords = call
    return getattr(_One(index), method)(*arguments, **keywords)
