"""One trial of one engine, in a process of its own: trials.py TRIAL ENGINE CORPUS WORK

The last line of the output is JSON: the figures, or null if the engine cannot do this.
Among them, `answers` are pairs of a pattern and what the engine said.
"""

import json
import os
import random
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from typing import Any, TypeAlias, TypeVar

from race.bucket import BUCKET, delayed_bucket
from race.corpora import Corpus
from race.engines import ENGINES
from race.engines.base import BucketEngine, Command, Counter, Engine
from race.system import evict, pages_fetched, run_briefly
from race.truth import Truth

T = TypeVar("T")
Figures: TypeAlias = dict[str, Any] | None

PATIENCE_SECONDS = 8
LEAST_SAMPLES = 3
SEARCH_LIMIT_SECONDS = 300
REMOTE_SAMPLES = 10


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


def _medians(samples: list[dict[str, float]]) -> dict[str, float]:
    return {key: median(it[key] for it in samples) for key in samples[0]}


def build(engine: Engine) -> Figures:
    engine.build()
    return None


def _cold_counts(engine: Engine, open_index: Callable[[], Counter | None]) -> dict[str, Any]:
    samples, pages, answers = [], [], []
    for pattern in _as_time_allows(engine.corpus.patterns(200)):
        evict(engine.files())
        start = time.perf_counter()
        count = open_index()
        opening = time.perf_counter() - start
        assert count
        before = pages_fetched()
        start = time.perf_counter()
        answer = count(pattern)
        seconds = time.perf_counter() - start
        pages.append(pages_fetched() - before)
        samples.append({"opening": opening, "seconds": seconds, "both": opening + seconds})
        answers.append((pattern.decode(), answer))
        del count
    return {**_medians(samples), "pages": mean(pages), "answers": answers}


def cold(engine: Engine) -> Figures:
    if not engine.counter(False):
        return None
    figures = _cold_counts(engine, lambda: engine.counter(False))
    if engine.counter_for_one():
        for_one = _cold_counts(engine, engine.counter_for_one)
        figures["both"] = for_one["both"]
        figures["answers"] += for_one["answers"]
    if engine.is_in_memory:
        # Opening has read everything, so no count is cold.
        del figures["seconds"], figures["pages"]
    return figures


def warm(engine: Engine) -> Figures:
    if not (count := engine.counter(True)):
        return None
    patterns = engine.corpus.patterns(2000)
    answers = [(pattern.decode(), count(pattern)) for pattern in _as_time_allows(patterns)]
    times = [_seconds(count, pattern) for pattern in _as_time_allows(patterns[: len(answers)] * 5)]
    return {"seconds": median(times), "answers": answers}


def _count_lines(command: Command) -> int:
    return run_briefly(command, SEARCH_LIMIT_SECONDS)[1].count(b"\n")


def _time_search(command: Command) -> float:
    return run_briefly(command, SEARCH_LIMIT_SECONDS)[0]


def searches(engines: list[Engine], literals: list[bytes]) -> dict[str, Figures]:
    """These are processes anyway, so the race calls this itself, and the engines take turns."""
    commands: dict[Engine, list[Command]] = {}
    answers: dict[Engine, list[int]] = {}
    for engine in engines:
        if all_commands := [it for it in map(engine.search_command, literals) if it]:
            answers[engine] = [_count_lines(it) for it in _as_time_allows(all_commands)]
            commands[engine] = all_commands[: len(answers[engine])]

    warm: dict[Engine, list[float]] = {engine: [] for engine in commands}
    rng = random.Random(1)
    for turn in range(5 * len(literals)):
        # Whichever follows a scan finds the processor's caches cold.
        for engine, times in rng.sample(list(warm.items()), len(warm)):
            if sum(times) < PATIENCE_SECONDS:
                times.append(_time_search(commands[engine][turn % len(commands[engine])]))

    figures: dict[str, Figures] = {}
    for engine in commands:
        files, cold = engine.files(), []
        for command in _as_time_allows(commands[engine]):
            evict(files)
            cold.append(_time_search(command))
        times_taken = {"warm": median(warm[engine]), "cold": median(cold)}
        pairs = list(zip(map(bytes.decode, literals), answers[engine], strict=False))
        figures[engine.name] = {**times_taken, "answers": pairs}
    return figures


def remote(engine: Engine) -> Figures:
    """Opens the index in a bucket, and asks for the documents with one rare pattern and another."""
    if not isinstance(engine, BucketEngine):
        return None
    patterns = Truth(engine.corpus, engine.work).rare_patterns[: REMOTE_SAMPLES + 1]
    url, samples, answers = f"s3://{BUCKET}/{engine.key}", [], []
    with delayed_bucket(engine.folder.parent) as proxy:
        engine.publish(url)
        os.sync()
        for first, second in pairwise(patterns):
            proxy.requests, proxy.bytes, start = 0, 0, time.perf_counter()
            count = engine.document_counter(url)
            answers.append((first.decode(), count(first)))
            middle = time.perf_counter()
            sample = {"first": middle - start, "requests": proxy.requests, "bytes": proxy.bytes}
            answers.append((second.decode(), count(second)))
            sample["second"] = time.perf_counter() - middle
            sample["second requests"] = proxy.requests - sample["requests"]
            samples.append(sample)
            del count
    return {**_medians(samples), "answers": answers}


def add(engine: Engine) -> Figures:
    if not (adder := engine.adder()):
        return None
    documents = enumerate(engine.corpus.pieces(400, 4096))
    times = [_seconds(adder, f"added-{at}", text) for at, text in _as_time_allows(documents)]
    return {"seconds": median(times), "longest": max(times)}


if __name__ == "__main__":
    trial, key, corpus, work = sys.argv[1:]
    trials = {it.__name__: it for it in (build, cold, warm, remote, add)}
    print(json.dumps(trials[trial](ENGINES[key](Corpus(Path(corpus)), Path(work)))))
