"""Bulk loading as tasks on an executor."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Unpack, cast

from sufdex._capacity import Capacity, capacity_of
from sufdex._connection import opened
from sufdex._listener import Listener, report_of, warn_of
from sufdex._options import AnyPath, BuildOptions, InputOptions, Options, is_url, location_of, split
from sufdex._records import LoadWarning, Progress, Report
from sufdex._shards import Shard, even_shard_bytes, plan
from sufdex._sites import AtUrl, InFolder, Settings, Site, info_of
from sufdex._tables import Inputs, in_groups
from sufdex._tokens import with_tokenizer
from sufdex._workplace import workplace_in

# A failure costs each worker at most this much work.
MOST_SHARD_BYTES = 4 << 30
TASK_MEMORY_BYTES = range(16 << 20, 512 << 20)
SECONDS_BETWEEN_LOOKS = 0.25

# What every shard must share with its index.
STYLE = ["layout", "page_size", "compress_text", "trees", "word_starts", "tokens", "fold"]


def build(
    path: AnyPath,
    inputs: Inputs,
    *,
    executor: Executor | None = None,
    shard_bytes: int | None = None,
    progress: bool | Callable[[Progress], object] = True,
    **options: Unpack[BuildOptions],
) -> Report:
    """Loads files, folders and tables into the index at `path`, which is created if it is missing.

    The files are divided into shards by size, each shard is built by a task on `executor`, and one
    commit attaches them all. The workers must see the inputs and the index at the same paths as
    this process. Without an executor, this process builds the shards in turn on all its cores.
    If `path` and the inputs are URLs, the workers need share no disk: each uploads its shards.
    Tables are in this process, so it loads them itself, after the files and in the same commit.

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
    location = location_of(path)
    reading, writing = split(options)
    reading = with_tokenizer(reading, None)
    groups = in_groups(inputs)
    paths = [path for group in groups if isinstance(group, list) for path in group]
    tables = [group for group in groups if not isinstance(group, list)]
    # Only the workers need have the folder for temporary files.
    own = {**writing, "background": False, "temp_folder": None}

    with ExitStack() as stack:
        # An empty index stands in for one at a URL, to check the options and to list the files.
        folder, published = Path(location), {}
        if is_url(location):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            with suppress(FileNotFoundError):
                published = info_of(location)
        inherited = {key: it for key, it in published.items() if key in STYLE}
        given = {key: it for key, it in own.items() if it is not None}
        asked = cast(str | Sequence[str], given.get("fields", []))
        asked = [asked] if isinstance(asked, str) else list(asked)
        given["fields"] = [*_spelled(cast(Any, published.get("fields", []))), *asked]
        with opened(folder, "create", inherited | given) as index:
            info = index.info()
            files, left_out = index.list(paths, reading, Listener())
        warn_of(report_of(left_out))
        place = stack.enter_context(workplace_in(folder))
        if executor is None:
            executor = ThreadPoolExecutor(1)
            stack.callback(executor.shutdown, wait=False)
            writing.setdefault("threads", 0)

        capacity = capacity_of(executor)
        style = {key: info[key] for key in STYLE}
        if info["fields"]:
            style["fields"] = [*_spelled(info["fields"]), *asked]
        task_options = cast(Options, _task_options(capacity, {**writing, **style}))
        most = min(MOST_SHARD_BYTES, task_options["segment_bytes"] * 9 // 10 or MOST_SHARD_BYTES)
        total = sum(size for *_, size in files)
        size = shard_bytes or even_shard_bytes(total, capacity.slots, most)
        settings = Settings(own, task_options, cast(InputOptions, reading))
        site = AtUrl(location, settings) if is_url(location) else InFolder(folder, place, settings)
        shards = plan(files, (style, sorted(reading.items())), site.finished(), size)
        site.start(shards)
        with _showing(progress, total) as show:
            _run(shards, site, executor, show)
        report = site.commit(shards, tables)
        if "id_field" in reading and not (published or info)["documents"]:
            report += _repeats_across(shards, report)
        warn_of(report)
        return report_of(left_out) + report


def _spelled(fields: Sequence[Sequence[Any]]) -> list[str]:
    """An index's fields, as a shard is to have them. Integers may yet turn out to be floats."""
    return [name if kind in (None, "integer") else f"{name}:{kind}" for name, kind, *_ in fields]


def _repeats_across(shards: Sequence[Shard], report: Report) -> Report:
    """A shard knows only its own ids. In a new index, all that was replaced is a repeat."""
    known = sum(it.count for it in report.warnings if it.kind == "repeated_id")
    if report.replaced <= known or not shards:
        return Report()
    cause = "ids repeat from one file to another, and only the last record of each is kept"
    explanation = f"{cause}; choose another id_field=, or none"
    count, first = report.replaced - known, shards[0].files[0][0]
    return Report(warnings=(LoadWarning("repeated_id", first, count, "record", explanation),))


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
    shards: Sequence[Shard], site: Site, executor: Executor, show: Callable[[int], object]
) -> None:
    """Returns when all shards exist, or raises the first error of a task."""
    kept = site.finished()
    done = sum(shard.size for shard in shards if shard.name in kept)
    # The largest go first, so that no worker is left with one at the end.
    wanted = sorted((it for it in shards if it.name not in kept), key=lambda it: -it.size)
    pending, shown = {}, done
    try:
        show(shown)
        for shard in wanted:
            pending[executor.submit(site.task_for(shard))] = shard
        while pending:
            for future in wait(pending, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                future.result()
                done += pending.pop(future).size
            shown = max(shown, done + site.bytes_done(pending.values()))
            show(shown)
    finally:
        for future in pending:
            future.cancel()
    if missing := {shard.name for shard in shards} - site.finished():
        raise FileNotFoundError(
            f"a worker has built the shard {min(missing)}, but it is not with the index"
        )
