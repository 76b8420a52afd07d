"""infini-gram: a suffix array on disk, here over bytes."""

import os
import struct
from argparse import Namespace
from importlib.metadata import version

import psutil

from race.engines.base import Counter, Engine


class Infinigram(Engine):
    key = name = "infini-gram"
    usage = (
        "One shard of bytes, with all cores and free memory. It prefetches when cold, and not when "
        "warm."
    )

    def prepare(self) -> str:
        return version("infini-gram")

    def build(self) -> None:
        from infini_gram import indexing

        # Its own first step reads only JSON Lines of UTF-8. These are the files that it writes.
        with (
            open(self.folder / "tokenized.0", "wb") as text,
            open(self.folder / "offset.0", "wb") as starts,
        ):
            for path in self.corpus.sizes:
                starts.write(struct.pack("<Q", text.tell()))
                text.write(b"\xff" + path.read_bytes())
        one_shard = {"shards": 1, "workers": 1, "worker_id": 0, "token_width": 1}
        machine = {"cpus": os.cpu_count(), "mem": psutil.virtual_memory().available >> 30}
        folder = str(self.folder)
        indexing.build_sa(Namespace(save_dir=folder, temp_dir=folder, **one_shard, **machine))

    def counter(self, is_warm: bool) -> Counter:
        from infini_gram.engine import InfiniGramEngine

        # Prefetching helps on a disk, and only costs time once the pages are cached.
        depths = {f"{file}_prefetch_depth": 0 for file in ("ds", "sa", "od") if is_warm}
        engine = InfiniGramEngine(
            str(self.folder), eos_token_id=0, vocab_size=255, token_dtype="u8", **depths
        )
        return lambda pattern: int(engine.count(list(pattern))["count"])
