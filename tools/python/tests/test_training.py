"""Tokens, back-off, attribution and repeats."""

import json
import os
import pickle
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy
import pyarrow
import pyarrow.parquet
import pytest
from tokenizers import Tokenizer, Truncation

import sufdex

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def tokens(tmp_path):
    with sufdex.Index(tmp_path / "tokens", create=True, tokens="u16") as index:
        yield index


def by_words(text):
    return [sum(word.encode()) for word in text.split()]


def test_lists_arrays_and_files_give_the_same_tokens(tokens, tmp_path):
    ids = [1, 256, 1, 65535, 0]
    numpy.save(tmp_path / "a.npy", numpy.array([*ids, 7, *ids]))
    numpy.save(tmp_path / "rows.npy", numpy.array([ids, ids], dtype=">u4"))
    numpy.array(ids, dtype="<u2").tofile(tmp_path / "a.bin")
    (tmp_path / "a.jsonl").write_text(json.dumps({"text": ids}))
    pyarrow.parquet.write_table(pyarrow.table({"text": [ids]}), tmp_path / "a.parquet")
    files = [tmp_path / it for it in ("a.npy", "rows.npy", "a.bin", "a.jsonl", "a.parquet")]
    tokens.load([*files, pyarrow.table({"text": [ids]})], separator=7)
    tokens.add("list", ids)
    tokens.add("array", numpy.array(ids, dtype="u2"))
    assert [tokens.read_tokens(name) for name, _ in tokens.documents()] == [ids] * 10
    assert {size for _, size in tokens.documents()} == {5}
    assert tokens.count_many([[1], numpy.array([256, 1]), (257,)]) == [20, 10, 0]
    assert next(tokens.locate([65535], sorted=True)) == (f"{files[0]}:1", 3)
    assert tokens.next_tokens([9, 1], back_off=True) == sufdex.NextTokens(
        {256: 10, 65535: 10}, 0, 1
    )
    assert [it.value for it in tokens.probabilities([1, 256, 2])] == [0.4, 0.5, 0]
    assert tokens.info().tokens == "u16"


def test_bad_ids_are_refused_with_their_place(tokens, index, tmp_path):
    for ids, error in [([1, 65536], ValueError), ([1, -1], ValueError), ([1, 2.0], TypeError)]:
        for call in (tokens.count, lambda ids: tokens.add("a", ids)):
            with pytest.raises(error, match="at offset 1"):
                call(ids)
    numpy.save(tmp_path / "a.npy", numpy.array([1.0]))
    with pytest.raises(sufdex.InputError, match=r"a\.npy.*<f8"):
        tokens.load(tmp_path / "a.npy")
    for call in (
        lambda: tokens.count("ab"),
        lambda: tokens.add("a", "ab"),
        lambda: index.count([1]),
    ):
        with pytest.raises(ValueError, match="this index holds"):
            call()
    assert tokens.info().documents == 0


def test_a_build_tokenizes_on_its_workers(tmp_path, corpus):
    with ProcessPoolExecutor(2) as pool:
        options = {"executor": pool, "shard_bytes": 100_000, "progress": False}
        sufdex.build(tmp_path / "built", corpus, tokens="u32", tokenizer=by_words, **options)
    index = pickle.loads(pickle.dumps(sufdex.Index(tmp_path / "built", tokenizer=by_words)))
    texts = {str(path): path.read_text() for path in corpus.iterdir()}
    assert all(index.read_tokens(name) == by_words(text) for name, text in texts.items())
    first = next(iter(texts.values())).split()[0]
    assert index.count(first) == sum(by_words(it).count(*by_words(first)) for it in texts.values())


def test_an_error_of_the_tokenizer_names_its_document(tokens, corpus):
    with pytest.raises(sufdex.InputError, match=r"000\.txt:1: cannot tokenize: ZeroDivisionError"):
        tokens.load(corpus, tokenizer=lambda text: [1 // 0])


@pytest.mark.skipif(not os.environ.get("SUFDEX_GPT2"), reason="needs GPT-2's tokenizer.json")
def test_the_real_gpt2_tokenizer(tmp_path):
    gpt2 = Tokenizer.from_file(os.environ["SUFDEX_GPT2"])
    (tmp_path / "a.jsonl").write_text('{"text": "Hello world"}\n{"text": "Hello there, world"}\n')
    with sufdex.Index(tmp_path / "index", create=True, tokens="u16", tokenizer=gpt2) as index:
        index.load(tmp_path / "a.jsonl")
        assert index.read_tokens(f"{tmp_path}/a.jsonl:1") == [15496, 995]
        assert (index.count(" world"), index.count("ell")) == (2, 0)
        assert index.next_tokens("I say\nHello", back_off=True).tokens == {995: 1, 612: 1}
        assert index.coverage("Hello world!!!?", 2).covered == 2
    gpt2.truncation = Truncation(max_length=1)
    for tokenizer in (gpt2, gpt2.compile()):
        assert sufdex.Index(tmp_path / "index", tokenizer=tokenizer).count("Hello world") == 1


def test_an_older_tokenizer_that_truncates_is_refused(tmp_path):
    older = SimpleNamespace(encode=list, truncation={"max_length": 8})
    with pytest.raises(ValueError, match="no_truncation"):
        sufdex.Index(tmp_path / "index", create=True, tokens="u16", tokenizer=older)


def test_coverage_drops_common_spans_and_shows_the_text_around(index):
    index.add("a", "<<rare passage>> stock phrase", meta={"url": "u"})
    index.add("b", "stock phrase")
    text = "rare passage|stock phrase"
    assert index.coverage(text, 8).share == 24 / 25
    assert index.coverage(text, 8).name is None
    found = index.coverage(text, 8, max_count=1, around=2, meta=True)
    (source,) = found.spans[0].sources
    assert (found.covered, source.before, source.after, source.meta) == (
        12,
        "<<",
        ">>",
        {"url": "u"},
    )
    assert index.next("a stock", back_off=True).used == 6


def test_the_decontamination_example_goes_from_parquet_to_a_report(tmp_path, corpus):
    text = (corpus / "005.txt").read_text()
    tables = {
        "corpus": {"text": ["other", text], "url": ["x", "y"]},
        "questions": {"question": ["New?", text[100:160] + "?" * 20]},
    }
    for name, columns in tables.items():
        pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / f"{name}.parquet")
    command = [
        sys.executable,
        EXAMPLES / "decontaminate.py",
        "ix",
        "questions.parquet",
        "corpus.parquet",
    ]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert list(map(json.loads, printed.splitlines())) == [
        {"question": "questions.parquet:1", "share": 0, "too_short": True},
        {"question": "questions.parquet:2", "share": 0.75, "source": "corpus.parquet:2"}
        | {"offset": 100, "meta": {"url": "y"}, "text": text[60:200]},
    ]


def test_the_deduplication_example_keeps_one_copy(index):
    rng = random.Random(1)
    a, b, c = ("".join(rng.choices(letters, k=300)) for letters in ("abc", "def", "ghi"))
    for name, text in {"1": a + b, "2": c + a, "3": b + c + "!"}.items():
        index.add(name, text)
    assert next(index.repeats(300)) == ("1", 0, 600)
    command = [sys.executable, EXAMPLES / "deduplicate.py", index.path]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    assert [json.loads(line)["text"] for line in printed.splitlines()] == [a + b, c, "!"]


def test_a_report_keeps_fields_and_marks_a_question_that_is_too_short(index, tmp_path, caplog):
    index.add("a", "a rare passage")
    questions = tmp_path / "questions.jsonl"
    questions.write_text('{"text": "a rare passage", "set": 1}\n{"text": "rare", "set": 2}')
    rows = index.overlap_report(questions, 8, keep="set")
    assert [(it.meta["set"], it.too_short) for it in rows] == [(1, False), (2, True)]
    assert "questions.jsonl:2" in caplog.text
    assert index.coverage("rare", 8).too_short


def test_repeats_can_keep_to_whole_characters(index):
    index.add("a", "éabcé")
    index.add("b", "ĩabcè")
    assert next(index.repeats(3)) == ("a", 1, 6)
    assert next(index.repeats(3, characters=True)) == ("a", 2, 5)
