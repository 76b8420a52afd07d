"""An exact substring index that lives on disk, takes updates, and counts its page reads.

Start at `Index`. `build` loads a corpus on many processes or machines.
"""

from sufdex import sqlite
from sufdex._batch import Batch
from sufdex._build import build
from sufdex._index import Index
from sufdex._indexes import Indexes
from sufdex._mirror import watch
from sufdex._native import VERSION, DamagedError, InputError
from sufdex._options import (
    BuildOptions,
    ExportOptions,
    InputOptions,
    ListOptions,
    MatchOptions,
    Options,
    OverlapOptions,
    OverlapReportOptions,
    SearchOptions,
)
from sufdex._queries import last_io, read_patterns
from sufdex._records import (
    ByteCounts,
    Changes,
    Copied,
    Coverage,
    Document,
    Explanation,
    Exported,
    Field,
    Hit,
    Info,
    IoCounts,
    Line,
    LoadWarning,
    NextBytes,
    NextTokens,
    Node,
    PageVisit,
    Probability,
    Progress,
    Published,
    Repeat,
    Report,
    Span,
)
from sufdex._results import Results
from sufdex._snapshot import Snapshot

__version__: str = VERSION

__all__ = [
    "Batch",
    "BuildOptions",
    "ByteCounts",
    "Changes",
    "Copied",
    "Coverage",
    "DamagedError",
    "Document",
    "Explanation",
    "ExportOptions",
    "Exported",
    "Field",
    "Hit",
    "Index",
    "Indexes",
    "Info",
    "InputError",
    "InputOptions",
    "IoCounts",
    "Line",
    "ListOptions",
    "LoadWarning",
    "MatchOptions",
    "NextBytes",
    "NextTokens",
    "Node",
    "Options",
    "OverlapOptions",
    "OverlapReportOptions",
    "PageVisit",
    "Probability",
    "Progress",
    "Published",
    "Repeat",
    "Report",
    "Results",
    "SearchOptions",
    "Snapshot",
    "Span",
    "build",
    "last_io",
    "read_patterns",
    "sqlite",
    "watch",
]
