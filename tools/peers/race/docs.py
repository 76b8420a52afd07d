"""Puts the tables and the plot in their places in docs/performance.md."""

import re

from race.engines.base import ROOT
from race.plot import draw
from race.results import Results
from race.tables import tables

CORPORA = ["code", "core", "kernel"]
DOCS = ROOT / "docs"


def rewrite(results: Results) -> None:
    shown = {name: results[name] for name in CORPORA if name in results}
    if not shown:
        return
    page = DOCS / "performance.md"
    text = page.read_text()
    for key, table in tables(shown).items():
        place = rf"(<!-- race: {key} -->\n).*?(<!-- end -->)"
        text, found = re.subn(place, rf"\g<1>{table}\g<2>", text, flags=re.DOTALL)
        if found != 1:
            raise ValueError(f"{page} has no place for the table {key}")
    page.write_text(text)
    draw(shown, DOCS / "growth.svg")
