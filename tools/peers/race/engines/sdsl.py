"""sdsl's FM-index, through the C functions of sdsl.cpp. It works only in memory."""

import ctypes
import subprocess
import weakref
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from race.engines.base import ROOT, Counter, Engine, debian_version

SOURCE = ROOT / "tools" / "peers" / "sdsl.cpp"


class Sdsl(Engine):
    key = name = "sdsl"
    usage = (
        "The FM-index `csa_wt<wt_huff<rrr_vector<127>>,32,64>`, which stands in for the text. "
        "In memory only: opening reads all of it."
    )
    is_in_memory = True

    @property
    def _library_path(self) -> Path:
        return self.work / "fm_index.so"

    @cached_property
    def _library(self) -> ctypes.CDLL:
        library = ctypes.CDLL(str(self._library_path))
        library.fm_build.restype = ctypes.c_bool
        library.fm_open.restype = ctypes.c_void_p
        library.fm_count.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t]
        library.fm_count.restype = ctypes.c_uint64
        library.fm_close.argtypes = [ctypes.c_void_p]
        return library

    def prepare(self) -> str:
        version, path = debian_version("libsdsl-dev"), self._library_path
        if not path.exists() or path.stat().st_mtime < SOURCE.stat().st_mtime:
            flags = ["-O3", "-DNDEBUG", "-march=native", "-shared", "-fPIC", "-Wl,-Bsymbolic"]
            libraries = ["-lsdsl", "-ldivsufsort", "-ldivsufsort64"]
            subprocess.run(["c++", *flags, SOURCE, "-o", path, *libraries], check=True)
        return version

    def build(self) -> None:
        with TemporaryDirectory(dir=self.folder) as scratch:
            text, index = Path(scratch, "text"), self.folder / "index"
            with open(text, "wb") as file:
                # sdsl takes no zeros, so they become ones, and no pattern has either.
                for path in self.corpus.sizes:
                    file.write(path.read_bytes().replace(b"\0", b"\1") + b"\1")
            if not self._library.fm_build(bytes(text), bytes(text.parent), bytes(index)):
                raise OSError(f"sdsl cannot write {index}")

    def counter(self, is_warm: bool) -> Counter:
        index = self._library.fm_open(bytes(self.folder / "index"))
        if not index:
            raise OSError(f"sdsl cannot read {self.folder}")
        fm_count = self._library.fm_count

        def count(pattern: bytes) -> int:
            return int(fm_count(index, pattern, len(pattern)))

        weakref.finalize(count, self._library.fm_close, index)
        return count
