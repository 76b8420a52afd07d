"""A real cluster of worker processes."""

import os
import signal

import pytest
from conftest import answers, loaded_locally, write_corpus
from distributed import Client, LocalCluster

import sufdex
from sufdex._capacity import capacity_of


@pytest.fixture
def client():
    cluster = LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        memory_limit="1GiB",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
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
