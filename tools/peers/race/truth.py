"""The right answers. They come from the Pat layout, so each peer that agrees also checks that."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import sufdex
from race.corpora import Corpus
from race.engines import ENGINES
from race.engines.base import Engine
from race.engines.ours import Sufdex
from race.results import FAILED, Outcome

RARE_HITS, RARE_PATTERNS = 10, 60
# Beyond this, reading the corpus is quicker than listing the hits.
MOST_LISTED_HITS = 100_000


class Truth:
    """It opens the index only briefly, since pages that it mapped could not be made cold."""

    def __init__(self, corpus: Corpus, work: Path) -> None:
        self._corpus = corpus
        self._folder = Sufdex(corpus, work).folder
        self._documents: dict[bytes, int] = {}

    def hits(self, patterns: list[bytes]) -> list[int]:
        with sufdex.Index(self._folder) as index:
            return [index.count(it) for it in patterns]

    def documents(self, patterns: list[bytes]) -> list[int]:
        frequent = {}
        with sufdex.Index(self._folder) as index:
            for pattern in set(patterns) - set(self._documents):
                if index.count(pattern) > MOST_LISTED_HITS:
                    frequent[pattern] = 0
                else:
                    self._documents[pattern] = len({hit.name for hit in index.locate(pattern)})
        for text in map(Path.read_bytes, self._corpus.sizes if frequent else []):
            for pattern in frequent:
                frequent[pattern] += pattern in text
        self._documents |= frequent
        return [self._documents[it] for it in patterns]

    @cached_property
    def rare_patterns(self) -> list[bytes]:
        patterns = self._corpus.patterns(2000)
        counted = zip(patterns, self.hits(patterns), strict=True)
        return [pattern for pattern, hits in counted if hits <= RARE_HITS][:RARE_PATTERNS]

    def mark(self, trial: str, figures: dict[str, Any], engines: list[Engine]) -> None:
        """Replaces each engine's pairs of pattern and answer by how many there are, and wrong."""
        given = {
            engine: own.pop("answers")
            for engine in engines
            if isinstance(own := figures.get(engine.name), dict) and "answers" in own
        }
        for engine, pairs in given.items():
            patterns = [pattern.encode() for pattern, _ in pairs]
            if trial == "search":
                lines = dict(next(it for ours, it in given.items() if ours.key == Sufdex.key))
                pairs = [it for it in pairs if it[0] in lines]
                right = [lines[pattern] for pattern, _ in pairs]
            elif trial == "remote" or engine.counts_documents:
                right = self.documents(patterns)
            else:
                right = self.hits(patterns)
            wrong = sum(it != answer for it, (_, answer) in zip(right, pairs, strict=True))
            figures[engine.name] |= {"asked": len(pairs), "wrong": wrong}


def faults(outcome: Outcome) -> Iterator[str]:
    """What makes the figures unfit to publish."""
    trials = {trial: it for trial, it in outcome.items() if isinstance(it, dict)}
    for engine in ENGINES.values():
        for trial, figures in trials.items():
            own = figures.get(engine.name)
            if engine.is_ours and own == FAILED:
                yield f"{engine.name} failed in the trial {trial}"
            if engine.must_agree and isinstance(own, dict) and own.get("wrong"):
                yield f"{own['wrong']} answers of {engine.name} differ in the trial {trial}"
