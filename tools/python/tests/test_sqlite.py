import apsw
import pytest

import sufdex

SQL = """CREATE VIRTUAL TABLE t USING sufdex(body, fold='all', pending=1);
INSERT INTO t VALUES ('Café'), ('tea'); SELECT rowid FROM t('CAFE');"""


def test_the_package_carries_the_extension():
    connection = apsw.Connection(":memory:")
    sufdex.sqlite.load(connection)
    assert connection.execute(SQL).fetchall() == [(1,)]
    with pytest.raises(apsw.Error, match="not authorized"):
        connection.execute("SELECT load_extension('other')")


def test_a_connection_that_cannot_load_it_is_told_of_one_that_can():
    class Unable:
        execute = None

    with pytest.raises(RuntimeError, match="apsw"):
        sufdex.sqlite.load(Unable())
    with pytest.raises(TypeError, match="expected a connection"):
        sufdex.sqlite.load("notes.db")
