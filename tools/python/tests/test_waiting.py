"""Waiting for another writer."""

import math
import os
import signal
import threading

import pytest

import sufdex

pytestmark = pytest.mark.usefixtures("no_garbage")


@pytest.fixture(params=["create", "first write", "build"])
def write(request, index, tmp_path):
    text = tmp_path / "text"
    text.write_text("banana")

    def write(wait):
        if request.param == "build":
            return sufdex.build(index.path, text, wait=wait, progress=False)
        with sufdex.Index(index.path, create=request.param == "create", wait=wait) as other:
            return other.load(text)

    return write


def test_a_writer_waits_its_turn(index, write):
    with pytest.raises(BlockingIOError):
        write(0.01)
    threading.Timer(0.1, index.close).start()
    assert write(600).documents == 1


def test_ctrl_c_stops_the_wait(index, write):
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        write(math.inf)
    index.close()
    assert write(0).documents == 1


@pytest.mark.parametrize("wait", [-1, -math.inf, math.nan])
def test_a_wait_is_a_length_of_time(write, wait):
    with pytest.raises(ValueError, match="wait: "):
        write(wait)
