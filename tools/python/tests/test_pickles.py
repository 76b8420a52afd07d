"""Copies of an index, as the workers of an executor get them."""

import pickle
import shutil

import pytest

import sufdex
from sufdex import _native


def sent(index):
    return pickle.loads(pickle.dumps(index))


def test_copies_open_one_handle_and_only_when_used(index, monkeypatch):
    opened, handle = [], _native.Handle
    monkeypatch.setattr(_native, "Handle", lambda *given: opened.append(given) or handle(*given))
    assert pickle.dumps(sent(index)) == pickle.dumps(sent(index)) and not opened
    for number in range(3):
        with sent(index) as copy:
            assert copy.count("ana") == 2 * number
            with pytest.raises(PermissionError):
                copy.add("a", "")
        with pytest.raises(ValueError, match="closed"):
            copy.count("ana")
        index.add(str(number), "banana")
    assert len(opened) == 1


def test_each_change_that_the_sender_sees_reaches_its_copies(index):
    changes = [
        lambda: index.add("a", "banana"),
        index.flush,
        lambda: index.add("a", "mangos"),
        index.compact,
        lambda: index.remove("a"),
    ]

    def state(it):
        return it.count("ana"), it.info().documents, it.info().fresh_documents

    # Each sender's copies get a handle of their own, so that neither is refreshed for the other.
    reader = sufdex.Index(index.path, pool_bytes=1 << 20)
    for change in changes:
        before = pickle.dumps(index), pickle.dumps(reader)
        change()
        assert not reader.refresh() or pickle.dumps(reader) != before[1]
        assert pickle.dumps(index) != before[0]
        assert state(sent(index)) == state(sent(reader)) == state(index)


def test_a_copy_is_refreshed_and_passed_on(index):
    copy = sent(index)
    assert copy.count("ana") == 0
    before = pickle.dumps(copy)
    index.add("a", "banana")
    assert copy.refresh() and not copy.refresh()
    assert pickle.dumps(copy) != before and sent(copy).count("ana") == 2


def test_a_new_index_at_the_same_path_is_not_taken_for_the_old(tmp_path):
    for text in ["banana", "mangos"]:
        with sufdex.Index(tmp_path / "index", create=True) as index:
            index.add("a", text)
            assert sent(index).read("a") == text.encode()
        shutil.rmtree(index.path)
