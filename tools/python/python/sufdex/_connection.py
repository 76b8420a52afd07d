"""Which native handle an index uses: a reader until its first write, and its own after a fork."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakSet

from sufdex import _native
from sufdex._listener import passing_on_messages
from sufdex._options import Options
from sufdex._records import IoCounts
from sufdex._shared import SharedHandle, View, handle_with

_connections: "WeakSet[Connection]" = WeakSet()


class Connection:
    def __init__(
        self, path: str, create: bool, read_only: bool, options: Options, trace: bool = False
    ) -> None:
        if create and read_only:
            raise ValueError("an index cannot be created read-only")
        self.path = path
        self.options = options
        self.read_only = read_only
        self.has_written = False
        self.earlier_io = IoCounts()
        self.batches: WeakSet[_native.Batch] = WeakSet()
        self._traces_pages = trace
        self._is_writer = create
        self._is_closed = False
        self._lock = threading.RLock()
        self._view = View.new()
        self._handle = self._first_handle()
        _connections.add(self)

    def _first_handle(self) -> _native.Handle | None:
        return self._open("create" if self._is_writer else "read")

    def _check_open(self) -> None:
        if self._is_closed:
            raise ValueError("the index is closed")

    def _open(self, mode: str, earlier: _native.Handle | None = None) -> _native.Handle:
        self._check_open()
        with self.changing():
            return _native.Handle(self.path, mode, self.options, self._traces_pages, earlier)

    @contextmanager
    def changing(self) -> Iterator[None]:
        """For a call after which answers may differ, even if it raises."""
        try:
            yield
        finally:
            with self._lock:
                self._view = self._view.next()

    def refresh(self) -> bool:
        with self.changing():
            return self.reader().refresh()

    def copy(self) -> "Copy":
        return Copy(self.path, self.options, self._view)

    def reader(self) -> _native.Handle:
        if handle := self._handle:
            return handle
        with self._lock:
            self._handle = self._handle or self._open("read")
            return self._handle

    def writer(self) -> _native.Handle:
        with self._lock:
            if not self._is_writer and not self.read_only:
                io = IoCounts(**self.reader().io())
                self._handle = self._open("write", self.reader())
                self.earlier_io += io
                self._is_writer = True
            self.has_written = self._is_writer
            return self.reader()

    def close(self, merge: bool) -> None:
        with self._lock:
            handle, self._handle, self._is_closed = self._handle, None, True
        if handle is None:
            return
        try:
            for batch in list(self.batches):
                batch.abort()
            if merge and self.has_written:
                handle.finish_merges()
        finally:
            handle.close()

    def disown(self) -> None:
        """The parent's threads may have held locks, and the right to write stays the parent's."""
        for batch in self.batches:
            batch.disown()
        if self._handle:
            self._handle.disown()
        self._handle, self._is_writer, self.has_written = None, False, False
        self._lock = threading.RLock()
        self._view = View.new()


class Copy(Connection):
    """What a pickle holds. It opens nothing until it is used, for Dask's scheduler loads it too."""

    def __init__(self, path: str, options: Options, view: View) -> None:
        super().__init__(path, False, True, options)
        self._view = view
        self._shared: SharedHandle | None = None

    def __reduce__(self) -> tuple[type["Copy"], tuple[str, Options, View]]:
        return Copy, (self.path, self.options, self._view)

    def _first_handle(self) -> None:
        return None

    def _share(self) -> SharedHandle:
        with self._lock:
            self._check_open()
            self._shared = self._shared or handle_with(self._view, self.path, self.options)
            return self._shared

    def _open(self, mode: str, earlier: _native.Handle | None = None) -> _native.Handle:
        return self._share().native

    def refresh(self) -> bool:
        shared = self._share()
        before = shared.view
        shared.refresh()
        return shared.view != before

    def copy(self) -> "Copy":
        shared = self._shared
        return Copy(self.path, self.options, shared.view if shared else self._view)

    def close(self, merge: bool) -> None:
        with self._lock:
            self._handle, self._shared, self._is_closed = None, None, True

    def disown(self) -> None:
        super().disown()
        self._shared = None


def _after_fork() -> None:
    _native.note_fork()
    for connection in _connections:
        connection.disown()


os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def opened(
    folder: Path | str, mode: str, options: Mapping[str, object]
) -> Iterator[_native.Handle]:
    """A handle for one step, which no `Index` has."""
    handle = _native.Handle(str(folder), mode, options)
    try:
        yield handle
    finally:
        with passing_on_messages():
            handle.close()
