import pytest

import sufdex


def test_a_folded_index_gives_offsets_of_the_original(tmp_path):
    (tmp_path / "a.txt").write_text("Un CAFÉ,\n noir")
    sufdex.build(tmp_path / "ix", tmp_path / "a.txt", fold=["case", "accents"], progress=False)
    (tmp_path / "b.txt").write_text("cafe")
    sufdex.build(tmp_path / "ix", tmp_path / "b.txt", progress=False)
    with sufdex.Index(tmp_path / "ix") as index:
        assert (index.info().fold, index.info().layout) == ("case,accents", "tiny:12")
        assert (index.count("Café"), index.count("cafe", exact=True)) == (2, 1)
        hit = next(index.locate("cafe", sorted=True, around=3))
        assert (hit.offset, hit.end, hit.before, hit.text) == (3, 8, "Un ", "CAFÉ")
        assert index.coverage("café", 5).too_short
    with pytest.raises(ValueError, match="folding"):
        sufdex.build(tmp_path / "ix", tmp_path / "b.txt", fold="all", progress=False)


def test_errors_and_matches_across_lines(index, caplog):
    index.add("a", "we receive\nit")
    assert index.count_many(["recive", "deceit"], errors=1) == [1, 0]
    assert [(it.offset, it.end, it.errors) for it in index.locate("recive", errors=1)] == [
        (3, 10, 1)
    ]
    assert next(index.search("RECIVE", errors=1, ignore_case=True)).hit_errors == 1
    assert index.explain("recive", errors=1).count == 1
    lines = index.search("(?s)ve.i", regex=True, multiline=True)
    assert [it.matches for it in lines] == [[(8, 10)], [(0, 1)]]
    assert not list(index.search("(?s)ve.i", regex=True))
    assert "multiline=True" in caplog.text
    with pytest.raises(ValueError, match="everywhere"):
        index.count("we", errors=2)
    with pytest.raises(TypeError, match="eror"):
        index.count("we", eror=1)


def test_primers(index, tmp_path, caplog):
    (tmp_path / "g.fa").write_text(">one\nTTGACTAGG\n>two\nCCTGGTCA\n")
    index.load(tmp_path / "g.fa", format="fasta")
    assert index.count("GACYAG") == 0
    assert "iupac=True" in caplog.text
    hits = index.locate("GACYAG", iupac=True, both_strands=True)
    rows = [(index.name_in_file(it.name), it.offset, it.end, it.strand) for it in hits]
    assert rows == [("one", 2, 8, "+"), ("two", 1, 7, "-")]
