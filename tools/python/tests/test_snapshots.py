import pickle

import pytest
from conftest import python

import sufdex


def everything(it):
    return [
        it.count("ana"),
        it.contains("mango"),
        it.count_many(["a", "go"]),
        it.next("an"),
        list(it.locate("an", sorted=True)),
        list(it.search("an")),
        list(it.search_documents("an")),
        list(it.overlap("bandana", 3)),
        list(it.documents()),
        it.read("a"),
        it.info(),
    ]


def test_a_snapshot_outlives_later_commits_its_reader_and_its_index(index):
    index.add("a", "banana")
    index.flush()
    index.add("b", "bandana")
    index.close()
    with sufdex.Index(index.path) as other:
        snapshots, expected = [other.snapshot()], [everything(other)]
        other.add("c", "mango")
        snapshots.append(other.snapshot())
        expected.append(everything(other))
        other.remove("a")
        other.compact()
    # They hold up no writer.
    sufdex.Index(index.path, create=True).close()
    assert [everything(it) for it in snapshots] == expected and expected[0] != expected[1]


def test_a_snapshot_of_trees(tmp_path):
    with sufdex.Index(tmp_path, create=True, trees=True) as index:
        index.add("a.xml", "<month/>")
        snapshot = index.snapshot()
        index.remove("a.xml")
    assert snapshot.count_nodes("month") == len(list(snapshot.tree("month"))) == 1


def test_closing_ends_a_snapshot_but_neither_its_results_nor_its_index(index):
    index.add("a", "banana")
    with index.snapshot() as snapshot:
        assert isinstance(snapshot, sufdex.Snapshot)
        hits = snapshot.locate("ana", sorted=True)
    snapshot.close()
    with pytest.raises(ValueError, match="snapshot is closed"):
        snapshot.count("ana")
    assert list(hits) == [("a", 1), ("a", 3)] and index.count("ana") == 2


def test_a_snapshot_is_not_pickled_but_a_copy_can_take_one(index):
    index.add("a", "banana")
    with pytest.raises(TypeError, match="snapshot cannot be pickled"):
        pickle.dumps(index.snapshot().count)
    assert pickle.loads(pickle.dumps(index)).snapshot().count("ana") == 2


def test_a_forked_child_takes_snapshots_of_its_own(tmp_path):
    script = """
index = sufdex.Index(sys.argv[1], create=True)
index.add("a", "banana")
with index.snapshot() as snapshot:
    if os.fork():
        print(os.wait()[1], snapshot.count("ana"))
    else:
        try:
            snapshot.count("ana")
        except ValueError as error:
            print("after a fork" in str(error), index.snapshot().count("ana"))
"""
    with python(script, tmp_path) as parent:
        assert parent.stdout.read() == "True 2\n0 2\n"
