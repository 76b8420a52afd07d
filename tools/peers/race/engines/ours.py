"""sufdex, with its defaults."""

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
