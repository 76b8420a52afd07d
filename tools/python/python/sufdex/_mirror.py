"""Keeping an index in step with files."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Unpack

from sufdex import _native
from sufdex._connection import opened
from sufdex._listener import Listener, log, printable, report_of, warn_of
from sufdex._options import AnyPath, BuildOptions, Paths, as_paths, location_of, split
from sufdex._records import Changes, Progress, Report


def new_mirror(
    inputs: Paths | None,
    mode: str,
    options: Mapping[str, object],
    progress: Callable[[Progress], object] | None = None,
) -> _native.Mirror:
    if options.get("tokenizer"):
        raise ValueError("an index cannot remember a tokenizer, so such files can only be loaded")
    paths = None if inputs is None else as_paths(inputs)
    return _native.Mirror(paths, mode, options, Listener(progress))


def changes_of(mirror: _native.Mirror, handle: _native.Handle, *, is_dry: bool = False) -> Changes:
    (counts, committed, loaded), files = mirror.run(handle)
    report = report_of(loaded) + report_of((committed, ()))
    warn_of(Report(warnings=report.warnings))
    return Changes(**counts, report=report, files=dict(files) if is_dry else None)


def watch(
    path: AnyPath, inputs: Paths | None = None, **options: Unpack[BuildOptions]
) -> Iterator[Changes]:
    """A generator: use it as `for changes in sufdex.watch(path, inputs): ...`.

    Nothing is checked or indexed until it is iterated. It then does `Index.mirror`, does it again
    whenever files change, and yields after each commit.

    It is the index's writer only while it writes, and waits its turn for that. A bad file, such as
    one that is half written, is logged as a warning and left as it was, until it changes. An input
    that is missing at the first step is an error.
    """
    folder = location_of(path)
    reading, writing = split(options)
    mirror = new_mirror(inputs, "watch", reading)

    def step(mode: str, wait: float) -> Changes:
        with opened(folder, mode, {"wait": wait, **writing, "background": False}) as writer:
            changes = changes_of(mirror, writer)
            writer.finish_merges()
            return changes

    yield step("write" if inputs is None else "create", 0)
    last_failure = None
    with opened(folder, "read", {**writing, "pin_bytes": 0}) as reader:
        while True:
            try:
                mirror.wait(reader)
                changes = step("write", math.inf)
            except (_native.InputError, BlockingIOError) as error:
                if str(error) != last_failure:
                    log.warning("%s; the index stays as it was", printable(str(error)))
                last_failure = str(error)
            else:
                last_failure = None
                yield changes
