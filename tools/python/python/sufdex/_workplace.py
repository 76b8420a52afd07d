"""The folder inside an index where a build keeps its shards."""

import fcntl
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sufdex._shards import SHARD_NAME

# A lock on a file does not keep out the threads of its own process.
_building: dict[Path, ExitStack] = {}


def _after_fork() -> None:
    """A child would never see its parent's builds end. Closing its files leaves their locks."""
    for build in list(_building.values()):
        build.close()


os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def _locked(index: Path) -> Iterator[None]:
    busy = BlockingIOError(f"{index}: another build is loading this index")
    key = index.resolve()
    with ExitStack() as stack:
        if _building.setdefault(key, stack) is not stack:
            raise busy
        stack.callback(_building.pop, key)
        lock = stack.enter_context(open(index / "sufdex.build.lock", "a"))
        try:
            # Unlike flock's, this lock does not pass to workers that are forked meanwhile.
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise busy from None
        yield


def names_in(folder: Path) -> set[str]:
    """How to ask for what another machine makes. NFS would remember that a path was missing, for
    up to a minute, while a listing is up to date and makes it forget."""
    try:
        return set(os.listdir(folder))
    except FileNotFoundError:
        return set()


class Workplace:
    def __init__(self, index: Path) -> None:
        self.folder = index / "sufdex.build"
        # New for each run, which also keeps Dask from taking a task for one that it has seen.
        self.run_folder = self.folder / f"run-{uuid.uuid4().hex}"

    def finished(self) -> set[str]:
        return set(filter(SHARD_NAME.fullmatch, names_in(self.folder)))

    def keep_only(self, names: set[str]) -> None:
        for entry in list(self.folder.iterdir()):
            if entry.name not in names:
                # Renamed first, so that no part of it is taken for a whole or written to again.
                with suppress(OSError):
                    shutil.rmtree(entry.rename(self.folder / f"old-{uuid.uuid4().hex}"))


@contextmanager
def workplace_in(index: Path) -> Iterator[Workplace]:
    """For one build at a time. The finished shards stay if the block raises."""
    with _locked(index):
        place = Workplace(index)
        place.folder.mkdir(exist_ok=True)
        try:
            yield place
            place.keep_only(set())
        except BaseException as error:
            place.keep_only(finished := place.finished())
            if finished:
                error.add_note(f"Building again keeps the finished shards: {len(finished)}.")
            raise
        finally:
            with suppress(OSError):
                place.folder.rmdir()
