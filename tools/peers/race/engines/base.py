"""What the race asks of a contestant. A method that gives None stands for what it cannot do."""

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, TypeAlias

from race.corpora import Corpus

BINARIES = Path(__file__).parents[4] / "target" / "release"

Command: TypeAlias = list[str | bytes | Path]
Counter: TypeAlias = Callable[[bytes], int]
Adder: TypeAlias = Callable[[str, bytes], object]


class Engine:
    name: ClassVar[str]
    has_index: ClassVar[bool] = True

    def __init__(self, corpus: Corpus, folder: Path) -> None:
        self.corpus = corpus
        self.folder = folder

    def build_command(self) -> Command | None:
        """Without one, `build` is called in a process of its own."""
        return None

    def build(self) -> None:
        raise NotImplementedError

    def files(self) -> list[Path]:
        """Those that a query may read."""
        return [path for path in self.folder.rglob("*") if path.is_file()]

    def size(self) -> int:
        return sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file())

    def counter(self, is_warm: bool) -> Counter | None:
        """Opens the index within this process."""
        return None

    def search_command(self, literal: bytes) -> Command | None:
        """Prints path:line:text for each line with the literal."""
        return None

    def adder(self) -> Adder | None:
        """Adds a document so that it is found at once, and durably if the engine can."""
        return None
