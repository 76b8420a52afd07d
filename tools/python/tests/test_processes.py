"""Signals, threads and forks."""

import multiprocessing
import os
import random
import signal
import threading

import pytest
from conftest import write_corpus

import sufdex

pytestmark = pytest.mark.usefixtures("no_garbage")


def test_ctrl_c_stops_a_load_and_the_index_stays_usable(index, tmp_path):
    (tmp_path / "large").write_bytes(random.Random(1).randbytes(40_000_000))

    def press_ctrl_c(progress):
        if progress.phase == "sorting":
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        index.load(tmp_path / "large", progress=press_ctrl_c)
    assert index.info().documents == 0 and not list(index.path.glob("*.segment"))
    index.add("a", "banana")
    assert index.count("ana") == 2


def test_ctrl_c_stops_a_query_while_other_threads_run(index):
    # Each of a million counts visits 200,000 hits.
    index.add("run", "a" * 200_000)
    index.flush()
    patterns = ["a" * 300] * 1_000_000
    # The timer's thread needs the GIL to send the signal at all.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        index.count_many(patterns)
    assert index.count(patterns[0]) == 200_000 - 299


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_queries_and_leaves_the_writer_to_its_parent(tmp_path):
    corpus = write_corpus(tmp_path / "corpus", files=20, size=3000)
    with sufdex.Index(tmp_path / "index", create=True, segment_bytes=1000) as index:
        index.load(corpus)
        assert index.info().segments == 20
        expected = index.count_many(["e", "ta"])

        def in_child():
            assert index.count_many(["e", "ta"]) == expected
            assert index.count("e") == expected[0]
            with pytest.raises(BlockingIOError):
                index.add("child", "")
            index.close()

        child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
        child.start()
        child.join(60)
        assert child.exitcode == 0
        with pytest.raises(BlockingIOError):
            sufdex.Index(index.path, create=True)
        index.add("parent", "still the writer")


def test_results_refuse_to_go_on_where_ctrl_c_may_have_lost_some(index):
    index.add("run", "a" * 1_000_000)
    hits = index.locate("a")
    threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
    found = []
    with pytest.raises(KeyboardInterrupt):
        found.extend(hits)
        threading.Event().wait(10)
    try:
        found.extend(hits)
    except ValueError as error:
        assert "cut short" in str(error)
    else:
        assert len(found) == 1_000_000


def test_results_outlast_their_call_and_later_calls_that_are_stopped(index, corpus):
    index.load(corpus)
    index.add("run", "a" * 200_000)
    index.flush()
    expected = list(index.locate("eta", sorted=True)), list(index.search("eta"))
    hits, lines = index.locate("eta", sorted=True), index.search("eta")
    first = next(lines)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        index.count_many(["a" * 300] * 1_000_000)
    index.remove("run")
    index.compact()
    index.close()
    assert (list(hits), [first, *lines]) == expected
