import pytest

import sufdex


@pytest.fixture
def path(tmp_path, corpus):
    sufdex.build(tmp_path / "built", corpus, progress=False)
    return tmp_path / "built"


def test_explain_lists_the_pages_that_a_trace_sees(path):
    with sufdex.Index(path, trace=True, pool_bytes=0) as index:
        counted = index.explain("eta")
        assert counted.visits == index.take_trace() != []
        assert (counted.count, counted.unlisted_visits) == (index.count("eta"), 0)
        assert counted.io.pages_read == sum(it.source == "storage" for it in counted.visits)
        assert len(index.explain("eta", query="locate").visits) > len(counted.visits)
        lines = list(index.search("ETAO", ignore_case=True))
        assert index.explain("ETAO", query="search", ignore_case=True).count == len(lines)
        assert index.explain("ETA", ignore_case=True).count == index.count("ETA", ignore_case=True)
        with pytest.raises(TypeError, match="regex"):
            index.explain("eta", regex=True)
    with pytest.raises(ValueError, match="trace=True"):
        sufdex.Index(path).take_trace()


def test_a_batch_in_order_reads_what_a_loop_does(path, corpus):
    patterns = (corpus / "000.txt").read_text().splitlines()[:100]
    with sufdex.Index(path, pool_bytes=0) as index:
        counts = [index.count(it) for it in patterns]
        in_a_loop = index.io.pages_read
        assert index.count_many(patterns, in_order=True) == counts
        assert sufdex.last_io().pages_read == in_a_loop


def test_the_bytes_of_a_load_are_counted_by_phase(index, corpus):
    index.load(corpus)
    index.flush()
    moved = index.bytes_moved
    assert moved.input_bytes_read == sum(it.stat().st_size for it in corpus.iterdir())
    assert moved.bytes_written >= index.info().disk_bytes
    assert moved.bytes_written == sum(it.bytes_written for it in moved.phases.values())
