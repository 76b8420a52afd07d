"""One state of an index, for several queries."""

import os
from dataclasses import dataclass
from typing import NoReturn, Self
from weakref import WeakSet

from sufdex import _native
from sufdex._queries import Queries
from sufdex._tokens import Tokenize

_snapshots: WeakSet[_native.Reader] = WeakSet()


@dataclass(frozen=True)
class _Fixed:
    native: _native.Reader

    def reader(self) -> _native.Reader:
        return self.native


class Snapshot(Queries):
    """An index as it was at one moment. Get one from `Index.snapshot`.

    It has the queries of `Index`, does not see later commits, and may outlive its index. Until it
    is closed, it keeps the disk space of segments that have been merged away. Threads may share
    it, but it cannot be pickled or used in a forked child.
    """

    def __init__(self, native: _native.Reader, path: str, tokenize: Tokenize | None) -> None:
        self._connection = _Fixed(native)
        self._location, self._tokenize = path, tokenize
        _snapshots.add(native)

    def close(self) -> None:
        """Lets go of the state. Results that it has given can still be read."""
        self._connection.reader().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a snapshot cannot be pickled; send its index, and take a snapshot there")

    def __repr__(self) -> str:
        return f"<sufdex.Snapshot of {self._location!r}>"


def _after_fork() -> None:
    for native in _snapshots:
        native.disown()


os.register_at_fork(after_in_child=_after_fork)
