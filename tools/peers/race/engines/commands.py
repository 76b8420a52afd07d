"""The peers that are only commands, and that read the corpus itself."""

import os
import shutil
import subprocess
from functools import cached_property
from pathlib import Path

from race.corpora import Corpus
from race.engines.base import Adder, Command, Engine, debian_version, output_of

LEAST_RIPGREP, PINNED_RIPGREP = 15, "15.1.0"


class Codesearch(Engine):
    key = name = "codesearch"
    usage = (
        "`cindex` and `csearch`. Its index does not hold the text, and it reads the files that may "
        "match."
    )
    must_agree = False  # It leaves out files that do not look like source.

    def __init__(self, corpus: Corpus, work: Path) -> None:
        super().__init__(corpus, work)
        os.environ["CSEARCHINDEX"] = str(self.folder / "index")

    def prepare(self) -> str:
        return debian_version("codesearch")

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


def _ripgrep_version(program: str | Path) -> str:
    return output_of(program, "--version").split()[1]


class Ripgrep(Engine):
    key = name = "ripgrep"
    usage = "No index."
    has_index = False

    @cached_property
    def _program(self) -> Path:
        found = shutil.which("rg")
        if found and int(_ripgrep_version(found).split(".")[0]) >= LEAST_RIPGREP:
            return Path(found)
        return self.work / "ripgrep" / PINNED_RIPGREP / "bin" / "rg"

    def prepare(self) -> str:
        if not self._program.exists():
            install = ["cargo", "install", "--locked", f"ripgrep@{PINNED_RIPGREP}"]
            subprocess.run([*install, "--root", self._program.parents[1]], check=True)
        return _ripgrep_version(self._program)

    def files(self) -> list[Path]:
        return list(self.corpus.sizes)

    def search_command(self, literal: bytes) -> Command:
        return [self._program, "--no-config", "-uuuaHnF", "-e", literal, self.corpus.folder]
