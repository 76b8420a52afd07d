"""The results as tables and a plot, in their places in docs/performance.md."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib.pyplot as plt

from race.engines import ENGINES

CORPORA = ["code", "core", "kernel"]
STOPPED = "stopped"
DOCS = Path(__file__).parents[3] / "docs"

Results: TypeAlias = dict[str, dict[str, Any]]
# The cells of one engine's row, from the results of one corpus. Empty for no row.
Cells: TypeAlias = Callable[[dict[str, Any], str], list[str]]


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def _time(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{_number(seconds * scale)} {unit}"


def _against_ours(trial: dict[str, Any], name: str, key: str) -> str:
    """A time, and how many times as long as that of sufdex it is."""
    if not isinstance(trial.get(name), dict):
        return trial.get(name) or ""
    ratio = "" if name == "sufdex" else f" ({_number(trial[name][key] / trial['sufdex'][key])})"
    return _time(trial[name][key]) + ratio


def _build(results: dict[str, Any], name: str) -> list[str]:
    build, total = results["build"].get(name), results["bytes"]
    if not isinstance(build, dict):
        return [f"stopped at {results['limit']:.0f} s"] if build else []
    return [
        _against_ours(results["build"], name, "seconds"),
        f"{_number(total / build['seconds'] / 1e6)} MB/s",
        f"{build['memory'] / 2**20:,.0f} MiB",
        f"{build['size'] / total:.2f}",
    ]


def _count(results: dict[str, Any], name: str) -> list[str]:
    cold = results["cold"].get(name)
    if not isinstance(cold, dict):
        return [cold] if cold else []
    native = results.get("native")
    native = {key: {"s": it} for key, it in native.items()} if isinstance(native, dict) else {}
    return [
        _number(cold["pages"]),
        _against_ours(results["cold"], name, "seconds"),
        _time(cold["opening"]),
        _against_ours(results["warm"], name, "seconds"),
        _against_ours(native, name, "s"),
    ]


def _search(results: dict[str, Any], name: str) -> list[str]:
    trial = results["search"]
    if not isinstance(trial.get(name), dict):
        return [trial[name]] if trial.get(name) else []
    pairs = list(zip(trial["sufdex"]["answers"], trial[name]["answers"], strict=False))
    missed = f"{sum(found < wanted for wanted, found in pairs)} of {len(pairs)}"
    return [_against_ours(trial, name, "warm"), _against_ours(trial, name, "cold"), missed]


def _add(results: dict[str, Any], name: str) -> list[str]:
    trial = results["add"]
    if not isinstance(trial.get(name), dict):
        return [trial[name]] if trial.get(name) else []
    return [_against_ours(trial, name, "seconds"), _time(trial[name]["longest"])]


TABLES: dict[str, tuple[list[str], Cells]] = {
    "build": (["Time", "Rate", "Peak memory", "Size over text"], _build),
    "count": (["Pages", "Cold", "Opening", "Warm, from Python", "Warm, from Rust"], _count),
    "search": (["Warm", "Cold", "Searches that missed lines"], _search),
    "add": (["Median", "Longest"], _add),
}


def _rows(results: Results, titles: list[str], cells: Cells) -> Iterator[list[str]]:
    yield ["Corpus", "Engine", *titles]
    yield ["---"] * (2 + len(titles))
    for corpus in sorted(results, key=lambda it: results[it]["bytes"]):
        label = f"{corpus}, {results[corpus]['bytes'] / 1e6:,.0f} MB"
        for name in ENGINES:
            if row := cells(results[corpus], name):
                yield [label, name, *row, *[""] * (len(titles) - len(row))]
                label = ""


def tables(results: Results) -> dict[str, str]:
    return {
        key: "".join(f"| {' | '.join(row)} |\n" for row in _rows(results, *table))
        for key, table in TABLES.items()
    }


# The trial and the figure of each panel, its title, and what the figure is multiplied by.
PANELS = [
    ("build", "seconds", "Build, seconds", 1),
    ("build", "memory", "Build, peak MiB", 2**-20),
    ("build", "size", "Size, MB", 1e-6),
    ("cold", "pages", "Cold count, pages", 1),
    ("cold", "seconds", "Cold count, ms", 1e3),
    ("search", "warm", "Warm search process, ms", 1e3),
]


def _draw(results: Results, path: Path) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "sufdex"})
    figure, grid = plt.subplots(2, 3, figsize=(10, 6.5), layout="constrained")
    corpora = sorted(results.values(), key=lambda it: it["bytes"])
    sizes, lines = [it["bytes"] / 1e6 for it in corpora], {}
    for axes, (trial, key, title, scale) in zip(grid.flat, PANELS, strict=True):
        for color, name in enumerate(ENGINES):
            found = [it[trial].get(name) for it in corpora]
            values = [it[key] * scale if isinstance(it, dict) else float("nan") for it in found]
            [lines[name]] = axes.loglog(sizes, values, marker="o", color=f"C{color}")
        axes.set_title(title)
        axes.set_xticks(sizes, [f"{size:,.0f} MB" for size in sizes])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    figure.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=4)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def rewrite_docs(results: Results) -> None:
    shown = {name: results[name] for name in CORPORA if name in results}
    page = DOCS / "performance.md"
    text = page.read_text()
    for key, table in tables(shown).items():
        place = rf"(<!-- race: {key} -->\n).*?(<!-- end -->)"
        text, found = re.subn(place, rf"\g<1>{table}\g<2>", text, flags=re.DOTALL)
        if found != 1:
            raise ValueError(f"{page} has no place for the table {key}")
    page.write_text(text)
    _draw(shown, DOCS / "growth.svg")
