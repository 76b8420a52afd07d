"""Building one shard, on a worker.

An attempt works in a folder of its own, and renames that to the shard's name when all is durable.
So a shard that exists is whole, and of two attempts the second changes nothing.
"""

import json
import os
import shutil
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sufdex import _native
from sufdex._connection import opened
from sufdex._listener import Listener, report_of
from sufdex._options import InputOptions, Options
from sufdex._records import Report
from sufdex._shards import Shard
from sufdex._workplace import names_in

INDEX, NOTES = "index", "notes.jsonl"
SECONDS_BETWEEN_REPORTS = 0.25

# Where in a segment's time each phase starts, and about how much of it the phase takes.
PHASES = {
    "storing": (0, 0.1),
    "sorting": (0.1, 0.05),
    "merging": (0.15, 0.3),
    "writing": (0.45, 0.55),
}


@dataclass(frozen=True)
class Task:
    shard: Shard
    target: Path
    run_folder: Path
    """It exists only while the run wants the shard."""
    options: Options
    input_options: InputOptions

    @property
    def progress_file(self) -> Path:
        return self.run_folder / f"{self.shard.name}.progress"

    def is_done(self) -> bool:
        return self.target.name in names_in(self.target.parent)


def load_shard(batch: _native.Batch, shard: Shard, options: InputOptions) -> str:
    """Commits its files, and returns a note of the counts and warnings."""
    counts, warnings = batch.load_listed(shard.files, options)
    return json.dumps([counts | batch.commit(), warnings])


class _Attempt:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.folder = task.run_folder / uuid.uuid4().hex
        self._reported_at = 0.0
        # The bytes of input that are in finished segments, and those that have been read.
        self._built = self._read = 0
        self._is_building = False

    def run(self) -> None:
        with open(self.folder / NOTES, "w") as self._notes:
            with opened(self.folder / INDEX, "create", self.task.options) as handle:
                note = load_shard(
                    handle.batch(True, self), self.task.shard, self.task.input_options
                )
            print(note, file=self._notes, flush=True)
            os.fsync(self._notes.fileno())

    def skipped(self, message: str) -> None:
        print(json.dumps(message), file=self._notes)

    def progress(self, phase: str, done: int, total: int | None) -> None:
        if phase == "reading":
            self._built = self._read if self._is_building else self._built
            self._read, self._is_building, share = done, False, 0.0
        else:
            if not self._is_building and self._read == self._built:
                self._read = self.task.shard.size
            start, length = PHASES.get(phase, (0, 0))
            self._is_building, share = True, start + length * done / (total or 1)
        if time.monotonic() > self._reported_at + SECONDS_BETWEEN_REPORTS:
            self._reported_at = time.monotonic()
            # This fails once the run has ended, and so stops the attempt.
            estimate = self._built + share * (self._read - self._built)
            self.task.progress_file.write_text(str(int(estimate)))


def build_shard(task: Task) -> None:
    if task.is_done():
        return
    attempt = _Attempt(task)
    try:
        attempt.folder.mkdir()
    except FileNotFoundError:
        raise FileNotFoundError(
            f"{task.run_folder}: either the build has ended, or {os.uname().nodename} does not "
            "have the index's folder at this path; all workers need a shared file system"
        ) from None
    try:
        attempt.run()
        attempt.folder.rename(task.target)
    except OSError:
        if not task.is_done():
            raise
    finally:
        shutil.rmtree(attempt.folder, ignore_errors=True)


def bytes_done(tasks: Iterable[Task], run_folder: Path) -> int:
    names = names_in(run_folder)
    return sum(_reported(task) for task in tasks if task.progress_file.name in names)


def _reported(task: Task) -> int:
    try:
        return int(task.progress_file.read_text())
    except (OSError, ValueError):
        return 0


def report_from(notes: Iterable[str | bytes]) -> Report:
    """Each is JSON: why a bad input was skipped, which is logged, or counts and warnings."""
    report = Report()
    for note in map(json.loads, notes):
        if isinstance(note, str):
            Listener().skipped(note)
        else:
            report += report_of(note)
    return report
