"""The text and its suffix array from libsais, in two files. Warm counts are timed in Rust."""

import os
import sys
import tomllib
from bisect import bisect_left, bisect_right

from race.engines.base import BINARIES, ROOT, Command, Counter, Engine

PROGRAM = BINARIES / "examples" / "suffix_array"
ENTRY_BYTES = 4


class SuffixArray(Engine):
    key, name = "suffix-array", "suffix array"
    usage = (
        "libsais on one thread, 4 bytes an entry. Binary search: by `pread` when cold, and in "
        "memory when warm."
    )

    def prepare(self) -> str:
        PROGRAM.stat()
        packages = tomllib.loads((ROOT / "Cargo.lock").read_text())["package"]
        return next(f"libsais crate {it['version']}" for it in packages if it["name"] == "libsais")

    def build_command(self) -> Command:
        paths = self.folder.with_suffix(".list")
        paths.write_bytes(b"".join(bytes(path) + b"\0" for path in self.corpus.sizes))
        return [PROGRAM, "build", paths, self.folder]

    def counter(self, is_warm: bool) -> Counter | None:
        if is_warm:
            return None
        text, order = (open(self.folder / name, "rb") for name in ("text", "order"))
        for file in (text, order):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        ranks = range(os.fstat(text.fileno()).st_size)

        def count(pattern: bytes) -> int:
            def suffix(rank: int) -> bytes:
                entry = os.pread(order.fileno(), ENTRY_BYTES, rank * ENTRY_BYTES)
                return os.pread(text.fileno(), len(pattern), int.from_bytes(entry, sys.byteorder))

            # Both searches take the same path until they meet a hit, and so share those pages.
            end = bisect_right(ranks, pattern, key=suffix)
            return end - bisect_left(ranks, pattern, key=suffix)

        return count
