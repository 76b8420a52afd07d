"""The race on one corpus: its builds and trials in order, each under a time limit."""

import json
import os
import shutil
import sys
import time
from dataclasses import dataclass
from statistics import median
from typing import Any

from race.engines.base import BucketEngine, Command, Engine
from race.engines.ours import Sufdex
from race.engines.suffix_array import PROGRAM, SuffixArray
from race.results import FAILED, Outcome
from race.system import Failure, Run, run_within
from race.trials import searches
from race.truth import Truth

# Adding comes last, since it changes the indexes.
TRIALS = ["native", "search", "cold", "warm", "remote", "add"]
# A smaller corpus is built three times, with the engines taking turns.
SMALL_BYTES = 200_000_000


@dataclass
class Plan:
    trials: list[str]
    rounds: int | None
    build_limit: float
    trial_limit: float


def _attempt(command: Command, limit: float) -> Run | str:
    """One engine's trouble must not cost the figures of the others."""
    try:
        return run_within(command, limit) or f"stopped at {limit:.0f} s"
    except Failure as failure:
        print(failure, file=sys.stderr, flush=True)
        return FAILED


def _trial_command(trial: str, engine: Engine) -> Command:
    arguments: Command = [trial, engine.key, engine.corpus.folder, engine.work]
    return [sys.executable, "-m", "race.trials", *arguments]


def _figures(command: Command, limit: float) -> Any:
    run = _attempt(command, limit)
    return run if isinstance(run, str) else json.loads(run.output.splitlines()[-1])


def _build(engine: Engine, limit: float) -> dict[str, float] | str:
    shutil.rmtree(engine.folder, ignore_errors=True)
    engine.folder.mkdir(parents=True)
    total = sum(len(path.read_bytes()) for path in engine.corpus.sizes)
    command = engine.build_command() or _trial_command("build", engine)
    os.sync()
    run = _attempt(command, limit)
    os.sync()
    if isinstance(run, str):
        print(f"{engine.name}: {run}", flush=True)
        return run
    print(f"{engine.name}: built in {run.seconds:.1f} s", flush=True)
    return {"seconds": run.seconds, "memory": run.peak_bytes, "size": engine.size() / total}


def _build_all(engines: list[Engine], rounds: int, limit: float) -> dict[str, Any]:
    runs: dict[Engine, list[dict[str, float]]] = {it: [] for it in engines if it.has_index}
    unbuilt = {}
    for engine in [*runs] * rounds:
        if engine.name not in unbuilt:
            run = _build(engine, limit)
            if not isinstance(run, str):
                runs[engine].append(run)
            elif engine.key == Sufdex.key:
                sys.exit("The others cannot be checked without sufdex.")
            else:
                unbuilt[engine.name] = run
    return unbuilt | {
        engine.name: {key: median(run[key] for run in its_runs) for key in its_runs[0]}
        for engine, its_runs in runs.items()
        if engine.name not in unbuilt
    }


def _native(engines: list[Engine], limit: float) -> dict[str, Any]:
    folders = {engine.key: engine.folder for engine in engines}
    if SuffixArray.key not in folders:
        return {}
    found = _figures([PROGRAM, "count", folders[SuffixArray.key], folders[Sufdex.key]], limit)
    names = [Sufdex.name, SuffixArray.name]
    return {it: found if isinstance(found, str) else {"seconds": found[it]} for it in names}


def _trial(trial: str, engines: list[Engine], truth: Truth, limit: float) -> dict[str, Any]:
    if trial == "native":
        return _native(engines, limit)
    if trial == "search":
        return searches(engines, truth.rare_patterns)
    takers = [it for it in engines if isinstance(it, BucketEngine) or trial != "remote"]
    return {it.name: _figures(_trial_command(trial, it), limit) for it in takers if it.has_index}


def race(engines: list[Engine], plan: Plan) -> Outcome:
    corpus, work = engines[0].corpus, engines[0].work
    total = sum(corpus.sizes.values())
    outcome: Outcome = {"bytes": total, "versions": {it.name: it.prepare() for it in engines}}
    rounds = plan.rounds or (3 if total < SMALL_BYTES else 1)
    outcome["build"] = builds = _build_all(engines, rounds, plan.build_limit)
    engines = [it for it in engines if not isinstance(builds.get(it.name), str)]

    truth = Truth(corpus, work)
    for trial in [it for it in TRIALS if it in plan.trials]:
        start = time.perf_counter()
        outcome[trial] = _trial(trial, engines, truth, plan.trial_limit)
        truth.mark(trial, outcome[trial], engines)
        print(f"{trial}: took {time.perf_counter() - start:.0f} s", flush=True)
    shutil.rmtree(work / "indexes")
    return outcome
