"""Real text, from Debian's packages."""

import gzip
import lzma
import os
import random
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

PATTERN_BYTES = 20


class Corpus:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def sizes(self) -> dict[Path, int]:
        paths = sorted(self.folder.rglob("*"))
        return {it: it.stat().st_size for it in paths if it.is_file() and not it.is_symlink()}

    def pieces(self, count: int, size: int) -> list[bytes]:
        """From random places, so that frequent ones come as often as they stand in the text."""
        rng, pieces = random.Random(size), []
        for path in rng.choices(list(self.sizes), list(self.sizes.values()), k=count):
            with open(path, "rb") as file:
                file.seek(rng.randrange(max(1, self.sizes[path] - size)))
                pieces.append(file.read(size))
        return pieces

    def patterns(self, count: int) -> list[bytes]:
        """Printable ones, which every peer takes."""
        pieces = self.pieces(8 * count, PATTERN_BYTES)
        return [it for it in pieces if re.fullmatch(rb"[ -~]{%d}" % PATTERN_BYTES, it)][:count]


def _unpack(package: str, scratch: Path) -> Path:
    subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
    [archive] = scratch.glob(f"{package}_*.deb")
    subprocess.run(["dpkg-deb", "-x", archive, scratch / package], check=True)
    return scratch / package


def _kernel(target: Path, scratch: Path) -> None:
    [archive] = _unpack("linux-source-6.1", scratch).rglob("linux-source-6.1.tar.xz")
    subprocess.run(["tar", "xf", archive, "-C", target, "--strip-components=1"], check=True)


def _part_of_kernel(is_wanted: Callable[[str], bool]) -> Callable[[Path, Path], None]:
    def make(target: Path, scratch: Path) -> None:
        kernel = fetch("kernel", scratch.parent).folder
        for entry in kernel.iterdir():
            if entry.is_dir() and is_wanted(entry.name):
                shutil.copytree(entry, target / entry.name, symlinks=True, copy_function=os.link)

    return make


def _english(target: Path, scratch: Path) -> None:
    [archive] = _unpack("dict-gcide", scratch).rglob("gcide.dict.dz")
    text = gzip.decompress(archive.read_bytes()).decode("latin-1")
    (target / "english.txt").write_bytes(text.encode())


def _xml(target: Path, scratch: Path) -> None:
    [main] = _unpack("unicode-cldr-core", scratch).rglob("common/main")
    main.rename(target / "cldr")
    [archive] = _unpack("kanjidic-xml", scratch).rglob("kanjidic2.xml.gz")
    (target / archive.stem).write_bytes(gzip.decompress(archive.read_bytes()))


def _dna(target: Path, scratch: Path) -> None:
    for archive in _unpack("ragout-examples", scratch).rglob("*.fasta.gz"):
        (target / archive.stem).write_bytes(gzip.decompress(archive.read_bytes()))
    for archive in _unpack("kleborate-examples", scratch).rglob("*.fna.xz"):
        path = (target / archive.stem).with_suffix(".fasta")
        path.write_bytes(lzma.decompress(archive.read_bytes()))


MAKERS = {
    "code": _part_of_kernel(lambda name: name in {"fs", "kernel", "mm", "net"}),
    "core": _part_of_kernel(lambda name: name != "drivers"),
    "kernel": _kernel,
    "english": _english,
    "xml": _xml,
    "dna": _dna,
}


def fetch(name: str, parent: Path) -> Corpus:
    """The corpus in `parent`, which is made if it is not there."""
    if not (parent / name).exists():
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent) as scratch:
            unfinished = Path(scratch, "corpus")
            unfinished.mkdir()
            MAKERS[name](unfinished, Path(scratch))
            unfinished.rename(parent / name)
    return Corpus(parent / name)
