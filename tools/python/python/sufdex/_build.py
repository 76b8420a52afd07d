"""Bulk loading as tasks on an executor."""

import os
import resource
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Unpack, cast

from sufdex import _native
from sufdex._capacity import Capacity, capacity_of
from sufdex._listener import Listener, passing_on_messages, warn_of_left_out
from sufdex._options import AnyPath, BuildOptions, InputOptions, Options, Paths, as_paths
from sufdex._records import Progress, Report
from sufdex._shards import even_shard_bytes, plan
from sufdex._task import INDEX, Task, build_shard, bytes_done, read_notes
from sufdex._workplace import Workplace, workplace_in

# A failure costs each worker at most this much work.
MOST_SHARD_BYTES = 4 << 30
TASK_MEMORY_BYTES = range(16 << 20, 512 << 20)
SPARE_FILES = 64
SECONDS_BETWEEN_LOOKS = 0.25

# What every shard must share with its index.
STYLE = ["layout", "page_size", "compress_text", "trees", "word_starts"]


def build(
    path: AnyPath,
    inputs: Paths,
    *,
    executor: Executor | None = None,
    shard_bytes: int | None = None,
    progress: bool | Callable[[Progress], object] = True,
    **options: Unpack[BuildOptions],
) -> Report:
    """Loads files and folders into the index at `path`, which is created if it is missing.

    The files are divided into shards by size, each shard is built by a task on `executor`, and one
    commit attaches them all. The workers must see the inputs and the index at the same paths as
    this process. Without an executor, this process builds the shards in turn on all its cores.

    After a failure the index has none of the load, and the same call keeps the finished shards.

    `shard_bytes` is about how many bytes of files a shard has. By default each worker gets equally
    many shards, as large as its memory allows. `progress` is whether to show a bar, or a function
    to call instead. The options `threads`, `memory_bytes` and `temp_folder` apply to each task.
    `wait` is how many seconds to wait for another writer, at the start and again at the end.
    """
    if shard_bytes is not None and shard_bytes < 1:
        raise ValueError(f"shard_bytes must be 1 or more, not {shard_bytes}")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError("expected an Executor, such as that from a Dask client's get_executor()")
    folder = Path(os.fsdecode(path)).absolute()
    reading = {key: it for key, it in options.items() if key in InputOptions.__annotations__}
    writing = {key: it for key, it in options.items() if key not in reading}
    # Only the workers need have the folder for temporary files.
    own = {**writing, "background": False, "temp_folder": None}

    with ExitStack() as stack:
        with _opened(folder, "create", own) as index:
            info = index.info()
            files, left_out = index.list(as_paths(inputs), reading, Listener())
        warn_of_left_out(Report(**left_out))
        place = stack.enter_context(workplace_in(folder))
        if executor is None:
            executor = ThreadPoolExecutor(1)
            stack.callback(executor.shutdown, wait=False)
            writing.setdefault("threads", 0)

        capacity = capacity_of(executor)
        style = {key: info[key] for key in STYLE}
        task_options = cast(Options, _task_options(capacity, {**writing, **style}))
        most = min(MOST_SHARD_BYTES, task_options["segment_bytes"] * 9 // 10 or MOST_SHARD_BYTES)
        total = sum(size for *_, size in files)
        size = shard_bytes or even_shard_bytes(total, capacity.slots, most)
        shards = plan(files, (style, sorted(reading.items())), place.finished(), size)
        _check_open_files(len(shards) + info["segments"])

        place.keep_only({shard.name for shard in shards})
        place.run_folder.mkdir()
        input_options = cast(InputOptions, reading)
        tasks = [
            Task(shard, place.folder / shard.name, place.run_folder, task_options, input_options)
            for shard in shards
        ]
        with _showing(progress, total) as show:
            _run(tasks, place, executor, show)
        return Report(**left_out) + _attach(folder, own, [task.target for task in tasks])


@contextmanager
def _opened(folder: Path, mode: str, options: Mapping[str, object]) -> Iterator[_native.Handle]:
    handle = _native.Handle(str(folder), mode, options)
    try:
        yield handle
    finally:
        with passing_on_messages():
            handle.close()


def _task_options(capacity: Capacity, given: dict[str, Any]) -> dict[str, Any]:
    memory = min(max(capacity.bytes_per_slot // 8, TASK_MEMORY_BYTES.start), TASK_MEMORY_BYTES.stop)
    defaults = {
        "threads": 1,
        "memory_bytes": memory,
        # A segment's text is mapped while it is sorted, and Dask counts that as memory in use.
        "segment_bytes": capacity.bytes_per_slot // 2,
    }
    return (
        defaults | {key: it for key, it in given.items() if it is not None} | {"background": False}
    )


def _check_open_files(segments: int) -> None:
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit != resource.RLIM_INFINITY and segments + SPARE_FILES > limit:
        raise ValueError(
            f"the index would have {segments} segments, each an open file, but this process may "
            f"open only {limit} files; raise shard_bytes or ulimit -n"
        )


@contextmanager
def _showing(
    progress: bool | Callable[[Progress], object], total: int
) -> Iterator[Callable[[int], object]]:
    if callable(progress):
        yield lambda done: progress(Progress("building", done, total))
        return
    # It takes longer to import than all of this package.
    from tqdm.auto import tqdm

    with tqdm(desc="building", total=total, unit="B", unit_scale=True, disable=not progress) as bar:
        yield lambda done: bar.update(done - bar.n)


def _run(
    tasks: Sequence[Task], place: Workplace, executor: Executor, show: Callable[[int], object]
) -> None:
    """Returns when all shards exist, or raises the first error of a task."""
    kept = place.finished()
    done = sum(task.shard.size for task in tasks if task.shard.name in kept)
    # The largest go first, so that no worker is left with one at the end.
    wanted = sorted(
        (it for it in tasks if it.shard.name not in kept), key=lambda it: -it.shard.size
    )
    pending, shown = {}, done
    try:
        show(shown)
        for task in wanted:
            pending[executor.submit(build_shard, task)] = task
        while pending:
            for future in wait(pending, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                future.result()
                done += pending.pop(future).shard.size
            shown = max(shown, done + bytes_done(pending.values(), place.run_folder))
            show(shown)
    finally:
        for future in pending:
            future.cancel()
    if missing := {task.shard.name for task in tasks} - place.finished():
        raise FileNotFoundError(
            f"{place.folder / min(missing)}: a worker has built this shard, but it is not here"
        )


def _attach(folder: Path, options: Mapping[str, object], shards: Sequence[Path]) -> Report:
    report, listener = Report(), Listener()
    with _opened(folder, "write", options) as index:
        batch = index.batch(True, listener)
        for shard in shards:
            for note in read_notes(shard):
                if isinstance(note, str):
                    listener.skipped(note)
                else:
                    report += note
            batch.attach(str(shard / INDEX), True)
        return report + Report(replaced=batch.commit()["replaced"])
