"""Each contestant, as its own documentation says to use it."""

from race.engines.base import Engine
from race.engines.commands import Codesearch, Ripgrep
from race.engines.in_sqlite import Fts5, SufdexInSqlite
from race.engines.infinigram import Infinigram
from race.engines.lance_fm import Lance
from race.engines.ours import Sufdex, SufdexCompact, SufdexSparse, SufdexTiny
from race.engines.sdsl import Sdsl
from race.engines.suffix_array import SuffixArray

_OURS = [Sufdex, SufdexSparse, SufdexCompact, SufdexTiny, SufdexInSqlite]
_PEERS = [Infinigram, SuffixArray, Lance, Sdsl, Fts5, Codesearch, Ripgrep]
ENGINES: dict[str, type[Engine]] = {engine.key: engine for engine in [*_OURS, *_PEERS]}
