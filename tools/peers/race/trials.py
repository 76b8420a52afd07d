"""One trial of one engine, in a process of its own: trials.py TRIAL ENGINE CORPUS INDEX

The last line of the output is JSON: the figures, or null if the engine cannot do this.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any, TypeAlias, TypeVar

from race.corpora import Corpus
from race.engines import ENGINES
from race.engines.base import Engine
from race.system import evict, pages_fetched

T = TypeVar("T")
Figures: TypeAlias = dict[str, Any] | None

PATIENCE_SECONDS = 15
LEAST_SAMPLES = 3


def _as_time_allows(items: Iterable[T]) -> Iterator[T]:
    deadline = time.perf_counter() + PATIENCE_SECONDS
    for number, item in enumerate(items):
        if number >= LEAST_SAMPLES and time.perf_counter() > deadline:
            return
        yield item


def _seconds(function: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def build(engine: Engine) -> Figures:
    engine.build()
    return None


def cold(engine: Engine) -> Figures:
    if not engine.counter(False):
        return None
    openings, counts, pages = [], [], []
    for pattern in _as_time_allows(engine.corpus.patterns(200)):
        evict(engine.files())
        start = time.perf_counter()
        count = engine.counter(False)
        openings.append(time.perf_counter() - start)
        assert count
        before = pages_fetched()
        counts.append(_seconds(count, pattern))
        pages.append(pages_fetched() - before)
        del count
    return {"opening": median(openings), "seconds": median(counts), "pages": mean(pages)}


def warm(engine: Engine) -> Figures:
    if not (count := engine.counter(True)):
        return None
    patterns = engine.corpus.patterns(2000)
    answers = [count(pattern) for pattern in _as_time_allows(patterns)]
    times = [_seconds(count, pattern) for pattern in _as_time_allows(patterns[: len(answers)] * 5)]
    return {"seconds": median(times), "answers": answers}


def search(engine: Engine) -> Figures:
    """The literals are those that the race has left beside the indexes."""
    literals = (engine.folder.parent / "rare").read_bytes().splitlines()
    commands = [command for it in literals if (command := engine.search_command(it))]
    if not commands:
        return None

    def lines(command: Any) -> int:
        return subprocess.run(command, stdout=subprocess.PIPE).stdout.count(b"\n")

    answers = [lines(command) for command in _as_time_allows(commands)]
    warm = [_seconds(lines, command) for command in _as_time_allows(commands[: len(answers)] * 3)]
    cold, files = [], engine.files()
    for command in _as_time_allows(commands):
        evict(files)
        cold.append(_seconds(lines, command))
    return {"warm": median(warm), "cold": median(cold), "answers": answers}


def add(engine: Engine) -> Figures:
    if not (adder := engine.adder()):
        return None
    documents = enumerate(engine.corpus.pieces(400, 4096))
    times = [_seconds(adder, f"added-{at}", text) for at, text in _as_time_allows(documents)]
    return {"seconds": median(times), "longest": max(times)}


if __name__ == "__main__":
    trial, name, corpus, index = sys.argv[1:]
    trials = {it.__name__: it for it in (build, cold, warm, search, add)}
    print(json.dumps(trials[trial](ENGINES[name](Corpus(Path(corpus)), Path(index)))))
