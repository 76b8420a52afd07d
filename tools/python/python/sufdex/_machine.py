"""The memory that this process can count on."""

import os
import resource
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS, CONTROL_GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def memory_bytes() -> int:
    """The machine's, or the container's if that is less."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for line in _read(PROCESS / "cgroup").splitlines():
        _, controller, group = line.split(":", 2)
        files = {"": ["memory.max", "memory.high"], "memory": ["memory.limit_in_bytes"]}
        own = PurePosixPath(group.lstrip("/"))
        for ancestor in [own, *own.parents]:
            for file in files.get(controller, []):
                with suppress(ValueError):
                    limits.append(int(_read(CONTROL_GROUPS / controller / ancestor / file)))
    return min(limits)


def address_space_bytes() -> int | None:
    """What `ulimit -v` leaves, if it is set."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return None
    pages = _read(PROCESS / "statm").partition(" ")[0] or 0
    return max(limit - int(pages) * resource.getpagesize(), 0)


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""
