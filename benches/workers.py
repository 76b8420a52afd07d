"""How a build on Dask scales from one single-threaded worker to two: workers.py CORPUS"""

import statistics
import sys
import tempfile
import time

from distributed import Client, LocalCluster

import sufdex

ROUNDS = 3


def seconds_to_build(corpus: str, workers: int) -> tuple[float, sufdex.Info]:
    cluster = LocalCluster(
        host="127.0.0.1", n_workers=workers, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )
    client = Client(cluster)
    with cluster, client, tempfile.TemporaryDirectory() as folder:
        executor = client.get_executor()
        start = time.perf_counter()
        sufdex.build(folder, corpus, executor=executor, all=True, progress=False)
        return time.perf_counter() - start, sufdex.Index(folder).info()


def main(corpus: str) -> None:
    rounds = [[seconds_to_build(corpus, workers) for workers in (1, 2)] for _ in range(ROUNDS)]
    medians = [statistics.median(runs[at][0] for runs in rounds) for at in (0, 1)]
    for workers, seconds, (_, info) in zip((1, 2), medians, rounds[0], strict=True):
        rate = info.text_bytes / seconds / 1e6
        print(f"workers: {workers}, segments: {info.segments}, {seconds:.1f} s, {rate:.1f} MB/s")
    print(f"two are {medians[0] / medians[1]:.2f} times as fast")


if __name__ == "__main__":
    main(sys.argv[1])
