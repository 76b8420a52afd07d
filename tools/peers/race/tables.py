"""The results as tables in Markdown."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from race.engines import ENGINES
from race.engines.base import Engine
from race.engines.ours import Sufdex, SufdexTiny
from race.results import (
    Outcome,
    Results,
    by_size,
    duration,
    figure,
    hundredths,
    mebibytes,
    megabytes,
    number,
    whole,
)

LAYOUTS = [Sufdex, SufdexTiny]
PEERS = [engine for engine in ENGINES.values() if not engine.is_ours]


@dataclass
class Measure:
    """Less is better in each."""

    title: str
    trial: str
    key: str
    written: Callable[[float], str] = duration
    is_in_standings: bool = True

    def of(self, outcome: Outcome, engine: type[Engine]) -> float | None:
        return figure(outcome, self.trial, engine.name, self.key)

    def excuse(self, outcome: Outcome, engine: type[Engine]) -> str:
        own = outcome.get(self.trial, {}).get(engine.name)
        return own if isinstance(own, str) else ""


MEASURES = {
    "build": [
        Measure("Build time", "build", "seconds"),
        Measure("Build memory", "build", "memory", mebibytes),
        Measure("Size over text", "build", "size", hundredths),
    ],
    "count": [
        Measure("Pages of a cold count", "cold", "pages", number),
        Measure("Cold count", "cold", "seconds"),
        Measure("Opening", "cold", "opening"),
        Measure("Opening and a cold count", "cold", "both"),
        Measure("Warm count, from Python", "warm", "seconds"),
        Measure("Warm count, from Rust", "native", "seconds", is_in_standings=False),
    ],
    "search": [Measure("Warm search", "search", "warm"), Measure("Cold search", "search", "cold")],
    "add": [
        Measure("Median add", "add", "seconds"),
        Measure("Longest add", "add", "longest", is_in_standings=False),
    ],
    "remote": [
        Measure("Opening and a remote query", "remote", "first"),
        Measure("Its requests", "remote", "requests", whole, is_in_standings=False),
        Measure("Its bytes", "remote", "bytes", megabytes, is_in_standings=False),
        Measure("A second remote query", "remote", "second", is_in_standings=False),
        Measure(
            "Requests of the second", "remote", "second requests", whole, is_in_standings=False
        ),
    ],
}


def _markdown(titles: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [titles, ["---"] * len(titles), *rows])


def _by_corpus(results: Results, rows: Callable[[Outcome], Iterator[list[str]]]) -> list[list[str]]:
    return [
        ["" if at else label, *row]
        for label, outcome in by_size(results).items()
        for at, row in enumerate(rows(outcome))
    ]


def _engines(results: Results) -> Iterator[list[str]]:
    for engine in ENGINES.values():
        ran = {name: it["versions"].get(engine.name) for name, it in sorted(results.items())}
        if ran := {name: version for name, version in ran.items() if version}:
            note = " It counts documents, not hits." if engine.counts_documents else ""
            versions = ", ".join(sorted(set(ran.values())))
            yield [engine.name, versions, ", ".join(ran), engine.usage + note]


def _verdict(measure: Measure, outcome: Outcome, layout: type[Engine], best: float) -> str:
    if not (ours := measure.of(outcome, layout)):
        return measure.excuse(outcome, layout)
    ratio = number(max(ours / best, best / ours))
    verdict = "level" if ratio == "1.0" else f"{'wins' if ours < best else '**loses**'} by {ratio}"
    return verdict


def _standings(outcome: Outcome) -> Iterator[list[str]]:
    for measure in (it for measures in MEASURES.values() for it in measures if it.is_in_standings):
        if peers := [(value, it.name) for it in PEERS if (value := measure.of(outcome, it))]:
            best, name = min(peers)
            verdicts = [_verdict(measure, outcome, layout, best) for layout in LAYOUTS]
            yield [measure.title, name, *verdicts]


def _cell(measure: Measure, outcome: Outcome, engine: type[Engine]) -> str:
    """A figure, and how many times that of sufdex it is. Bold where a peer does better."""
    value, ours = measure.of(outcome, engine), measure.of(outcome, Sufdex)
    if value is None:
        return measure.excuse(outcome, engine)
    if engine is Sufdex or not ours:
        return measure.written(value)
    text = f"{measure.written(value)} ({number(value / ours)})"
    return f"**{text}**" if value < ours and not engine.is_ours else text


def _details(results: Results, measures: list[Measure]) -> str:
    checked = {it.trial for it in measures} - {"build", "add", "native"}

    def wrong_answers(outcome: Outcome, name: str) -> str:
        wrong, asked = (
            sum(figure(outcome, trial, name, key) or 0 for trial in checked)
            for key in ("wrong", "asked")
        )
        return f"{whole(wrong)} of {whole(asked)}" if asked else ""

    def rows(outcome: Outcome) -> Iterator[list[str]]:
        for engine in ENGINES.values():
            cells = [_cell(measure, outcome, engine) for measure in measures]
            if any(cells):
                note = " (documents)" if engine.counts_documents and "warm" in checked else ""
                wrong = [wrong_answers(outcome, engine.name)] if checked else []
                yield [engine.name + note, *cells, *wrong]

    titles = [it.title for it in measures] + (["Wrong answers"] if checked else [])
    return _markdown(["Corpus", "Engine", *titles], _by_corpus(results, rows))


def tables(results: Results) -> dict[str, str]:
    *_, (corpus, largest) = by_size(results).items()
    standings = [f"On {corpus}", "Best peer that ran", *(it.name for it in LAYOUTS)]
    return {
        "engines": _markdown(["Engine", "Version", "Ran on", "How it is used"], _engines(results)),
        "standings": _markdown(standings, _standings(largest)),
        **{key: _details(results, measures) for key, measures in MEASURES.items()},
    }
