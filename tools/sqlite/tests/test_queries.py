"""MATCH, the functions, plans and page reads."""

import re
import threading
from pathlib import Path

import apsw
import pytest
from support import column, connect, load, one, prose, rows, shell

NOTES = [(1, "Café", "at noon, we recieve", 7), (2, "Tea", "no CAFE <b>here</b>", None)]
NOTES += [(3, None, "100% a_b", "cafe"), (4, b"\x00caf", 1234, 0.5)]


@pytest.fixture(params=["pending", "in a part"])
def notes(db, request):
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(title, body, n UNINDEXED, fold='case,accents')")
    db.executemany("INSERT INTO t(rowid, title, body, n) VALUES (?, ?, ?, ?)", NOTES)
    if request.param != "pending":
        db.execute("INSERT INTO t(t) VALUES ('optimize')")
    return db


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path, texts = tmp_path_factory.mktemp("large") / "large.db", prose(1, 30_000)
    db = connect(path)
    db.execute("CREATE VIRTUAL TABLE t USING sufdex(body, fold='case')")
    load(db, texts)
    db.close()
    return path, texts


@pytest.mark.parametrize(
    "condition, found",
    [
        ("title MATCH 'cafe'", [1]),
        ("t MATCH 'CAFÉ'", [1, 2]),
        ("t = 'cafe'", [1, 2]),
        ("n MATCH 'CAFE'", [3]),
        ("body MATCH '% a_'", [3]),
        ("body MATCH 'n%n'", []),
        ("body MATCH 23", [4]),
        ("title MATCH x'0063'", [4]),
        ("title MATCH ''", [1, 2, 4]),
        ("title MATCH NULL", []),
        ("NOT title MATCH 'cafe'", [2, 4]),
        ("title MATCH 'tea' OR body MATCH 'noon' OR n = 0.5", [1, 2, 4]),
        ("t MATCH 'cafe' AND body MATCH 'here'", [2]),
        ("body MATCH sufdex_fuzzy('receive', 2)", [1]),
        ("body MATCH sufdex_fuzzy('receive', 1)", []),
        ("NOT body MATCH sufdex_fuzzy('receive', 2)", [2, 3, 4]),
        ("t MATCH char(769)", [1, 2, 3, 4]),
        ("t MATCH sufdex_any('TEA', 100, 'absent')", [2, 3]),
        (
            "t MATCH 'caf' AND body MATCH sufdex_any(sufdex_fuzzy('moon', 1), sufdex_any(23))",
            [1, 4],
        ),
        ("NOT body MATCH sufdex_any('noon', sufdex_regex('^[0-9]+$'))", [2, 3]),
        ("title MATCH sufdex_any('absent', '')", [1, 2, 4]),
        ("t REGEXP 'CAF|^T'", [2]),
        ("title REGEXP '^$'", []),
        ("'a' || char(10) || title REGEXP '^Tea|a$'", [2]),
        ("body || char(10) || title REGEXP '^Tea'", []),
        ("body NOT REGEXP '[0-9]'", [1, 2]),
        ("body MATCH sufdex_regex('(?i)cafe')", [2]),
    ],
)
def test_match(notes, condition, found):
    assert column(notes, f"SELECT rowid FROM t WHERE {condition} ORDER BY rowid") == found


def test_values_keep_their_types_and_patterns_may_come_from_a_join(notes):
    assert rows(notes, "SELECT rowid, * FROM t") == NOTES
    words = "(SELECT 'tea' AS word UNION SELECT 'noon')"
    joined = f"SELECT word, t.rowid FROM t, {words} WHERE t MATCH word ORDER BY 1"
    assert rows(notes, joined) == [("noon", 1), ("tea", 2)]
    assert column(notes, "SELECT rowid FROM t('tea')") == [2]


@pytest.mark.parametrize(
    "condition, cause",
    [
        ("body REGEXP '('", "unclosed"),
        ("body MATCH sufdex_fuzzy('ab', 2)", "everywhere"),
        ("body MATCH sufdex_fuzzy('a long word', -1)", "no number of errors"),
        ("NOT t MATCH 'a'", "match each"),
        ("body LIKE sufdex_fuzzy('noon', 1)", "go with MATCH"),
        ("body MATCH sufdex_any()", "one pattern or more"),
        ("body MATCH sufdex_any(t)", "expected a pattern"),
        ("t LIKE '%a%'", "take a column"),
        ("sufdex_hits('t', body, 'a')", "name of a sufdex table"),
    ],
)
def test_a_bad_query_says_why(notes, condition, cause):
    with pytest.raises(apsw.SQLError, match=cause):
        rows(notes, f"SELECT * FROM t WHERE {condition}")


def test_hits_and_snippets(notes):
    assert one(notes, "SELECT sum(sufdex_hits(t, body, 'NO')) FROM t") == 2
    assert column(notes, "SELECT sufdex_hits(t, title, 'É') FROM t ORDER BY n") == [1, 0, 1, None]

    def of(call):
        return one(notes, f"SELECT {call} FROM t WHERE rowid = 2")

    assert of("sufdex_snippet(t, body, 'café')") == "no [CAFE] <b>here</b>"
    assert of("sufdex_snippet(t, body, 'here', 8, '*')") == "…b>*here*</…"
    assert of("sufdex_snippet(t, 'ééééxé', 'x', 4, '(', ')')") == "…éé(x)é"
    assert of("sufdex_snippet(t, body, 'absent', 2)") == "no…"
    assert of("sufdex_snippet(t, body, sufdex_fuzzy('cave', 1), 2)") == "…[CA]…"
    words = "sufdex_any('here', 'caf', '', 'FÉ', 'no ')"
    assert of(f"sufdex_snippet(t, body, {words})") == "[no ][CAFE] <b>[here]</b>"
    assert of(f"sufdex_hits(t, body, {words})") == 3
    assert of("sufdex_html(t, body, '<b', 6)") == "…E <mark>&#60;b</mark>&#62;h…"


@pytest.mark.parametrize("order", ["ASC", "DESC"])
def test_the_first_rows_read_few_pages(large, order):
    path, texts = large
    rare = texts[15_000][5:30]
    conditions = ["LIKE '%e%'", "MATCH 'th'", f"LIKE '%{rare}%'", f"GLOB '*{rare}*'"]
    for condition in [*conditions, f"REGEXP '{rare}.'", f"MATCH sufdex_fuzzy('{rare}', 1)"]:
        db = connect(path)
        assert rows(db, f"SELECT * FROM t WHERE body {condition} ORDER BY rowid {order} LIMIT 20")
        assert 0 < one(db, "SELECT sufdex_pages_read()") <= 40, condition
    assert one(db, "SELECT count(*) FROM t WHERE length(body) = 0") == 0
    assert one(db, "SELECT sufdex_pages_read()") > 100
    assert one(db, "SELECT count(*) FROM t WHERE length(body) = 0") == 0
    assert one(db, "SELECT sufdex_pages_read()") == 0


def test_exact_counts_choose_the_order_of_a_join(large):
    path, texts = large
    db = connect(path)
    db.execute("CREATE TEMP TABLE chosen(id INTEGER PRIMARY KEY)")
    db.executemany("INSERT INTO chosen VALUES (?)", [(it,) for it in range(1, 30_000, 30)])
    db.execute("ANALYZE temp")
    for pattern, first in [("e", "chosen"), (texts[30][:25], "t")]:
        sql = f"SELECT id FROM t, chosen WHERE t.rowid = id AND body MATCH '{pattern}' ORDER BY +id"
        assert rows(db, f"EXPLAIN QUERY PLAN {sql}")[0][3].split()[1] == first
        assert column(db, sql) == [it for it in range(1, 30_000, 30) if pattern in texts[it - 1]]


def test_planning_survives_a_change_of_schema_by_another_connection(notes, path):
    for number in range(3):
        connect(path).execute(f"CREATE TABLE other{number}(a)")
        assert column(notes, f"SELECT rowid + {number} FROM t('tea')") == [2 + number]


def test_an_interrupt_stops_a_scan_whose_pages_are_all_in_the_pool(large):
    db = connect(large[0])
    sql = "SELECT count(*) FROM t WHERE body REGEXP ?"
    assert one(db, sql, r"\w{30}") == 0

    def interrupt_once_the_scan_has_begun(event):
        if "_pending" in event["sql"] or event["sql"].endswith("SELECT 1"):
            seen.append(event["sql"])
            if len(seen) == 3:
                thread = threading.Thread(target=db.interrupt)
                thread.start()
                thread.join()

    seen = []
    db.trace_v2(apsw.SQLITE_TRACE_STMT, interrupt_once_the_scan_has_begun)
    with pytest.raises(apsw.InterruptError):
        one(db, sql, r"\w{30}")
    assert len(seen) <= 4
    assert one(db, sql, "e") > 0


@pytest.mark.parametrize("name", ["README.md", "docs/sqlite.md"])
def test_the_sql_in_the_docs_runs(path, name):
    text = (Path(__file__).parents[3] / name).read_text()
    script = "".join(re.findall(r"```sql\n(.*?)```", text, re.S))
    printed = shell(path, re.sub(r"^\.load .*", "", script, flags=re.M))
    assert printed.splitlines() == re.findall(r"-- gives (.*)", script) != []
