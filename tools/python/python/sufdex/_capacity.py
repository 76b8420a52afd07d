"""How many tasks an executor runs at once, and with how much memory.

`Executor` has no way to ask, so this looks at the executors that it knows. A wrong guess changes
the size of shards, and never an answer.
"""

import logging
import os
import uuid
from collections import Counter
from concurrent.futures import Executor
from typing import Any, NamedTuple

from sufdex import _machine, _native

# With less, a task would close a segment for nearly every document.
LEAST_BYTES_PER_SLOT = 2 << 20


class Capacity(NamedTuple):
    slots: int
    bytes_per_slot: int


def capacity_of(executor: Executor) -> Capacity:
    client = getattr(executor, "_client", None)
    if hasattr(client, "scheduler_info"):
        return _of_cluster(client)
    slots = getattr(executor, "_max_workers", None) or _native.cores()
    memory, address_space = _machine.limits()
    return Capacity(slots, _share(memory // slots, address_space, slots))


def _share(memory: int, address_space: int | None, threads: int) -> int:
    if address_space is not None:
        # Stacks and heaps reserve more than they use.
        memory = min(memory, address_space // 2 // threads)
    return max(memory, LEAST_BYTES_PER_SLOT)


def _of_cluster(client: Any) -> Capacity:
    while not (workers := client.scheduler_info(n_workers=-1)["workers"]):
        _wait_for_a_worker(client)
    # A worker that cannot tell, as for lack of this package, fails its tasks with a better message.
    limits = client.run(_machine.limits, on_error="ignore")
    threads_of_host: Counter[str] = Counter()
    for worker in workers.values():
        threads_of_host[worker["host"]] += worker["nthreads"]

    shares = []
    for address, worker in workers.items():
        memory, address_space = limits.get(address) or (_machine.memory_bytes(), None)
        threads = worker["nthreads"]
        share = (worker["memory_limit"] or 0) // threads or memory // threads_of_host[
            worker["host"]
        ]
        shares.append(_share(share, address_space, threads))
    # Those that were asked for and are still starting will be like the others.
    expected = max(len(workers), len(getattr(client.cluster, "plan", ())))
    return Capacity(threads_of_host.total() * expected // len(workers), min(shares))


def _wait_for_a_worker(client: Any) -> None:
    logging.getLogger("sufdex").warning("the cluster has no workers yet; waiting for one")
    # An adaptive cluster starts none until it has a task.
    task = client.submit(os.getpid, key=f"sufdex-wait-{uuid.uuid4().hex}")
    try:
        task.result()
    finally:
        task.cancel()
