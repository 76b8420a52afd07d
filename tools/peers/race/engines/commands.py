"""The peers that are only commands, and that read the corpus itself."""

import os
import subprocess
from pathlib import Path

from race.corpora import Corpus
from race.engines.base import Adder, Command, Engine


class Codesearch(Engine):
    name = "codesearch"

    def __init__(self, corpus: Corpus, folder: Path) -> None:
        super().__init__(corpus, folder)
        os.environ["CSEARCHINDEX"] = str(folder / "index")

    def build_command(self) -> Command:
        return ["cindex", "-reset", self.corpus.folder]

    def files(self) -> list[Path]:
        return [*super().files(), *self.corpus.sizes]

    def search_command(self, literal: bytes) -> Command:
        escaped = b"".join(b"\\x%02x" % byte for byte in literal)
        return ["csearch", "-n", escaped]

    def adder(self) -> Adder:
        def add(name: str, text: bytes) -> None:
            (self.folder / name).write_bytes(text)
            subprocess.run(["cindex", self.folder / name], check=True, capture_output=True)

        return add


class Ripgrep(Engine):
    name = "ripgrep"
    has_index = False

    def files(self) -> list[Path]:
        return list(self.corpus.sizes)

    def search_command(self, literal: bytes) -> Command:
        return ["rg", "--no-config", "-uuuaHnF", "-e", literal, self.corpus.folder]
