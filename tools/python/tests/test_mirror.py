import shutil

import pytest

import sufdex


@pytest.fixture
def notes(tmp_path):
    (tmp_path / "notes" / "src").mkdir(parents=True)
    (tmp_path / "notes" / "a.md").write_text("one Banana\nmango\n")
    (tmp_path / "notes" / "src" / "b.rs").write_text("banana banana\r\n")
    return tmp_path / "notes"


def counts(changes):
    return changes.added, changes.changed, changes.removed, changes.unchanged


def test_mirror_follows_a_folder_and_leaves_the_rest(index, notes):
    index.add("own", "mango")
    assert counts(index.mirror(notes)) == (2, 0, 0, 0)
    (notes / "a.md").unlink()
    (notes / "src" / "b.rs").write_text("kiwi")
    assert index.mirror(dry_run=True).files == {
        f"{notes}/a.md": "removed",
        f"{notes}/src/b.rs": "changed",
    }
    assert index.count("mango") == 2
    changes = index.mirror()
    assert counts(changes) == (0, 1, 1, 0) and changes.files is None
    assert index.mirror(dry_run=True).files == {}
    assert index.count_many(["mango", "banana", "kiwi"]) == [1, 0, 1]
    assert counts(index.forget(notes)) == (0, 0, 1, 0)
    assert list(index.documents()) == [("own", 5)]


def test_a_missing_input_removes_nothing(index, notes):
    index.mirror(notes)
    shutil.rmtree(notes)
    with pytest.raises(sufdex.InputError, match="nothing was removed"):
        index.mirror()
    assert index.info().documents == 2


def test_watch_yields_each_change_and_lets_others_write(tmp_path, notes):
    watching = sufdex.watch(tmp_path / "index", notes)
    assert next(watching).added == 2
    with sufdex.Index(tmp_path / "index") as index:
        index.add("own", "kiwi")
    (notes / "new").mkdir()
    (notes / "new" / "c").write_text("kiwi")
    assert next(watching).added == 1
    watching.close()
    with sufdex.Index(tmp_path / "index") as index:
        assert index.count("kiwi") == 2


def test_search_has_the_habits_of_grep(index, notes):
    index.mirror(notes)

    def texts(pattern, **options):
        return [line.text for line in index.search(pattern, **options)]

    both = ["one Banana", "banana banana\r"]
    assert texts("banana", smart_case=True) == both
    assert texts("Banana", smart_case=True) == both[:1]
    assert texts("anana", paths=notes / "src" / ".." / "src") == both[1:]
    for only_rust in [
        {"type": "rust"},
        {"include": "*.rs"},
        {"glob": "!*.md"},
        {"exclude": ["a.*"]},
    ]:
        assert texts("anana", **only_rust) == both[1:]
    assert texts("anana", exclude_dir="src") == texts("anana", type_not="rust") == both[:1]
    assert texts("anana", invert=True) == texts("mango", whole_lines=True) == ["mango"]
    assert texts("banana", only_matches=True) == ["banana"] * 2
    assert texts("na$", regex=True, crlf=True) == both
    lacking = index.search_documents("mango", without_match=True)
    assert [it.name for it in lacking] == [f"{notes}/src/b.rs"]
