"""Flushes, merges and their threads."""

import os
import time

import apsw
import pytest
from support import check, column, connect, load, one, prose, rows

LIVE = "SELECT count(*) FROM t_parts WHERE state = 'live'"


def threads():
    return len(os.listdir("/proc/self/task"))


def commit_until(db, sql, each=lambda: None):
    for _ in range(5000):
        if one(db, sql):
            return
        db.execute("INSERT OR REPLACE INTO t(rowid, body) VALUES (0, 'tick')")
        each()
        time.sleep(0.002)
    raise AssertionError(f"never: {sql}")


@pytest.fixture
def due(db):
    """A part that has lost a third of its rows, in commits too small to pay for its rewrite."""
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='64K')")
    load(db, prose(1, 18_000))
    db.execute("DELETE FROM t WHERE rowid <= 5990")
    db.execute("DELETE FROM t WHERE rowid <= 6000")
    db.execute("INSERT INTO t(rowid, body) VALUES (0, 'tick')")
    assert rows(db, "SELECT state, removed FROM t_parts") == [("live", 6000)]
    return db


def test_a_large_insert_is_one_part_and_takes_the_pages_of_its_rows(db):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, memory='16M')")
    load(db, texts := prose(1, 40_000))
    assert (one(db, LIVE), one(db, "SELECT count(*) FROM t_pending")) == (1, 0)
    assert one(db, "PRAGMA page_count") * 4096 < 1.25 * sum(map(len, texts))
    db.execute("VACUUM")
    assert one(db, "PRAGMA page_count") * 4096 < 1.15 * sum(map(len, texts))


def test_a_transaction_that_searches_does_not_scan_all_that_it_has_added(db):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='4K'); BEGIN")
    for text in prose(1, 600):
        if not rows(db, "SELECT 1 FROM t WHERE body MATCH ?", text):
            db.execute("INSERT INTO t VALUES (?)", (text,))
    assert one(db, "SELECT count(*) FROM t_pending") < 40 and 0 < one(db, LIVE) < 12


def test_small_commits_take_a_large_merge_forward_a_little_each(due):
    blocks = [one(due, "SELECT count(*) FROM t_blocks")]
    removed = iter(range(7000, 18_000, 2))

    def each():
        blocks.append(one(due, "SELECT count(*) FROM t_blocks"))
        due.execute("DELETE FROM t WHERE rowid = ?", (next(removed),))
        blocks.append(one(due, "SELECT count(*) FROM t_blocks"))

    commit_until(due, "SELECT count(*) = 0 FROM t_parts WHERE id = 1", each)
    assert max(abs(a - b) for a, b in zip(blocks, blocks[1:], strict=False)) <= 3 < blocks[-1] / 20
    gone = range(7000, next(removed), 2)
    assert column(due, "SELECT rowid FROM t") == [0, *sorted(set(range(6001, 18_001)) - set(gone))]
    check(due)


def test_a_merge_is_dropped_if_a_row_that_it_left_out_comes_back(db, path):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='64K')")
    load(db, prose(1, 18_000))
    for last in (5980, 5985, 5990):
        db.execute("DELETE FROM t WHERE rowid <= ?", (last,))
    # The merge begins before this hook fails the commit.
    db.set_commit_hook(lambda: True)
    with pytest.raises(apsw.ConstraintError):
        db.execute("DELETE FROM t WHERE rowid <= 6000")
    db.set_commit_hook(None)
    commit_until(db, "SELECT count(*) FROM t_parts WHERE state = 'copying'")
    commit_until(db, "SELECT count(*) = 1 FROM t_parts")
    assert column(db, "SELECT rowid FROM t") == [0, *range(5991, 18_001)]
    check(db)


@pytest.mark.parametrize("ending", ["close", "optimize"])
def test_another_connection_takes_over_a_half_copied_part(due, path, ending):
    commit_until(due, "SELECT count(*) FROM t_parts WHERE state = 'copying'")
    other = connect(path)
    if ending == "close":
        due.close()
    else:
        other.execute("INSERT INTO t(t) VALUES ('optimize')")
    commit_until(other if ending == "close" else due, "SELECT max(removed) < 9 FROM t_parts")
    commit_until(other, "SELECT count(*) = 0 FROM t_parts WHERE state != 'live'")
    assert one(other, "SELECT count(*) FROM t") == 12_001
    check(other)


def test_no_thread_outlives_the_connection(due):
    before = threads()
    assert one(due, "SELECT count(*) FROM t WHERE body REGEXP 'e.*t'") > 0
    due.create_scalar_function("threads", threads, 0)
    assert threads() == before
    commit_until(due, f"SELECT threads() > {before}")
    due.close()
    # The system may list a thread for a moment after it has been joined.
    assert any(threads() == before or time.sleep(0.001) for _ in range(20))


def test_connections_that_commit_once_keep_the_parts_few(path):
    connect(path).execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='100')")
    for text in prose(1, 200):
        (db := connect(path)).execute("INSERT INTO t VALUES (?)", (text,))
    assert one(db, LIVE) < 25 and one(db, "SELECT count(*) FROM t") == 200


def test_a_full_database_fails_the_commit_and_loses_nothing(db):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, layout='pat', pending='1K')")
    load(db, texts := prose(1, 100))
    rows(db, f"PRAGMA max_page_count = {one(db, 'PRAGMA page_count') + 60}")
    with pytest.raises(apsw.FullError):
        load(db, prose(2, 2000))
    assert column(db, "SELECT body FROM t") == texts
    check(db)
