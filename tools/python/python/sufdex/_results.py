"""Answers that stream."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from sufdex import _native
from sufdex._arrow import table_of
from sufdex._records import IoCounts

T = TypeVar("T", covariant=True)

MOST_AHEAD = 4096


class Results(Iterator[T]):
    """The results of a query, read as they are asked for from the state that the index then had.

    It reads ahead a little: one result at first, and four times as many each time after. Only one
    thread at a time may iterate it.

    It has Arrow's stream interface, so pyarrow, pandas, Polars and DuckDB take it as a table. That
    needs pyarrow, and holds all the results that were left. Each member of their metadata is a
    column.
    """

    def __init__(
        self,
        stream: "_native.Stream[Any]",
        convert: Callable[..., T],
        kind: type,
        *,
        has_cursor: bool = False,
    ) -> None:
        self._has_cursor = has_cursor
        self._kind = kind
        self._table: Any = None
        self._stream = stream
        self._convert = convert
        self._rows: deque[tuple[Any, ...]] = deque()
        self._ahead = 1
        self._is_cut_short = False

    def __next__(self) -> T:
        if self._is_cut_short:
            raise ValueError("these results were cut short by an error; ask again")
        # Ctrl-C can come between any two steps here, and to go on after it would lose results.
        self._is_cut_short = True
        if not self._rows:
            self._rows.extend(self._stream.take(self._ahead))
            self._ahead = min(4 * self._ahead, MOST_AHEAD)
        if not self._rows:
            self._is_cut_short = False
            raise StopIteration
        result = self._convert(*self._rows.popleft())
        self._is_cut_short = False
        return result

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object:
        # DuckDB asks more than once.
        if self._table is None:
            self._table = table_of(list(self), self._kind)
        return self._table.__arrow_c_stream__(requested_schema)

    @property
    def cursor(self) -> str | None:
        """Once `limit` results have been read, the `after` for more. None if there were fewer."""
        if not self._has_cursor:
            raise ValueError("only documents, lines and sorted hits have a cursor")
        if self._rows:
            raise ValueError("a cursor stands after all the results, so read them first")
        return self._stream.cursor()

    @property
    def io(self) -> IoCounts:
        """The pages that this query has asked for so far."""
        return IoCounts(**self._stream.io())
