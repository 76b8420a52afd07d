import io
import json

import pytest

import sufdex


def test_a_batch_is_all_or_nothing(index):
    index.add("draft", "hello")
    with pytest.raises(ZeroDivisionError), index.batch() as batch:
        batch.remove("draft")
        batch.add("large", "x" * 3_000_000)
        batch.add("final", str(1 / 0))
    assert list(index.documents()) == [("draft", 5)]
    assert not list(index.path.glob("*.segment"))

    with index.batch() as batch:
        batch.remove("draft")
        for number in range(10_000):
            batch.add(str(number % 9000), "banana")
        assert index.count("ana") == 0
    assert batch.report == sufdex.Report(10_000, 60_000, replaced=1000, removed=1)
    assert index.count("ana") == 18_000
    with pytest.raises(ValueError, match="ended"):
        batch.add("late", "")


def test_a_failed_load_cannot_be_committed_by_catching_its_error(index, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "good"}\nbad\n')
    with pytest.raises(ValueError, match="ended"), index.batch() as batch:
        with pytest.raises(sufdex.InputError, match="a.jsonl:2"):
            batch.load(tmp_path / "a.jsonl")
    assert index.info().documents == 0


def test_whatever_a_load_leaves_out_is_logged_and_counted(index, tmp_path, caplog):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / ".hidden").write_text("")
    (folder / "a\x1b").write_text(json.dumps({"id": "one", "body": "banana"}) + "\nbad\n")
    report = index.load(folder, format="jsonl", text_field="body", id_field="id", skip_bad=True)
    assert report == sufdex.Report(1, 6, ignored=1, bad=1)
    assert list(index.documents()) == [("one", 6)]
    assert r"a\x1b:2" in caplog.messages[0] and "hidden" in caplog.messages[1]


def test_a_reader_becomes_the_writer_only_when_it_writes(index):
    with sufdex.Index(index.path) as other:
        index.add("a", "banana")
        assert (other.count("a"), other.refresh(), other.count("a")) == (0, True, 3)
        unfinished = index.batch()
        index.close()
        other.add("b", "mango")
        other.flush()
        other.remove("a")
        other.compact()
        assert (other.count("a"), other.info().removed_documents) == (1, 0)
    with pytest.raises(ValueError, match="ended"):
        unfinished.commit()


def test_attaching(index, tmp_path):
    with sufdex.Index(tmp_path / "shard", create=True, durable=False) as shard:
        shard.add("a", "banana")
        shard.sync()
    assert index.attach(tmp_path / "shard").documents == 1
    assert index.count("ana") == 2


def test_an_error_of_the_callers_inputs_comes_out_as_itself(index, corpus, tmp_path):
    error = LookupError("the caller's own")

    def paths():
        yield corpus
        raise error

    class Listing(io.StringIO):
        def __next__(self):
            raise error

    class Lost:
        def __fspath__(self):
            raise error

    for load in [index.load, lambda inputs: sufdex.build(tmp_path / "built", inputs)]:
        for inputs in [paths(), Listing(), [corpus, Lost()]]:
            with pytest.raises(LookupError) as raised:
                load(inputs)
            assert raised.value is error
    assert index.info().documents == 0
    assert not (tmp_path / "built").exists()
