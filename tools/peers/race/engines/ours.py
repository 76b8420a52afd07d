"""sufdex, with its defaults."""

from pathlib import Path

import sufdex
from race.engines.base import BINARIES, Adder, Command, Counter, Engine

SUFDEX = BINARIES / "sufdex"


class Sufdex(Engine):
    name = "sufdex"

    def build_command(self) -> Command:
        return [SUFDEX, "build", self.folder, self.corpus.folder, "--all", "--raw", "-q"]

    def counter(self, is_warm: bool) -> Counter:
        return sufdex.Index(self.folder).count

    def search_command(self, literal: bytes) -> Command:
        return [SUFDEX, "search", self.folder, "-e", literal]

    def adder(self) -> Adder:
        return sufdex.Index(self.folder).add


class SufdexSparse(Sufdex):
    name = "sufdex, sparse"

    def build_command(self) -> Command:
        return [*super().build_command(), "--layout", "sparse"]


class SufdexStatic(Engine):
    """The same program and index, linked so that it starts without the dynamic loader."""

    name = "sufdex, static"
    has_index = False

    def files(self) -> list[Path]:
        return list(self.folder.with_name(Sufdex.__name__).iterdir())

    def search_command(self, literal: bytes) -> Command:
        index = self.folder.with_name(Sufdex.__name__)
        return [BINARIES / "sufdex-static", "search", index, "-e", literal]
