"""Each contestant, as its own documentation says to use it."""

from race.engines.base import Engine
from race.engines.commands import Codesearch, Ripgrep
from race.engines.fts5 import Fts5
from race.engines.infinigram import Infinigram
from race.engines.ours import Sufdex, SufdexSparse, SufdexStatic
from race.engines.suffix_array import SuffixArray

_ALL = [Sufdex, SufdexStatic, SufdexSparse, Infinigram, SuffixArray, Fts5, Codesearch, Ripgrep]
ENGINES: dict[str, type[Engine]] = {engine.name: engine for engine in _ALL}
