import json
import logging
import zipfile

import datasets
import duckdb
import pandas
import polars
import pyarrow
import pyarrow.dataset
import pyarrow.parquet
import pytest
from conftest import answers, loaded_locally

import sufdex

ROWS = {"id": ["a", "b", "c"], "text": ["banana", None, 'a "mango"\n'], "year": [1, 2, 3]}


def from_duckdb(rows):
    return duckdb.from_arrow(pyarrow.table(rows))


def from_iterable_dataset(rows):
    return datasets.Dataset.from_dict(rows).to_iterable_dataset()


@pytest.mark.parametrize(
    "make",
    [
        pyarrow.table,
        pandas.DataFrame,
        polars.DataFrame,
        from_duckdb,
        datasets.Dataset.from_dict,
        from_iterable_dataset,
    ],
)
def test_each_library_gives_the_same_documents(index, make):
    report = index.load(make(ROWS), id_field="id", keep="year")
    assert (report.documents, report.null_texts) == (3, 1)
    assert [index.read(name) for name in "abc"] == [b"banana", b"", b'a "mango"\n']
    assert index.meta("c") == {"year": 3}


def test_a_filtered_data_set_has_only_its_rows(index):
    index.load(datasets.Dataset.from_dict(ROWS).select([2]))
    assert list(index.documents()) == [("(table):1", 10)]


def test_rows_without_ids_go_on_counting(index):
    for _ in range(2):
        index.load(pyarrow.table(ROWS))
    assert index.count("banana") == 2


def test_a_missing_column_names_those_that_there_are(index):
    with pytest.raises(sufdex.InputError, match=r"body.*year"):
        index.load(pyarrow.table(ROWS), text_field="body")
    assert index.info().documents == 0


def test_a_stream_that_fails_changes_nothing(index):
    table = pyarrow.table(ROWS)

    def batches():
        yield from table.to_batches()
        raise RuntimeError("the query broke")

    with pytest.raises(sufdex.InputError, match="the query broke"):
        index.load(pyarrow.RecordBatchReader.from_batches(table.schema, batches()))
    assert index.info().documents == 0


def test_build_divides_parquet_files_and_takes_tables(tmp_path, corpus):
    files = []
    for path in sorted(corpus.iterdir())[:6]:
        lines = path.read_text().splitlines()
        files.append(tmp_path / f"{path.stem}.parquet")
        pyarrow.parquet.write_table(
            pyarrow.table({"text": lines, "n": range(len(lines))}), files[-1]
        )
    inputs = [*files, pyarrow.table(ROWS | {"n": [7, 8, 9]})]
    report = sufdex.build(tmp_path / "built", inputs, shard_bytes=1, progress=False, keep="n")
    assert (report, answers(tmp_path / "built")) == loaded_locally(tmp_path, inputs, keep="n")
    with sufdex.Index(tmp_path / "built") as index:
        assert index.info().segments > 4
        assert index.meta(f"{files[3]}:5") == {"n": 4}


def test_metadata_comes_with_results_only_when_asked(index):
    index.add("a", "one banana", meta={"tags": ["x"]})
    index.add("b", "two bananas", meta=b"\xff")
    index.add("c", "bananas")
    for _ in range(2):
        expected = [{"tags": ["x"]}, b"\xff", None]
        assert [hit.meta for hit in index.locate("banana", sorted=True, meta=True)] == expected
        assert [line.meta for line in index.search("banana", meta=True)] == expected
        (span,) = index.overlap("one ban", 7, meta=True)
        assert span.sources[0].meta == expected[0]
        plain = index.locate("banana")
        assert [hit.meta for hit in plain] == [None] * 3
        assert "metadata" not in plain.io.pages_by_kind
        index.flush()
    with pytest.raises(KeyError):
        index.meta("d")


def test_records_in_a_folder_are_warned_of_once(index, tmp_path, caplog):
    (tmp_path / "shards").mkdir()
    for name in "ab":
        (tmp_path / "shards" / f"{name}.jsonl").write_text(json.dumps({"text": "é\n"}))
    with caplog.at_level(logging.WARNING, "sufdex"):
        (warning,) = index.load(tmp_path / "shards").warnings
    assert (warning.kind, warning.count) == ("records_as_files", 2)
    assert [record.message for record in caplog.records] == [str(warning)]
    assert index.load(tmp_path / "shards", format="records").warnings == ()
    assert index.count("é\n") == 2


def test_sequences_are_found_in_lower_case_and_on_both_strands(index, tmp_path):
    (tmp_path / "a.fa").write_text(">one\nttaacc\nggtaa\n")
    index.load(tmp_path / "a.fa")
    assert (index.count("tta"), index.count("tta", both_strands=True)) == (1, 3)
    hits = index.locate("tta", sorted=True, both_strands=True)
    assert [(hit.offset, hit.strand) for hit in hits] == [(0, "+"), (1, "-"), (8, "-")]
    assert index.count_many(["ccgg", "tacc"], both_strands=True) == [1, 1]
    assert [span.text for span in index.overlap("TTACCGG", 7, both_strands=True)] == ["TTACCGG"]


def test_spans_can_keep_to_whole_characters(index):
    index.add("a", "éabcé")
    assert [(it.start, it.end) for it in index.overlap("ĩabcè", 3)] == [(1, 6)]
    assert [it.text for it in index.overlap("ĩabcè", 3, characters=True)] == ["abc"]


def test_pattern_files_are_read_as_other_text(tmp_path):
    (tmp_path / "patterns").write_bytes("a\r\né\r\n\r\n".encode("utf-16"))
    assert sufdex.read_patterns(tmp_path / "patterns") == [b"a", "é".encode()]


def texts_of(index):
    return [index.read(document.name) for document in index.documents()]


@pytest.mark.parametrize(
    "make",
    [
        lambda: polars.DataFrame({"text": ["a", "b"], "unused": [None, None]}),
        lambda: polars.LazyFrame({"text": ["a", "b"]}),
        lambda: pandas.DataFrame({"text": ["a", "b"], "unused": [1, "one"]}),
        lambda: pandas.Series(["a", "b"]),
        lambda: polars.Series(["a", "b"]),
        lambda: pyarrow.chunked_array([["a"], ["b"]]),
        lambda: pyarrow.dataset.dataset(pyarrow.table({"text": ["a", "b"]})),
        lambda: datasets.Dataset.from_dict({"raw": ["A", "B"]}).with_transform(
            lambda rows: {"text": [it.lower() for it in rows["raw"]]}
        ),
    ],
)
def test_only_the_needed_columns_matter(index, make):
    index.load(make())
    assert texts_of(index) == [b"a", b"b"]


def test_a_dictionary_of_data_sets_names_its_splits(index):
    splits = datasets.DatasetDict(train=datasets.Dataset.from_dict(ROWS))
    with pytest.raises(TypeError, match="train"):
        index.load(splits)
    assert index.load(splits.values()).documents == 3


def test_a_saved_data_set_of_chats(index, tmp_path):
    rows = {"title": ["T"], "messages": [[{"content": "Hi"}, {"content": "Yes?"}]]}
    datasets.Dataset.from_dict(rows).save_to_disk(tmp_path / "saved")
    report = index.load(tmp_path / "saved", text_field=["title", "messages.content"])
    assert (texts_of(index), report.side_files) == ([b"T\nHi\nYes?"], 2)


def test_an_unknown_format_is_refused(index):
    with pytest.raises(ValueError, match='format: a format is one of .*, not "xlsx"'):
        index.load(".", format="xlsx")


def test_csv_within_an_archive(index, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", pandas.DataFrame(ROWS).to_csv(sep=";"))
    index.load(tmp_path / "a.zip", members=True, format="csv", id_field="id")
    assert index.read("c") == b'a "mango"\n'
