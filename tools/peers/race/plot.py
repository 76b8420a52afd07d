"""How each cost grows with the corpus, as a picture."""

from itertools import cycle
from math import nan
from pathlib import Path

import matplotlib.pyplot as plt

from race.engines import ENGINES
from race.results import Results, by_size, figure

COLORS = [*(f"C{number}" for number in range(10)), "black"]
# The trial and the figure of each panel, its title, and what the figure is multiplied by.
PANELS = [
    ("build", "seconds", "Build, seconds", 1),
    ("build", "memory", "Build, peak MiB", 2**-20),
    ("build", "size", "Size over text", 1),
    ("cold", "pages", "Cold count, pages", 1),
    ("cold", "both", "Opening and a cold count, ms", 1e3),
    ("search", "warm", "Warm search process, ms", 1e3),
]


def draw(results: Results, path: Path) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "sufdex"})
    picture, grid = plt.subplots(2, 3, figsize=(10, 6.5), layout="constrained")
    outcomes = by_size(results).values()
    sizes, lines = [it["bytes"] / 1e6 for it in outcomes], {}
    for axes, (trial, key, title, scale) in zip(grid.flat, PANELS, strict=True):
        axes.set(title=title, xscale="log", yscale="log")
        for color, engine in zip(cycle(COLORS), ENGINES.values()):
            if any(engine.name in it["versions"] for it in outcomes):
                values = [(figure(it, trial, engine.name, key) or nan) * scale for it in outcomes]
                style = "o-" if engine.is_ours else "s--"
                [lines[engine.name]] = axes.plot(sizes, values, style, color=color)
        axes.set_xticks(sizes, [f"{size:,.0f} MB" for size in sizes])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    picture.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=6)
    picture.savefig(path, metadata={"Date": None, "Creator": None})
