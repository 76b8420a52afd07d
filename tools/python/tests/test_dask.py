"""A real cluster of worker processes."""

import os
import signal
from contextlib import contextmanager

import pytest
from conftest import answers, loaded_locally, write_corpus
from distributed import Client, LocalCluster

import sufdex
from sufdex import _machine, _native
from sufdex._capacity import capacity_of


@contextmanager
def client_of(workers, memory_limit):
    cluster = LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        memory_limit=memory_limit,
        dashboard_address=None,
        # Without a dashboard, the scheduler would still serve HTTP on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def client():
    with client_of(2, "1GiB") as client:
        yield client


def test_a_worker_that_is_killed_in_mid_build_changes_no_answer(client, tmp_path, monkeypatch):
    # The workers were started in another folder.
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path / "corpus", files=24, size=1_000_000)
    assert capacity_of(client.get_executor()) == (2, 1 << 30)
    victim = min(client.run(os.getpid).values())
    killed = []

    def kill_when_both_are_building(_):
        if not killed and len(list(tmp_path.glob("built/*/run-*/*/index/*.segment"))) == 2:
            os.kill(victim, signal.SIGKILL)
            killed.append(sufdex.Index("built").info().documents)

    report = sufdex.build(
        "built",
        ["corpus"],
        executor=client.get_executor(),
        shard_bytes=4_000_000,
        progress=kill_when_both_are_building,
    )
    assert killed == [0]
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()
    assert (report, answers("built")) == loaded_locally(tmp_path, ["corpus"])
    assert not (tmp_path / "built" / "sufdex.build").exists()

    index = sufdex.Index("built")
    assert client.submit(index.count, "eta").result() == index.count("eta")


def test_a_task_sees_what_its_sender_had_and_only_workers_open_the_index(
    client, index, monkeypatch
):
    # The scheduler runs in this process.
    monkeypatch.setattr(_native, "Handle", None)
    # While a future lives, Dask answers a task of the same key from it.
    futures = []
    for number in range(4):
        futures.append(client.submit(index.count, "ana"))
        assert futures[-1].result() == 2 * number
        assert client.submit(index.count, "ana").key == futures[-1].key
        index.add(str(number), "banana")


def test_a_cluster_without_workers_is_sized_from_its_first():
    with client_of(0, "768MiB") as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
        assert capacity_of(client.get_executor()) == (1, 768 << 20)


def test_a_worker_without_a_limit_is_sized_from_its_own_machine(monkeypatch):
    memory = _machine.memory_bytes()
    with client_of(1, 0) as client:
        monkeypatch.setattr(os, "sysconf", lambda _: 4096)
        assert capacity_of(client.get_executor()) == (1, memory)
