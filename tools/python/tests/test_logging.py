"""The library's messages, on the logger `sufdex`."""

import logging
import threading

import pytest
from conftest import python

import sufdex
from sufdex import _native


@pytest.fixture(autouse=True)
def every_level(caplog):
    _native.take_messages()
    caplog.set_level(logging.DEBUG, "sufdex")


def levels_of(caplog, words):
    return {it.levelname for it in caplog.records if words in it.message}


def test_flushes_and_merges_are_logged_by_the_call_that_makes_them(index, caplog):
    for name in "ab":
        index.add(name, "banana")
        caplog.clear()
        index.flush()
        assert levels_of(caplog, "flushed 1 documents") == {"INFO"}
    index.compact()
    assert levels_of(caplog, "merging 2") == {"DEBUG"}
    assert levels_of(caplog, "merged 2") == {"INFO"}


def test_background_work_is_logged_on_the_callers_thread(tmp_path, caplog):
    with sufdex.Index(tmp_path, create=True, fresh_limit=4096) as index:
        for number in range(40):
            index.add(str(number), "banana" * 100)
    assert levels_of(caplog, "flushed") == {"INFO"}
    assert {(it.name, it.thread) for it in caplog.records} == {("sufdex", threading.get_ident())}


def test_a_full_queue_drops_messages_and_says_so(tmp_path, caplog):
    with sufdex.Index(tmp_path, create=True, durable=False, background=False) as index:
        # The native handle passes nothing on.
        handle = index._connection.writer()
        for number in range(260):
            batch = handle.batch(False, sufdex._listener.Listener())
            batch.put(str(number), "banana")
            batch.commit()
            handle.flush()
        index.sync()
        assert len(caplog.records) == 257 and "dropped" in caplog.messages[0]
        assert levels_of(caplog, "") == {"INFO"}


def test_messages_are_logged_at_exit_and_not_again_by_a_forked_child(tmp_path):
    script = """
import logging
logging.basicConfig(level="INFO", stream=sys.stdout)
index = sufdex.Index(sys.argv[1], create=True)
index.add("a", "banana")
index._connection.writer().flush()
if os.fork():
    os.wait()
    print("ending")
"""
    with python(script, tmp_path) as parent:
        ending, flushed = parent.stdout.readlines()
    assert ending == "ending\n" and "flushed 1 documents" in flushed
