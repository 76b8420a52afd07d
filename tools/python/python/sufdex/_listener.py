"""Passing on what long work has to tell."""

import atexit
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sufdex import _native
from sufdex._records import Progress, Report

log = logging.getLogger("sufdex")


@dataclass(frozen=True)
class Listener:
    on_progress: Callable[[Progress], object] | None = None

    def __post_init__(self) -> None:
        if self.on_progress is not None and not callable(self.on_progress):
            raise TypeError("progress must be a function")

    def progress(self, phase: str, done: int, total: int | None) -> None:
        if self.on_progress:
            self.on_progress(Progress(phase, done, total))

    def skipped(self, message: str) -> None:
        log.warning("Skipped %s", _printable(message))


def _printable(message: str) -> str:
    """A message may quote the input or a path, and may end up on a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in message)


@atexit.register
def _pass_on_messages() -> None:
    for level, message in _native.take_messages():
        if log.isEnabledFor(level):
            log.log(level, "%s", _printable(message))


@contextmanager
def passing_on_messages() -> Iterator[None]:
    """Logs afterwards what the library has to tell. Hold no lock: a handler may use an index."""
    try:
        yield
    finally:
        _pass_on_messages()


def warn_of_left_out(report: Report) -> None:
    for count, what in [
        (report.ignored, "hidden or ignored paths (all=True includes them)"),
        (report.links, "symbolic links inside folders"),
        (report.special, "pipes, sockets and devices inside folders"),
        (report.own, "paths of the index itself"),
    ]:
        if count:
            log.warning("Skipped %s: %d", what, count)
