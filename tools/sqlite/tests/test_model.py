"""Random statements, on a sufdex table and on a plain one."""

import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import apsw
import pytest
from support import WORDS, check, column, connect, one, rows, shell

TABLES = ("ours", "plain")
OPTIONS = ["layout='tiny'", "fold='all'", "fold='accents'", "layout='pat'", "layout='sparse:4'"]
ODD_VALUES = ["NULL", "''", "x''", "x'ff78006361'", "50", "-0.5", "CAST(x'a97820c3' AS TEXT)"]
EXTREME_ROWIDS = [-(2**63), 2**63 - 9999, 2**40, -1, 0]
CONDITIONS = [
    "a LIKE '%CAF_ 雨%'",
    "b LIKE 'x%é'",
    "a LIKE '%©x%'",
    "b LIKE ''",
    "a LIKE '%'",
    "b LIKE 50",
    "a LIKE NULL",
    "a LIKE '%e\nb%' AND b LIKE '%horse%'",
    "a LIKE '%a_b 5%' OR b GLOB '*Horse x*'",
    "b GLOB '*[a-c]_b 5*'",
    "a GLOB '*[[]a[]] [*]*'",
    "a GLOB '*[^]x]afé*'",
    "a NOT LIKE '%x%'",
    "a LIKE '%50!%%' ESCAPE '!'",
    "n LIKE '%1%'",
    "a REGEXP '^x|Horse c[a-z]+'",
    "b REGEXP '^$' AND a NOT REGEXP 'k$'",
    "1",
]
BOUNDS = ["1", "rowid > 40", "rowid <= 99.5", "rowid = '17'", "rowid < 'a'", "rowid IN (3, 1, 80)"]


def create(options):
    return f"""
        CREATE VIRTUAL TABLE ours USING sufdex(a, n UNINDEXED, b, pending='2K', {options});
        CREATE TABLE plain(a, n, b);"""


def value(rng):
    if rng.random() < 0.15:
        return rng.choice(ODD_VALUES)
    text = " ".join(rng.choices(WORDS, k=rng.choice([1, 2, 5, 5, 5, 300])))
    return "'" + text.replace("'", "''") + "'"


def change(rng):
    """It has @ for the table. Some fail part of the way."""

    def row():
        rowid = rng.choice([rng.randrange(-20, 300)] * 20 + [rng.choice(EXTREME_ROWIDS), "NULL"])
        return f"({rowid}, {value(rng)}, {value(rng)}, {value(rng)})"

    conflict = rng.choice(["REPLACE"] * 4 + ["IGNORE", "ABORT", "FAIL"])
    some = f"rowid % 37 = {rng.randrange(37)}"
    values = ", ".join(row() for _ in range(rng.choice([1, 1, 8])))
    return rng.choice(
        [f"INSERT OR {conflict} INTO @(rowid, a, n, b) VALUES {values}"] * 8
        + [
            f"DELETE FROM @ WHERE {some}",
            f"DELETE FROM @ WHERE ({rng.choice(CONDITIONS[:-1])}) AND rowid % 5 = 0",
            f"UPDATE @ SET b = {value(rng)}, n = a WHERE {some}",
            f"UPDATE OR {conflict} @ SET rowid = rowid + 1 WHERE rowid = {rng.randrange(300)}",
        ]
    )


def query(rng, conditions=CONDITIONS):
    order = rng.choice(["ORDER BY rowid", "ORDER BY rowid DESC"]) + rng.choice(["", " LIMIT 3"])
    condition = f"({rng.choice(conditions)}) AND {rng.choice(BOUNDS + ['1'] * 6)}"
    columns = "rowid, hex(a), hex(n), typeof(n), hex(b), typeof(a)"
    return f"SELECT {columns} FROM @ WHERE {condition} {order}"


def on_both(db, sql):
    outcomes = []
    for table in TABLES:
        try:
            found = rows(db, sql.replace("@", table))
            outcomes.append((found, db.changes() if not sql.startswith("SELECT") else None))
        except apsw.ConstraintError:
            outcomes.append("refused")
    assert outcomes[0] == outcomes[1], sql


@pytest.mark.parametrize("seed", range(len(OPTIONS)))
def test_it_agrees_with_a_plain_table(path, seed):
    rng, connections = random.Random(seed), [connect(path), connect(path)]
    connections[0].execute(create(OPTIONS[seed]))
    most_parts = 0
    for turn in range(200):
        db = connections[turn // 25 % 2 if turn % 7 else 1]
        db.execute("BEGIN")
        for _ in range(rng.choice([1, 1, 1, 6])):
            db.execute("SAVEPOINT step")
            on_both(db, change(rng))
            on_both(db, query(rng))
            db.execute("RELEASE step" if rng.random() < 0.8 else "ROLLBACK TO step; RELEASE step")
        if rng.random() < 0.02:
            db.execute("INSERT INTO ours(ours) VALUES ('optimize')")
        db.execute("COMMIT" if rng.random() < 0.85 else "ROLLBACK")
        on_both(rng.choice(connections), query(rng))
        most_parts = max(most_parts, one(db, "SELECT count(*) FROM ours_parts"))
    check(db, "ours")
    assert 3 < most_parts < 30


def test_the_sqlite3_command_agrees_too(path):
    rng, script = random.Random(9), ["PRAGMA synchronous = off;", create("fold='case'")]
    conditions = [it for it in CONDITIONS if "REGEXP" not in it]
    for _ in range(150):
        changing = change(rng).replace("OR ABORT", "OR IGNORE").replace("OR FAIL", "OR IGNORE")
        if "REGEXP" not in changing:
            asking = query(rng, conditions)
            script += ["BEGIN;", *(changing.replace("@", it) + ";" for it in TABLES)]
            script += [rng.choice(["COMMIT;"] * 5 + ["ROLLBACK;"])]
            script += [f"SELECT '#'; {asking.replace('@', it)};" for it in TABLES]
    script += ["VACUUM; INSERT INTO ours(ours) VALUES ('integrity-check');"]
    answers = shell(path, "\n".join(script)).split("#")[1:]
    assert answers[::2] == answers[1::2] and sum(map(len, answers)) > 100_000


def write_for_ever(path, seed):
    rng, db = random.Random(seed), connect(path)
    while True:
        db.execute("BEGIN IMMEDIATE")
        on_both(db, change(rng))
        db.execute("COMMIT")
        print(flush=True)
        # Else the others would hardly ever get the lock.
        time.sleep(0.004)


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_writers_in_other_processes_are_killed_beside_a_reader(path, db, journal):
    rows(db, f"PRAGMA journal_mode = {journal}; {create('threads=2')}")
    rng = random.Random(1)
    for turn in range(5):
        commands = [[sys.executable, __file__, path, str(2 * turn + it)] for it in (0, 1)]
        writers = [subprocess.Popen(it, stdout=subprocess.PIPE) for it in commands]
        try:
            for _ in range(30):
                assert writers[0].stdout.readline()
                with db:
                    on_both(db, query(rng))
            time.sleep(rng.random() / 20)
        finally:
            for writer in writers:
                writer.kill()
        assert [it.wait() for it in writers] == [-signal.SIGKILL] * 2
        on_both(db, "SELECT rowid, hex(a), hex(n), typeof(n), hex(b) FROM @ ORDER BY rowid")
        check(db, "ours")
    assert column(db, "PRAGMA integrity_check") == ["ok"]


if __name__ == "__main__":
    write_for_ever(Path(sys.argv[1]), int(sys.argv[2]))
