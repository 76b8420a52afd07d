"""What the race asks of a contestant. A method that gives None stands for what it cannot do."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, TypeAlias

from race.corpora import Corpus

ROOT = Path(__file__).parents[4]
BINARIES = ROOT / "target" / "release"

Command: TypeAlias = list[str | bytes | Path]
Counter: TypeAlias = Callable[[bytes], int]
Adder: TypeAlias = Callable[[str, bytes], object]


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


def debian_version(package: str) -> str:
    return output_of("dpkg-query", "--show", "--showformat=${Version}", package)


class Engine:
    key: ClassVar[str]
    """For the command line, and its folder."""
    name: ClassVar[str]
    usage: ClassVar[str]
    is_ours: ClassVar[bool] = False
    has_index: ClassVar[bool] = True
    is_in_memory: ClassVar[bool] = False
    counts_documents: ClassVar[bool] = False
    """Its counter gives the documents that have the pattern, and not the hits."""
    must_agree: ClassVar[bool] = True
    """Otherwise, an answer that differs is reported and does not fail the race."""

    def __init__(self, corpus: Corpus, work: Path) -> None:
        self.corpus = corpus
        self.work = work
        self.folder = work / "indexes" / self.key

    def prepare(self) -> str:
        """Gets its program ready, and returns the version."""
        raise NotImplementedError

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

    def counter_for_one(self) -> Counter | None:
        """Opens the index for one count, if there is another way to do that."""
        return None

    def search_command(self, literal: bytes) -> Command | None:
        """Prints path:line:text for each line with the literal."""
        return None

    def adder(self) -> Adder | None:
        """Adds a document so that it is found at once, and durably if the engine can."""
        return None


class BucketEngine(Engine):
    """One that also answers from object storage. The variables `AWS_*` say where that is."""

    def publish(self, url: str) -> None:
        raise NotImplementedError

    def document_counter(self, url: str) -> Counter:
        raise NotImplementedError
