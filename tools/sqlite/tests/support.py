import os
import random
import subprocess
from pathlib import Path

import apsw

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[3] / "target"))
LIBRARY = str(TARGET / "debug/libsufdex_sqlite")
WORDS = ["Café", "cafe", "雨", "50%", "a_b", "line\nbreak", "x", "[a]", "Horse", "*", "'", "é"]


def connect(path, **options):
    db = apsw.Connection(str(path), **options)
    db.enable_load_extension(True)
    db.load_extension(LIBRARY)
    db.set_busy_timeout(60_000)
    db.execute("PRAGMA synchronous = off")
    return db


def rows(db, sql, *values):
    return db.execute(sql, values).fetchall()


def column(db, sql, *values):
    return [row[0] for row in rows(db, sql, *values)]


def one(db, sql, *values):
    (value,) = column(db, sql, *values)
    return value


def check(db, table="t"):
    db.execute(f"INSERT INTO {table}({table}) VALUES ('integrity-check')")


def prose(seed, count, words=12):
    rng = random.Random(seed)
    vocabulary = ["".join(rng.choices("etaoinshrdlu", k=rng.randint(2, 8))) for _ in range(3000)]
    return [" ".join(rng.choices(vocabulary, k=words)) for _ in range(count)]


def load(db, texts, table="t"):
    with db:
        db.executemany(f"INSERT INTO {table}(body) VALUES (?)", [(it,) for it in texts])


def shell(path, script):
    """Runs it in the sqlite3 command, which may be far older than apsw's SQLite."""
    command = ["sqlite3", "-bail", "-cmd", f".load {LIBRARY}", path]
    done = subprocess.run(command, input=script.encode(), capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode(errors="replace")
