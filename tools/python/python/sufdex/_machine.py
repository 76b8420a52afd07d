"""The memory that this process can count on, as the library works it out."""

from pathlib import Path

from sufdex import _native

PROCESS, CONTROL_GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def limits() -> tuple[int, int | None]:
    """The machine's or the container's memory, and what `ulimit -v` leaves if it is set."""
    return _native.memory_limits(PROCESS, CONTROL_GROUPS)


def memory_bytes() -> int:
    return limits()[0]
