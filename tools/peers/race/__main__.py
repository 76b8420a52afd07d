"""Runs the trials of each engine on each corpus, and checks their answers."""

import argparse
import json
import shutil
import sys
from pathlib import Path

from race import docs, tables, truth
from race.corpora import MAKERS, fetch
from race.engines import ENGINES
from race.engines.ours import Sufdex
from race.schedule import TRIALS, Plan, race


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("tools/peers/run", description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="for the corpora, indexes and results")
    add("--corpora", nargs="*", choices=MAKERS, default=docs.CORPORA, help="none only reports")
    add("--engines", nargs="+", choices=ENGINES, default=ENGINES, help="pat always runs")
    add("--trials", nargs="*", choices=TRIALS, default=TRIALS, help="what follows the builds")
    add("--rounds", type=int, choices=range(1, 10), help="of builds: 3 if small, or else 1")
    add("--limit", type=float, default=360, help="seconds for any one build")
    add("--trial-limit", type=float, default=360, help="seconds for any one trial but search")
    add("--resume", action="store_true", help="skip the corpora that have results in WORK")
    add("--no-build", action="store_true", help="use target/release and WORK/venv as they are")
    add("--fetch-only", action="store_true", help="only lay out the corpora")
    add("--no-docs", action="store_true", help="only print the tables")
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    work, saved = arguments.work, arguments.work / "results"
    kinds = [kind for key, kind in ENGINES.items() if key in [Sufdex.key, *arguments.engines]]
    plan = Plan(arguments.trials, arguments.rounds, arguments.limit, arguments.trial_limit)
    saved.mkdir(exist_ok=True)
    for name in arguments.corpora:
        corpus, path = fetch(name, work / "corpora"), saved / f"{name}.json"
        print(corpus.folder, flush=True)
        if arguments.fetch_only or (arguments.resume and path.exists()):
            continue
        if "remote" in plan.trials and not shutil.which("minio"):
            sys.exit("Put minio on the path, or give --trials without remote.")
        path.write_text(json.dumps(race([kind(corpus, work) for kind in kinds], plan)))
    if arguments.fetch_only:
        return

    results = {path.stem: json.loads(path.read_text()) for path in saved.glob("*.json")}
    print(*tables.tables(results).values(), sep="\n")
    if faults := [f"{name}: {it}" for name in results for it in truth.faults(results[name])]:
        sys.exit("\n".join(faults))
    if not arguments.no_docs:
        docs.rewrite(results)


main()
