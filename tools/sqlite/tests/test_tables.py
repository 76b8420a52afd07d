"""Definitions, content tables, and what SQLite can do to any table."""

import shutil
from pathlib import Path

import apsw
import pytest
from support import check, column, connect, load, one, prose, rows, shell

FIXTURE = Path(__file__).parents[3] / "tests/formats/sqlite"


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "from 1 to 32 indexed"),
        ("a UNINDEXED", "from 1 to 32 indexed"),
        ("a TEXT", "expected a column"),
        ("a, a", "duplicate column"),
        ("t", "duplicate column"),
        ("rowid", "rowid"),
        ("a, tokenize='trigram'", "no option tokenize"),
        ("a, fold=case, FOLD=all", "twice"),
        ("a, fold=case, accents", "in quotes"),
        ("a, fold='shout'", "a folding is"),
        ("a, layout='vast'", "layout"),
        ("a, memory='1K'", "at least 16M"),
        ("a, pool=much", "must be a number"),
        ("a, content=''", "must name a table"),
        ("a, content=absent", "no such table"),
        ("a, content_rowid=id", "needs content"),
        ("a, content=t", "its own content|recursively"),
    ],
)
def test_a_bad_definition_says_why_and_leaves_nothing(db, arguments, cause):
    for begin in ["", "BEGIN;"]:
        with pytest.raises(apsw.Error, match=cause):
            db.execute(f"{begin} CREATE VIRTUAL TABLE t USING sufdex({arguments})")
        assert rows(db, "SELECT * FROM sqlite_master") == []


def test_names_stay_names(db):
    table = '"a ""$parts"" table"'
    db.execute("ATTACH ':memory:' AS [my db]")
    db.execute(f"CREATE VIRTUAL TABLE [my db].{table} USING sufdex('it''s', [a b] /**/ unindexed)")
    db.execute(f"INSERT INTO {table} VALUES ('banana', 1)")
    db.execute(f"INSERT INTO {table}({table}) VALUES ('optimize')")
    assert column(db, f"""SELECT [a b] FROM {table} WHERE "it's" MATCH 'nan'""") == [1]


def test_rowids_and_limits_are_as_in_a_plain_table(db):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, extra UNINDEXED, pending='1K')")
    load(db, prose(1, 50))
    assert db.last_insert_rowid() == 50
    db.execute("DELETE FROM t WHERE rowid > 47; INSERT INTO t(body) VALUES ('next')")
    db.execute("INSERT INTO t(t) VALUES ('optimize')")
    assert db.last_insert_rowid() == 48
    for sql, error in [
        ("UPDATE t SET rowid = 'a' WHERE rowid = 1", apsw.MismatchError),
        ("UPDATE t SET rowid = NULL WHERE rowid = 1", apsw.MismatchError),
        ("UPDATE t SET rowid = rowid + 1", apsw.ConstraintError),
        ("INSERT INTO t(extra) VALUES (zeroblob(17000000))", apsw.TooBigError),
        ("INSERT INTO t(t) VALUES ('rebuild')", apsw.SQLError),
    ]:
        with pytest.raises(error):
            db.execute(sql)
    assert column(db, "SELECT rowid FROM t") == list(range(1, 49))
    db.execute("INSERT INTO t(t) VALUES ('delete-all')")
    assert rows(db, "SELECT * FROM t") == []


def test_it_is_renamed_backed_up_vacuumed_and_dropped(db, tmp_path):
    db.config(apsw.SQLITE_DBCONFIG_DEFENSIVE, 1)
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='1K')")
    load(db, texts := prose(1, 300))
    with pytest.raises(apsw.SQLError, match="may not be modified"):
        db.execute("DELETE FROM t_parts")
    db.execute("BEGIN; INSERT INTO t VALUES ('last'); ALTER TABLE t RENAME TO u; COMMIT; VACUUM")
    copy = connect(tmp_path / "copy.db")
    with copy.backup("main", db, "main") as backup:
        backup.step()
    copy.close()
    for each in (db, connect(tmp_path / "copy.db", flags=apsw.SQLITE_OPEN_READONLY)):
        assert column(each, "SELECT body FROM u WHERE u MATCH ''") == [*texts, "last"]
        assert column(each, "PRAGMA integrity_check") == ["ok"]
    db.execute("BEGIN; INSERT INTO u VALUES ('more'); DROP TABLE u; COMMIT")
    assert rows(db, "SELECT * FROM sqlite_master") == []


def test_a_savepoint_undoes_creating_and_renaming(db):
    db.execute("""
        CREATE VIRTUAL TABLE t USING sufdex(body, pending='1');
        BEGIN; INSERT INTO t VALUES ('kept'); SAVEPOINT s;
        ALTER TABLE t RENAME TO u; INSERT INTO u VALUES ('undone');
        CREATE VIRTUAL TABLE t USING sufdex(a, b, fold='all'); INSERT INTO t VALUES ('a', 'b');
        ROLLBACK TO s; COMMIT""")
    assert rows(db, "SELECT * FROM t") == [("kept",)]
    check(db)


def test_a_scan_goes_on_while_its_connection_writes_and_rolls_back(db):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, pending='1K')")
    load(db, texts := prose(1, 200))
    seen = []
    for rowid, body in db.execute("SELECT rowid, body FROM t WHERE body MATCH 'e' AND rowid < 201"):
        seen.append(body)
        db.execute("UPDATE t SET body = upper(body) WHERE rowid = ?", (rowid,))
        db.execute("BEGIN; DELETE FROM t WHERE rowid % 2 = 0; ROLLBACK")
        if rowid % 40 == 0:
            db.execute("INSERT INTO t(t) VALUES ('optimize')")
    assert seen == [it for it in texts if "e" in it]
    assert column(db, "SELECT body FROM t") == [it.upper() if "e" in it else it for it in texts]


def test_a_reader_of_the_log_keeps_its_state_beside_a_writer(db, path):
    rows(db, "PRAGMA journal_mode = wal; CREATE VIRTUAL TABLE t USING sufdex(body, pending='1K')")
    load(db, texts := prose(1, 200))
    reader = connect(path)
    rows(reader, "BEGIN; SELECT * FROM t LIMIT 1")
    db.execute("UPDATE t SET body = 'new'; INSERT INTO t(t) VALUES ('optimize')")
    assert column(reader, "SELECT body FROM t WHERE body LIKE '% %'") == texts
    assert column(reader, "COMMIT; SELECT DISTINCT body FROM t") == ["new"]


@pytest.mark.parametrize(
    "key, option", [("id INTEGER PRIMARY KEY,", ", content_rowid=id"), ("", "")]
)
def test_it_keeps_in_step_with_a_content_table(path, key, option):
    ask = "SELECT rowid, body, n FROM {} WHERE body LIKE '%an%' ORDER BY 1;"
    printed = shell(
        path,
        f"""
        PRAGMA trusted_schema = off;
        CREATE TABLE c({key} body COLLATE NOCASE, n);
        INSERT INTO c(body, n) VALUES ('gone', 0), ('banana', 1), ('cherry', 2), ('mango', 3);
        CREATE VIRTUAL TABLE t USING sufdex(body, n UNINDEXED, content=c, pending=1{option});
        DELETE FROM c WHERE n = 0;
        VACUUM;
        ALTER TABLE t RENAME TO u;
        INSERT INTO c(body, n) VALUES ('orange', 4), ('ananas', 5);
        UPDATE c SET body = upper(body), rowid = 9 WHERE n = 1;
        UPDATE c SET body = 'MANGO' WHERE n = 3;
        UPDATE c SET n = 30 WHERE n = 3;
        CREATE UNIQUE INDEX numbers ON c(n);
        REPLACE INTO c(body, n) VALUES ('pecan', 5);
        INSERT INTO u(u) VALUES ('integrity-check');
        {ask.format("u")} SELECT '#'; {ask.format("c")} SELECT '#';
        DROP TABLE u; SELECT name FROM sqlite_master;""",
    )
    ours, right, left = printed.split("#\n")
    assert ours == right and len(right.splitlines()) == 4 and left.split() == ["c", "numbers"]


def test_a_view_is_told_of_changes_as_in_fts5(db):
    db.execute("""
        CREATE TABLE c(id INTEGER PRIMARY KEY, a); INSERT INTO c VALUES (5, 'ban');
        CREATE VIEW v AS SELECT id, a || 'ana' AS body FROM c;
        CREATE VIRTUAL TABLE t USING sufdex(body, content=v, content_rowid=id);
        UPDATE c SET a = 'cab'""")
    with pytest.raises(apsw.CorruptError, match="row 5 of its content"):
        check(db)
    db.execute("INSERT INTO t(t, rowid, body) VALUES ('delete', 5, 'banana')")
    assert one(db, "SELECT count(*) FROM t") == 0
    db.execute("INSERT INTO t(t) VALUES ('rebuild')")
    assert rows(db, "SELECT rowid, body FROM t('caban')") == [(5, "cabana")]


def test_the_stored_database_opens_whole_and_takes_changes(path):
    shutil.copy(FIXTURE / "v3.db", path)
    db = connect(path)
    for _ in range(2):
        for condition in ["1", "body LIKE '%É 7%'", "title GLOB '*3'"]:
            ask = f"SELECT rowid, * FROM {{}} WHERE {condition} ORDER BY rowid"
            assert rows(db, ask.format("t")) == rows(db, ask.format("plain")) != []
        right = column(db, "SELECT rowid FROM plain WHERE body LIKE '%caf_ 11%'")
        assert column(db, "SELECT rowid FROM t('CAFE 11')") == right != []
        assert column(db, "PRAGMA integrity_check") == ["ok"]
        db.execute("INSERT INTO t(t) VALUES ('optimize')")


def test_it_follows_a_content_table_that_is_renamed(db, path):
    db.execute("""
        CREATE TABLE c(body); INSERT INTO c VALUES ('banana');
        CREATE VIRTUAL TABLE t USING sufdex(body, content=c)""")
    other = connect(path)
    assert column(other, "SELECT body FROM t") == column(db, "SELECT body FROM t") == ["banana"]
    db.execute("ALTER TABLE c RENAME TO d; INSERT INTO d VALUES ('mango'); CREATE TABLE c(body)")
    for each in (db, other):
        assert column(each, "SELECT body FROM t WHERE body MATCH 'an'") == ["banana", "mango"]
    db.execute("ALTER TABLE t RENAME TO u; INSERT INTO d VALUES ('pecan')")
    db.execute("INSERT INTO u(u) VALUES ('integrity-check'); DROP TABLE u")
    assert column(db, "SELECT name FROM sqlite_master ORDER BY 1") == ["c", "d"]


def test_columns_compare_as_in_their_content(db, path):
    db.create_collation("backwards", lambda a, b: (a < b) - (a > b))
    db.execute("""
        CREATE TABLE c(a VARCHAR(9) COLLATE NOCASE, n INTEGER, b COLLATE backwards);
        INSERT INTO c VALUES ('Work', 7, 'x'), ('7', 70, 'z');
        CREATE VIRTUAL TABLE t USING sufdex(a, n UNINDEXED, b, content=c);
        ALTER TABLE c RENAME TO d""")
    for condition in ["a = 'work'", "a = 7", "n = '7'", "n > '8'", "b < 'y'"]:
        ask = f"SELECT rowid FROM {{}} WHERE {condition}"
        assert column(db, ask.format("t")) == column(db, ask.format("d")) != []
    assert column(connect(path), "SELECT b FROM t WHERE n = '7'") == ["x"]


@pytest.mark.parametrize("pending", [1, 1000])
def test_optimize_forgets_the_text_that_a_replace_took_from_the_content(db, path, pending):
    db.execute(f"""
        CREATE TABLE c(id INTEGER PRIMARY KEY, title UNIQUE, body);
        CREATE VIRTUAL TABLE t USING sufdex(body, content=c, content_rowid=id, pending={pending});
        INSERT INTO c VALUES (1, 'a', 'secretXYZ'), (2, 'b', 'kept')""")
    db.execute(
        "REPLACE INTO c VALUES (3, 'a', 'new'); INSERT INTO t(t) VALUES ('optimize'); VACUUM"
    )
    assert b"secretXYZ" not in Path(path).read_bytes() and b"kept" in Path(path).read_bytes()
    assert column(db, "SELECT rowid FROM t('e')") == [2, 3]
    check(db)


def test_rows_change_only_in_the_content_and_rebuild_brings_back_its_triggers(db, path):
    db.execute("""
        CREATE TABLE c(body); INSERT INTO c VALUES ('banana');
        CREATE VIRTUAL TABLE t USING sufdex(body, content=c)""")
    for change in ["DELETE FROM t", "UPDATE t SET body = 'mango'"]:
        with pytest.raises(apsw.SQLError, match="change them there"):
            db.execute(change)
    apsw.Connection(str(path)).execute("""
        DROP TRIGGER t_on_insert; DROP TRIGGER t_on_update; DROP TRIGGER t_on_delete;
        UPDATE c SET body = 'mango'""")
    db.execute("INSERT INTO t(t) VALUES ('rebuild'); INSERT INTO c VALUES ('tango')")
    assert column(db, "SELECT body FROM t('ngo')") == ["mango", "tango"]
    check(db)
