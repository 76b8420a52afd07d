import pickle
import random
import re
from collections import Counter

import pytest

import sufdex
from sufdex import Document, Hit, Line


def offsets(text, pattern):
    return [at for at in range(len(text)) if text.startswith(pattern, at)]


@pytest.mark.parametrize("layout", ["pat", "pat:2", "compact:12", "tiny:12", "sparse:3:wavelet"])
def test_answers_are_those_of_a_scan(tmp_path, layout):
    rng = random.Random(1)
    texts = {str(i): bytes(rng.choices(b"ab\0\xff", k=rng.randrange(400))) for i in range(40)}
    with sufdex.Index(tmp_path, create=True, layout=layout) as index:
        with index.batch(bulk=True) as batch:
            for name, text in texts.items():
                batch.add(name, text)
        texts["fresh"] = b"abba" * 100
        index.add("fresh", texts["fresh"])
        assert index.remove("7") and not index.remove("7")
        del texts["7"]

        patterns = [bytes(rng.choices(b"ab\0\xff", k=rng.randint(1, 7))) for _ in range(60)]
        patterns.append(b"abba" * 80)
        for pattern, count in zip(patterns, index.count_many(iter(patterns)), strict=True):
            hits = [(name, at) for name, text in texts.items() for at in offsets(text, pattern)]
            assert index.count(pattern) == count == len(hits)
            assert index.contains(pattern) == bool(hits)
            assert list(index.locate(pattern, sorted=True)) == hits
            assert sorted(index.locate(pattern)) == sorted(hits)
            following = Counter(texts[name][at + len(pattern) :][:1] for name, at in hits)
            ends = following.pop(b"", 0)
            by_byte = {byte[0]: times for byte, times in following.items()}
            assert index.next(pattern) == sufdex.NextBytes(by_byte, ends)
        assert list(index.documents()) == [(name, len(text)) for name, text in texts.items()]
        assert index.info().layout == layout


def test_str_is_utf8_and_any_name_finds_its_way_back(index):
    index.add(b"caf\xe9", "naïve café")
    [hit] = index.locate("café")
    assert hit == Hit("caf\udce9", 7)
    assert index.read(hit.name, hit.offset) == "café".encode()
    assert index.read(bytearray(b"caf\xe9"), 0, 2) == b"na"
    assert [line.text for line in index.search("ï")] == ["naïve café"]
    assert [line.text for line in index.search(b"na")] == ["naïve café".encode()]
    [span] = index.overlap("ünaïve cat", 5)
    assert (span.start, span.end, span.text, span.sources) == (2, 11, "naïve ca", [(hit.name, 0)])


def test_a_line_says_where_it_and_its_text_are_and_can_be_hashed(index):
    index.add("a", "grey\na colour\n", meta={"tags": ["x"]})
    [whole] = index.search("colour", meta=True)
    [part] = index.search("colour", only_matches=True)
    assert (whole.offset, whole.text_offset, whole.end) == (5, 5, 13)
    assert (part.offset, part.text_offset, part.end) == (5, 7, 13)
    assert len({whole, part}) == 2


def test_a_hit_shows_the_attributes_that_are_set(index):
    index.add("a", "AAC", meta={"n": 1})
    [plain] = index.locate("AAC")
    [full] = index.locate("GTT", both_strands=True, meta=True)
    assert repr(plain) == "Hit(name='a', offset=0)"
    assert repr(full) == "Hit(name='a', offset=0, strand='-', meta={'n': 1})"
    assert full == plain


def test_search_takes_its_options(index):
    index.add("a", "grey\nColour\ncolours\n")
    index.add("b", "color, in draft\n")
    lines = index.search("^colou?r", regex=True, ignore_case=True, lacking=["draft"], max_lines=1)
    assert list(lines) == [Line("a", 2, 5, 5, "Colour")]
    lines = index.search(["olour", "Colour"], whole_words=True, context=(1, 0))
    assert [(line.number, line.hit_offset) for line in lines] == [(1, None), (2, 5)]
    assert list(index.search_documents("olo", having="draft")) == [Document("b", 16)]


def test_tree_patterns(tmp_path):
    with sufdex.Index(tmp_path, create=True, trees=True) as index:
        with index.batch() as batch:
            batch.add("a.xml", "<year>\n<month n='1'>Jan</month>\n</year>")
            with pytest.raises(sufdex.InputError, match="bad.xml"):
                batch.add("bad.xml", "<year>")
            batch.add("b.json", b'{"month": 2}')
        assert index.count_nodes("month(...)") == 2
        [node] = index.tree('month(@n("1"), _)', terms=True)
        assert node == sufdex.Node("a.xml", 2, 'month(@n("1"), "Jan")')
        assert index.read("b.json") == b"{}(month(2))"
        with pytest.raises(ValueError, match="holds trees"):
            index.count("Jan")


def test_locating_is_lazy_and_pages_are_counted(index, corpus):
    index.load(corpus)
    index.clear_pool()
    assert index.count("e") > 10_000
    first = sufdex.last_io()
    assert 1 <= first.pages_read <= 3 and first.pages_by_kind["text"] == 1
    index.count("e")
    warm = sufdex.last_io()
    assert (warm.pages_read, warm.pool_hits) == (0, first.pages_read)

    hits = index.locate("e")
    next(hits)
    assert hits.io.pages_read <= 5
    index.remove(str(corpus / "003.txt"))
    assert 1 + sum(1 for _ in hits) == sum(it.read_text().count("e") for it in corpus.iterdir())
    assert hits.io.pages_read > 20
    assert index.io.pages_read >= (first + warm + hits.io).pages_read


def test_a_pickled_copy_reads_but_does_not_write(index):
    index.add("a", "banana")
    copy = pickle.loads(pickle.dumps(index))
    assert copy.count("ana") == 2
    with pytest.raises(PermissionError):
        copy.add("b", "")


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda index: index.count(""), ValueError, "empty"),
        (lambda index: index.count(3), TypeError, "str or bytes, not int"),
        (lambda index: index.count_many("ab"), TypeError, "several"),
        (lambda index: index.add("a", None), TypeError, "str or bytes"),
        (lambda index: index.add("n" * 70_000, ""), sufdex.InputError, "limit of 65535"),
        (lambda index: index.search("(", regex=True), ValueError, "unclosed"),
        (lambda index: index.search("a", colour=True), TypeError, "colour"),
        (lambda index: index.search("a", max_lines=None, colour=None), TypeError, "colour: "),
        (lambda index: index.overlap("a", -1), ValueError, "1 or more"),
        (lambda index: index.read("absent"), KeyError, "absent"),
        (lambda index: index.load("/no/such/file"), sufdex.InputError, "/no/such/file"),
        (lambda index: index.load(".", format="csv"), ValueError, "format: a format is one of"),
        (lambda index: sufdex.Index(index.path / "x"), FileNotFoundError, "no such index"),
        (lambda index: sufdex.Index(index.path).add("a", ""), BlockingIOError, "another writer"),
        (lambda index: sufdex.Index(index.path, pool_bytes=-1), ValueError, "pool_bytes"),
        (lambda index: sufdex.Index(index.path, layout="flat"), ValueError, "'flat'"),
        (lambda index: index.close() or index.count("a"), ValueError, "closed"),
    ],
)
def test_errors_are_of_the_usual_kinds(index, call, kind, words):
    with pytest.raises(kind, match=re.escape(words).replace("'", ".")):
        call(index)


def test_damage_is_an_error_and_never_the_end_of_the_results(index, corpus):
    index.load(corpus)
    [segment] = index.path.glob("*.segment")
    with open(segment, "r+b") as file:
        file.seek(4096 * 20 + 9)
        file.write(b"damage")
    with pytest.raises(sufdex.DamagedError, match="page 20"):
        index.verify()
    lines = index.search("e")
    with pytest.raises(sufdex.DamagedError):
        list(lines)
    with pytest.raises(ValueError, match="cut short"):
        next(lines)


def test_leaf_pages_change_the_layout(tmp_path):
    with sufdex.Index(tmp_path, create=True, layout="tiny", leaf_pages=8) as index:
        assert (index.info().layout, index.info().leaf_pages) == ("tiny:12:8", 8)
