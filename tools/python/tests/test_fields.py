import json
from datetime import UTC, datetime

import duckdb
import polars
import pyarrow
import pyarrow.parquet
import pytest

import sufdex

ROWS = [
    {"id": str(n), "text": f"é note {n}", "folder": "ab"[n % 2], "sent": datetime(2024, 1, 9 - n)}
    for n in range(6)
]


def names(results):
    return "".join(it.name for it in results)


@pytest.fixture
def mail(tmp_path):
    with sufdex.Index(tmp_path / "mail", create=True, fields="folder,sent") as index:
        index.load(pyarrow.Table.from_pylist(ROWS), id_field="id")
        index.add("6", "note", meta={"sent": datetime(2025, 1, 1, tzinfo=UTC), "name": 1})
        yield index


def test_queries_take_conditions_and_names(mail):
    assert mail.count("note", where="folder = a") == 3
    assert mail.count_many(["note", "3"], where={"folder": "b"}, names=["1", "2"]) == [1, 0]
    assert names(mail.locate("note", where=[("sent", "<", datetime(2024, 1, 5))])) == "5"
    assert names(mail.documents(where={"folder": None})) == "6"
    assert mail.filter("folder != b").count(" ", documents=True) == 3
    assert next(mail.overlap("a note", 4, names={"1", "2"})).count == 2
    assert mail.count_by("note", "folder") == {"a": 3, "b": 3, None: 1}
    assert mail.count_by("3", "sent") == {datetime(2024, 1, 6, tzinfo=UTC): 1}
    assert mail.info().fields[1][:2] == ("sent", "time")
    with pytest.raises(ValueError, match="only folder, sent"):
        mail.count("note", where="foldr = a")
    assert mail.remove_where("folder = a") == 3


def test_a_wrong_value_is_refused_by_its_own_call(mail):
    with mail.batch() as batch:
        with pytest.raises(sufdex.InputError, match='"folder" has 1'):
            batch.add("7", "note", meta={"folder": 1})
        batch.add("8", "note")
    assert names(mail.documents(reverse=True, limit=2)) == "86"


def test_sorted_results_go_on_from_a_cursor(mail):
    first = mail.search_documents("note", sort="sent", limit=3, meta=True)
    assert [it.meta["folder"] for it in first] == ["b", "a", "b"]
    rest = mail.search_documents("note", sort="sent", limit=5, after=first.cursor)
    assert (names(rest), rest.cursor) == ("2106", None)
    line = next(mail.search("note", sort="sent", reverse=True, where="folder = b"))
    assert (line.name, line.matches) == ("1", [(2, 6)])
    assert next(mail.search(b"note")).matches == [(3, 7)]
    assert list(mail.locate("e", sample=3, seed=1)) == list(mail.locate("e", sample=3, seed=1))


def test_results_are_tables(mail):
    assert pyarrow.table(mail.documents(meta=True)).to_pylist()[-1] == {
        "name": "6",
        "size": 4,
        "folder": None,
        "sent": "2025-01-01T00:00:00+00:00",
        "meta.name": 1,
    }
    assert polars.DataFrame(mail.search("note"))["text"][0] == "é note 0"
    hits = mail.locate("note", meta=True)
    assert duckdb.sql("select count(*) from hits where folder = 'a'").fetchall() == [(3,)]
    assert len(pyarrow.table(hits).to_pandas()) == 7
    assert pyarrow.table(mail.locate("absent")).column_names == ["name", "offset", "end"]
    assert len(pyarrow.table(mail.overlap("note 1", 3))["sources"][0]) == 1


def test_an_export_can_be_cleaned_by_a_table(mail, tmp_path):
    questions = pyarrow.table({"question": ["my note 1"]})
    assert next(mail.overlap_report(questions, 7, text_field="question")).covered == 7
    path = tmp_path / "clean.parquet"
    options = {"without_overlap": questions, "text_field": "question", "min_length": 7}
    report = mail.export(path, where="folder = b", **options)
    assert (report.documents, report.overlapping) == (2, 1)
    assert pyarrow.parquet.read_table(path).to_pylist()[0] == {
        "name": "3",
        "text": "é note 3",
        "folder": "b",
        "sent": datetime(2024, 1, 6, tzinfo=UTC),
    }


def test_a_condition_may_be_a_tuple_and_arguments_that_would_mislead_are_refused(mail, tmp_path):
    assert mail.count("note", where=("folder", "=", "b")) == mail.count("note", where="folder = b")
    assert mail.count("note", where=("folder = b",) * 3) == 3
    with pytest.raises(ValueError, match="sorted hits"):
        assert mail.locate("note", limit=2).cursor
    with pytest.raises(ValueError, match="negative"):
        mail.locate("note", limit=-1)
    with pytest.raises(TypeError, match="least length"):
        mail.export(tmp_path / "out.jsonl", cut_repeats=True)
    with pytest.raises(ValueError, match="no text"):
        mail.export(tmp_path / "out.jsonl", without_overlap=[])


def test_tokens_are_grouped_and_exported(tmp_path):
    with sufdex.Index(tmp_path / "ix", create=True, tokens="u16", fields=["set"]) as index:
        index.add("a", [1, 2, 1], meta={"set": 1.5})
        index.flush()
        assert index.count_by([1], "set", documents=True) == {1.5: 1}
        index.export(tmp_path / "out.parquet")
        index.export(tmp_path / "out.jsonl")
    expected = {"name": "a", "text": [1, 2, 1], "set": 1.5}
    assert pyarrow.parquet.read_table(tmp_path / "out.parquet").to_pylist() == [expected]
    assert json.loads((tmp_path / "out.jsonl").read_text()) == expected


def test_shards_have_the_fields_and_many_indexes_are_searched(tmp_path):
    for number, text in enumerate(["one two", "two three", "one two"]):
        (tmp_path / f"{number}.jsonl").write_text(json.dumps({"text": text, "size": number / 2}))
    files = sorted(tmp_path.glob("*.jsonl"))
    sufdex.build(tmp_path / "x", files[:2], fields="size", shard_bytes=1, progress=False)
    sufdex.build(tmp_path / "y", files[2], fields="size", progress=False)
    both = sufdex.Indexes([tmp_path / "x", tmp_path / "y"])
    lines = both.search("two", 5, where="size > 0")
    assert [[it.text for it in each] for each in lines.values()] == [["two three"], ["one two"]]
    spans = both.overlap("one two three", 5)
    assert [(it.text, it.count, it.newly_covered) for it in spans] == [
        ("one two", 2, 7),
        ("two three", 1, 6),
    ]
    assert [it.index_path for it in spans[0].sources] == both.paths
