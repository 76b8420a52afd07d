"""What the race keeps, and how its figures are written."""

from typing import Any, TypeAlias

# A trial's name, then an engine's, lead to its figures, or to a text that says why it has none.
Outcome: TypeAlias = dict[str, Any]
# The outcome on each corpus.
Results: TypeAlias = dict[str, Outcome]

FAILED = "failed"


def figure(outcome: Outcome, trial: str, name: str, key: str) -> float | None:
    figures = outcome.get(trial, {}).get(name)
    return figures.get(key) if isinstance(figures, dict) else None


def by_size(results: Results) -> dict[str, Outcome]:
    """From the smallest corpus up, each under its label."""
    ordered = sorted(results.items(), key=lambda it: it[1]["bytes"])
    return {f"{name}, {it['bytes'] / 1e6:,.0f} MB": it for name, it in ordered}


def number(value: float) -> str:
    if 0 < value < 0.1:
        return f"{value:.2g}"
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{number(seconds * scale)} {unit}"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:,.0f} MiB"


def megabytes(size: float) -> str:
    return f"{number(size / 1e6)} MB"


hundredths = "{:.2f}".format
whole = "{:,.0f}".format
