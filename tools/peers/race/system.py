"""Processes under a time limit, and the system's cache."""

import os
import select
import shutil
import signal
import subprocess
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil

from race.engines.base import Command

SECONDS_BETWEEN_SAMPLES = 0.05


class Failure(RuntimeError):
    """A process has ended with an error."""


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    """The most anonymous memory of the process and its children together."""
    output: bytes


def _anonymous_bytes(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            memory = member.memory_info()
            total += memory.rss - memory.shared
    return total


def run_within(command: Command, limit: float) -> Run | None:
    """None if it had to be stopped."""
    with TemporaryFile() as output, TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        child = subprocess.Popen(command, stdout=output, stderr=errors, start_new_session=True)
        try:
            while child.poll() is None:
                if time.perf_counter() - start > limit:
                    return None
                peak = max(peak, _anonymous_bytes(psutil.Process(child.pid)))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(SECONDS_BETWEEN_SAMPLES)
            seconds = time.perf_counter() - start
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
                child.wait()
        output.seek(0)
        errors.seek(0)
        if child.returncode != 0:
            raise Failure(f"{command} failed:\n{errors.read().decode(errors='replace')}")
        return Run(seconds, peak, output.read())


def run_briefly(command: Command, limit: float) -> tuple[float, bytes]:
    """Its seconds and output. `subprocess` would add a millisecond of its own, by polling."""
    program = shutil.which(os.fsdecode(command[0])) or command[0]
    environment = dict(os.environb)
    with open(os.memfd_create("output"), "rb") as output:
        redirection = [(os.POSIX_SPAWN_DUP2, output.fileno(), 1)]
        start = time.perf_counter()
        child = os.posix_spawn(program, tuple(command), environment, file_actions=redirection)
        with open(os.pidfd_open(child), "rb", buffering=0) as ending:
            has_ended = select.select([ending], [], [], limit)[0]
            seconds = time.perf_counter() - start
        if not has_ended:
            os.kill(child, signal.SIGKILL)
        # Finding nothing is status 1.
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) not in (0, 1):
            raise RuntimeError(f"{command} failed, or took over {limit} s")
        output.seek(0)
        return seconds, output.read()


def evict(paths: Iterable[Path]) -> None:
    """Drops files from the system's cache, but for pages that are mapped or not yet written."""
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def pages_fetched() -> float:
    """What this process has read from the disk so far, read-ahead included, in pages of 4 KiB."""
    return float(psutil.Process().io_counters().read_bytes / 4096)
