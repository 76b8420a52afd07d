"""How many tasks an executor runs at once, and with how much memory.

`Executor` has no way to ask, so this looks at the executors that it knows. A wrong guess changes
the size of shards, and never an answer.
"""

import os
from concurrent.futures import Executor
from typing import NamedTuple


class Capacity(NamedTuple):
    slots: int
    bytes_per_slot: int


def _machine_bytes() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def capacity_of(executor: Executor) -> Capacity:
    client = getattr(executor, "_client", None)
    if hasattr(client, "scheduler_info") and client is not None:
        workers = client.scheduler_info(n_workers=-1)["workers"].values()
        shares = [(it["memory_limit"] or _machine_bytes()) // it["nthreads"] for it in workers]
        if shares:
            return Capacity(sum(it["nthreads"] for it in workers), min(shares))
    slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    return Capacity(slots, _machine_bytes() // slots)
