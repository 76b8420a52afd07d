"""The open handles that a process's unpickled copies of an index share."""

import os
import threading
import uuid
from typing import NamedTuple, Self

from sufdex import _native
from sufdex._options import Options

# Each keeps its files open and its pool filled.
MOST_HANDLES = 8
MOST_SENDERS = 1024


class View(NamedTuple):
    """Names what a handle has seen of an index. Dask tells tasks apart by their pickles."""

    handle: str
    changes: int = 0

    @classmethod
    def new(cls) -> Self:
        return cls(uuid.uuid4().hex)

    def next(self) -> Self:
        return self._replace(changes=self.changes + 1)


class SharedHandle:
    """Nobody closes it. It goes with its last user."""

    def __init__(self, path: str, options: Options) -> None:
        self.native = _native.Handle(path, "read", options)
        self.view = View.new()
        self._lock = threading.RLock()

    def refresh(self) -> None:
        with self._lock:
            if self.native.refresh():
                self.view = self.view.next()


class _Slot:
    """The handle for one path and set of options."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.shared: SharedHandle | None = None
        self.changes_seen: dict[str, int] = {}


_slots: dict[tuple[str, str], _Slot] = {}
_lock = threading.Lock()


def handle_with(view: View, path: str, options: Options) -> SharedHandle:
    """A handle that has every commit of `view`, and perhaps later ones."""
    key = path, repr(sorted(options.items()))
    with _lock:
        slot = _slots[key] = _slots.pop(key, _Slot())
        if len(_slots) > MOST_HANDLES:
            del _slots[next(iter(_slots))]
    with slot.lock:
        seen = slot.changes_seen.get(view.handle)
        # A new sender may know of another index at this path, which a refresh can mistake.
        if slot.shared is None or seen is None:
            slot.shared = SharedHandle(path, options)
        elif seen < view.changes:
            slot.shared.refresh()
        if len(slot.changes_seen) > MOST_SENDERS:
            slot.changes_seen.clear()
        slot.changes_seen[view.handle] = max(seen or 0, view.changes)
        return slot.shared


def _after_fork() -> None:
    global _lock
    _lock = threading.Lock()
    for slot in _slots.values():
        if slot.shared:
            slot.shared.native.disown()
    _slots.clear()


os.register_at_fork(after_in_child=_after_fork)
