"""Answers that stream."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from sufdex import _native
from sufdex._records import IoCounts

T = TypeVar("T", covariant=True)

MOST_AHEAD = 4096


class Results(Iterator[T]):
    """The results of a query, read as they are asked for from the state that the index then had.

    It reads ahead a little: one result at first, and four times as many each time after. Only one
    thread at a time may iterate it.
    """

    def __init__(self, stream: "_native.Stream[Any]", convert: Callable[..., T]) -> None:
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

    @property
    def io(self) -> IoCounts:
        """The pages that this query has asked for so far."""
        return IoCounts(**self._stream.io())
