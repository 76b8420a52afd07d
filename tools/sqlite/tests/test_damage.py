"""Shadow tables that have been damaged or forged."""

import random
import shutil
import zlib

import apsw
import pytest
import xxhash
from support import check, column, connect, load, one, prose, rows

QUERIES = [
    "SELECT rowid, * FROM t",
    "SELECT rowid FROM t WHERE body LIKE '%eta%' ORDER BY rowid DESC",
    "SELECT rowid FROM t WHERE body MATCH sufdex_fuzzy('shine', 1) AND rowid > 100",
]
CHANGES = ["DELETE FROM t WHERE rowid % 3 = 0", "INSERT INTO t(t) VALUES ('optimize')"]
BLOCK_BYTES, PAGE_BYTES = 8800, 4096


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    db = connect(path := tmp_path_factory.mktemp("whole") / "whole.db")
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, n UNINDEXED, fold='case')")
    load(db, prose(1, 900))
    db.execute("""
        DELETE FROM t WHERE rowid % 7 = 0; UPDATE t SET n = rowid;
        INSERT INTO t(t) VALUES ('optimize'); DELETE FROM t WHERE rowid % 10 = 0; VACUUM""")
    return path, [rows(db, it) for it in QUERIES]


def outcomes(db, statements):
    for sql in statements:
        try:
            yield rows(db, sql)
        except apsw.Error as error:
            assert "internal error" not in str(error)
            yield None


@pytest.mark.parametrize(
    "damage",
    [
        *(f"DROP TABLE t_{it}" for it in ["config", "pending", "parts", "blocks", "removed"]),
        *(f"DELETE FROM t_{it}" for it in ["config", "parts", "blocks"]),
        *(f"UPDATE t_config SET {it}" for it in ["version = 4", "shape = 'ii'", "digests = 'a'"]),
        *(f"UPDATE t_parts SET {it}" for it in ["id = id + 1", "id = 1 << 62", "state = 'dead'"]),
        *(f"UPDATE t_parts SET {it}" for it in ["digest = 1", "removed = -1", "description = 1"]),
        *(f"UPDATE t_blocks SET bytes = {it}" for it in ["NULL", "x''", "substr(bytes, 2)"]),
        "UPDATE t_blocks SET id = -id; UPDATE t_blocks SET id = -id - 1",
        "UPDATE t_removed SET bits = 'all'",
        "DROP TABLE t_blocks; CREATE VIEW t_blocks AS SELECT rowid AS id, body AS bytes FROM t",
    ],
)
def test_damage_is_an_error_and_the_table_can_be_dropped(whole, path, damage):
    shutil.copy(whole[0], path)
    connect(path).execute(damage)
    db = connect(path)
    assert list(outcomes(db, QUERIES + CHANGES)) == [None] * 5
    db.execute("DROP VIEW IF EXISTS t_blocks" if "VIEW" in damage else "")
    db.execute("DROP TABLE t")


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM t_removed",
        "UPDATE t_removed SET bits = -1",
        "UPDATE t_parts SET removed = 0",
        "UPDATE t_parts SET blocks = 1",
        "INSERT INTO t_blocks VALUES (999, x'00')",
        "INSERT INTO t_pending VALUES (1, 'twice', NULL)",
    ],
)
def test_the_integrity_check_finds_what_a_query_cannot(whole, path, damage):
    shutil.copy(whole[0], path)
    (db := connect(path)).execute(damage)
    with pytest.raises(apsw.CorruptError, match="^(CorruptError: )?t.*: damaged"):
        check(db)
    assert "damaged" in one(db, "PRAGMA integrity_check")


def rowid_bytes_in(description):
    numbers, number, shift = [], 0, 0
    for byte in description:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            numbers, number, shift = [*numbers, number], 0, 0
    return numbers[5]


@pytest.mark.parametrize("seed", range(60))
def test_forged_bytes_with_right_checksums_give_answers_or_errors(whole, path, seed):
    shutil.copy(whole[0], path)
    rng, db = random.Random(seed), connect(path)
    ((first, digest, description),) = rows(db, "SELECT id, digest, description FROM t_parts")
    data = bytearray(b"".join(it[:-8] for it in column(db, "SELECT bytes FROM t_blocks")))
    start = rng.choice([0, *range(rowid_bytes_in(description), len(data), PAGE_BYTES)])
    for _ in range(rng.choice([1, 5])):
        data[start + rng.randrange(rng.choice([40, 400]))] ^= rng.randrange(1, 256)
    if start > 0:
        number, end = (start - rowid_bytes_in(description)) // PAGE_BYTES, start + PAGE_BYTES - 4
        sealed = zlib.crc32(number.to_bytes(8, "little") + data[start:end])
        data[end : end + 4] = sealed.to_bytes(4, "little")
    for number, at in enumerate(range(0, len(data), BLOCK_BYTES)):
        block = bytes(data[at : at + BLOCK_BYTES])
        block += xxhash.xxh3_64_intdigest(block, (digest + number) % 2**64).to_bytes(8, "little")
        db.execute("UPDATE t_blocks SET bytes = ? WHERE id = ?", (block, first + number))

    with pytest.raises(apsw.Error) as caught:
        check(db)
    assert "checksum" not in str(caught.value) and "internal error" not in str(caught.value)
    assert len(list(outcomes(db, QUERIES + CHANGES))) == 5
