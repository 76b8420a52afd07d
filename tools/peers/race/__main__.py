"""Runs every trial of every engine on each corpus, and checks that their answers agree."""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path
from statistics import median
from typing import Any

import sufdex
from race import report
from race.corpora import MAKERS, Corpus, fetch
from race.engines import ENGINES
from race.engines.base import Command, Engine
from race.engines.suffix_array import PROGRAM
from race.system import run_within
from race.trials import searches

# A smaller corpus is built three times, with the engines taking turns.
SMALL_BYTES = 200_000_000
RARE_HITS, RARE_LITERALS = 10, 60


def _trial_command(trial: str, engine: Engine) -> Command:
    arguments: Command = [trial, engine.name, engine.corpus.folder, engine.folder]
    return [sys.executable, "-m", "race.trials", *arguments]


def _figures(command: Command, limit: float) -> Any:
    run = run_within(command, limit)
    return json.loads(run.output.splitlines()[-1]) if run else report.STOPPED


def _build(engine: Engine, limit: float) -> dict[str, float] | None:
    shutil.rmtree(engine.folder, ignore_errors=True)
    engine.folder.mkdir(parents=True)
    for path in engine.corpus.sizes:
        path.read_bytes()
    command = engine.build_command() or _trial_command("build", engine)
    os.sync()
    run = run_within(command, limit)
    os.sync()
    print(f"{engine.name}: {f'built in {run.seconds:.1f} s' if run else 'stopped'}", flush=True)
    return (
        {"seconds": run.seconds, "memory": run.peak_bytes, "size": engine.size()} if run else None
    )


def _build_all(engines: list[Engine], rounds: int, limit: float) -> dict[str, Any]:
    builds = [{it.name: _build(it, limit) for it in engines if it.has_index} for _ in range(rounds)]
    medians: dict[str, Any] = {}
    for name in builds[0]:
        runs = [run for each in builds if (run := each[name])]
        is_built = len(runs) == rounds
        keys = runs[0] if is_built else []
        medians[name] = {key: median(run[key] for run in runs) for key in keys} or report.STOPPED
    return medians


def _expect_same(trial: dict[str, Any], names: list[str]) -> None:
    lists = [trial[it]["answers"] for it in names if isinstance(trial.get(it), dict)]
    if any(len(set(answers)) > 1 for answers in zip(*lists, strict=False)):
        sys.exit(f"the answers of {names} differ")


def race(corpus: Corpus, folder: Path, limit: float) -> dict[str, Any]:
    engines = [kind(corpus, folder / kind.__name__) for kind in ENGINES.values()]
    total = sum(corpus.sizes.values())
    builds = _build_all(engines, 3 if total < SMALL_BYTES else 1, limit)
    results: dict[str, Any] = {"bytes": total, "limit": limit, "build": builds}
    engines = [it for it in engines if builds.get(it.name) != report.STOPPED]
    if builds["sufdex"] == report.STOPPED:
        sys.exit("sufdex did not finish within the limit")

    with sufdex.Index(folder / "Sufdex") as index:
        rare = [it for it in corpus.patterns(2000) if index.count(it) <= RARE_HITS]

    if builds["suffix array"] != report.STOPPED:
        command: Command = [PROGRAM, "count", folder / "SuffixArray", folder / "Sufdex"]
        results["native"] = _figures(command, limit)
    results["search"] = searches(engines, rare[:RARE_LITERALS])
    # Adding comes last, since it changes the indexes.
    for trial in ["cold", "warm", "add"]:
        results[trial] = {it.name: _figures(_trial_command(trial, it), limit) for it in engines}
    _expect_same(results["warm"], ["sufdex", "sufdex, sparse", "infini-gram"])
    _expect_same(results["search"], ["sufdex", "sufdex, static", "sufdex, sparse", "ripgrep"])
    shutil.rmtree(folder)
    return results


def main() -> None:
    parser = argparse.ArgumentParser("tools/peers/run", description=__doc__)
    parser.add_argument("work", type=Path, help="for the corpora, indexes and results")
    parser.add_argument("--corpora", nargs="*", choices=MAKERS, default=report.CORPORA)
    parser.add_argument("--limit", type=float, default=360, help="seconds for any one step")
    parser.add_argument("--fetch-only", action="store_true", help="only lay out the corpora")
    parser.add_argument("--no-docs", action="store_true", help="only print the tables")
    arguments = parser.parse_args()

    saved = arguments.work / "results.json"
    results = json.loads(saved.read_text()) if saved.exists() else {}
    for name in arguments.corpora:
        corpus = fetch(name, arguments.work / "corpora")
        print(corpus.folder, flush=True)
        if not arguments.fetch_only:
            results[name] = race(corpus, arguments.work / "indexes", arguments.limit)
            saved.write_text(json.dumps(results))
    if not arguments.fetch_only:
        print(*report.tables(results).values(), sep="\n")
        if not arguments.no_docs:
            report.rewrite_docs(results)


main()
