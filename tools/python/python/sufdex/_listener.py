"""Passing on what long work has to tell."""

import atexit
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sufdex import _native
from sufdex._records import LoadWarning, Progress, Report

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
        log.warning("Skipped %s", printable(message))


def printable(message: str) -> str:
    """A message may quote the input or a path, and may end up on a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in message)


@atexit.register
def _pass_on_messages() -> None:
    for level, message in _native.take_messages():
        if log.isEnabledFor(level):
            log.log(level, "%s", printable(message))


@contextmanager
def passing_on_messages() -> Iterator[None]:
    """Logs afterwards what the library has to tell. Hold no lock: a handler may use an index."""
    try:
        yield
    finally:
        _pass_on_messages()


def _as_keyword(option: re.Match[str]) -> str:
    name = option[1].replace("-", "_")
    if name == "format":
        return f'format="{option[2].strip()}"'
    return name + ("=True" if name in ("raw", "follow") else "=") + (option[2] or "")


def report_of(loaded: Sequence[Any]) -> Report:
    """A native load's counts and warnings, with keywords for the command line's options."""
    counts, warnings = loaded
    option = re.compile(r"--(format|follow|raw|keep|text-field|id-field)( records| files)?")
    each = (
        LoadWarning(kind, path, count, noun, option.sub(_as_keyword, explanation))
        for kind, path, count, noun, explanation in warnings
    )
    return Report(**counts, warnings=tuple(each))


def warn_too_short(subject: str, min_length: int) -> None:
    log.warning(
        "%s is shorter than min_length=%d, so it gets no span even if the index has all of it; "
        "lower that, or use count()",
        subject,
        min_length,
    )


def warn_of_iupac(pattern: object) -> None:
    log.warning(
        "the letters of %r are taken as they are; with iupac=True, N, Y and the like stand for "
        "sets of bases, and U is T",
        pattern,
    )


def warn_of(report: Report) -> None:
    for warning in report.warnings:
        log.warning("%s", printable(str(warning)))
    for count, what in [
        (report.ignored, "hidden or ignored paths (all=True includes them)"),
        (report.links, "symbolic links inside folders"),
        (report.special, "pipes, sockets and devices inside folders"),
        (report.side_files, "side files of a data set, such as _SUCCESS and README.md"),
        (report.own, "paths of the index itself"),
    ]:
        if count:
            log.warning("Skipped %s: %d", what, count)
