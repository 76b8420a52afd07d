"""Which native handle an index uses: a reader until its first write, and its own after a fork."""

import os
import threading
from weakref import WeakSet

from sufdex import _native
from sufdex._options import Options
from sufdex._records import IoCounts

_connections: "WeakSet[Connection]" = WeakSet()


class Connection:
    def __init__(self, path: str, create: bool, read_only: bool, options: Options) -> None:
        if create and read_only:
            raise ValueError("an index cannot be created read-only")
        self.path = path
        self.options = options
        self.read_only = read_only
        self.has_written = False
        self.earlier_io = IoCounts()
        self.batches: WeakSet[_native.Batch] = WeakSet()
        self._is_writer = create
        self._is_closed = False
        self._lock = threading.RLock()
        self._handle: _native.Handle | None = self._open("create" if create else "read")
        _connections.add(self)

    def _open(self, mode: str) -> _native.Handle:
        if self._is_closed:
            raise ValueError("the index is closed")
        return _native.Handle(self.path, mode, self.options)

    def reader(self) -> _native.Handle:
        if handle := self._handle:
            return handle
        with self._lock:
            self._handle = self._handle or self._open("read")
            return self._handle

    def writer(self) -> _native.Handle:
        with self._lock:
            if not self._is_writer and not self.read_only:
                io = IoCounts(*self.reader().io())
                self._handle = self._open("write")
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


def _after_fork() -> None:
    _native.note_fork()
    for connection in _connections:
        connection.disown()


os.register_at_fork(after_in_child=_after_fork)
