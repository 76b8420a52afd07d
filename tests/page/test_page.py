"""The search page, in Chromium. SUFDEX names the binary, and SCREENSHOTS a folder for those."""

import contextlib
import json
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

SUFDEX = os.environ.get("SUFDEX", Path(__file__).parents[2] / "target" / "debug" / "sufdex")
MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"
PASSAGE = "the quick brown fox jumps over the lazy dog"
RECORDS = [
    {"id": MARKUP, "text": f"first\né {MARKUP} needle \u202e\n{PASSAGE}", "note": MARKUP},
    {"id": "many.c", "text": "".join(f"Needle {number}\n" for number in range(2000))},
]


@contextlib.contextmanager
def serving(folder, name, content, building=(), options=()):
    (folder / name).write_text(content)
    subprocess.run([SUFDEX, "build", "index", name, *building], cwd=folder, check=True)
    command = [SUFDEX, "serve", "index", "--listen", "127.0.0.1:0", *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    lines = "\n".join(map(json.dumps, RECORDS))
    building = ["--id-field", "id", "--keep", "note"]
    with serving(tmp_path_factory.mktemp("page"), "a.jsonl", lines, building) as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        no_other_host = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=[no_other_host])


@pytest.fixture
def page(browser, request):
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda it: "Security Policy" in it.text and faults.append(it.text))
    page.on("request", lambda it: it.url.startswith("http://127.0.0.1:") or faults.append(it.url))
    yield page
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{request.node.name}.png")
    assert page.locator("body img, body script").count() == 0
    assert faults == []
    page.close()


def test_markup_stays_text_from_a_hit_to_its_document_by_keyboard(page, url):
    page.goto(url)
    expect(page.locator("#q")).to_be_focused()
    page.keyboard.type("needle")
    expect(page.locator("#status")).to_have_text("1 hit")
    expect(page.locator("#hits h3")).to_have_text(MARKUP)
    expect(page.locator("#hits code")).to_have_text(f"é {MARKUP} needle \\u{{202e}}")
    expect(page.locator("#hits mark")).to_have_text("needle")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    for _ in range(2):
        expect(page.locator("#viewer-text mark")).to_have_text("needle")
        expect(page.locator("#viewer-name")).to_have_text(MARKUP)
        expect(page.locator("#viewer-meta")).to_contain_text(MARKUP)
        page.reload()
    expect(page.locator("#viewer")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page).to_have_url(f"{url}?q=needle")


def test_the_policy_refuses_markup_even_from_our_own_scripts(browser, url):
    page = browser.new_page()
    page.goto(url)
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>'")
    page.close()


def test_options_live_in_the_url_and_the_count_is_of_all_hits(page, url):
    page.goto(f"{url}?q=n.edle&regex=1&ignore_case=1")
    expect(page.locator("#status")).to_have_text("2,001 lines")
    page.fill("#include", "*.c")
    page.uncheck("#ignore_case")
    expect(page.locator("#status")).to_have_text("No hits.")
    expect(page).to_have_url(f"{url}?q=n.edle&regex=1&include=*.c")
    page.fill("#include", "")
    page.fill("#q", r"Needle 1\d+")
    expect(page.locator("#status")).to_have_text("1,110 lines")
    page.click("#more")
    expect(page.locator(".hit")).to_have_count(100)
    expect(page.locator(".hit").nth(50)).to_be_focused()


def test_the_picture_has_a_square_for_each_page(page, url):
    explained = page.request.get(f"{url}api/explain?q=Needle+1999&cold=1").json()
    page.goto(f"{url}?q=Needle+1999")
    expect(page.locator("#rounds td .page")).to_have_count(len(explained["pages"]))
    expect(page.locator("#rounds td .storage")).to_have_count(explained["summary"]["pages_read"])
    page.uncheck("#cold")
    expect(page.locator("#reads-status")).to_contain_text("0 pages read")
    page.click("text=Space")
    expect(page.locator("#sections tbody th").first).to_contain_text("tree")


def test_a_pasted_text_shows_its_spans_and_sources(page, url):
    page.goto(f"{url}?view=overlap")
    page.fill("#pasted", f"ü<b>{PASSAGE}</b>")
    expect(page.locator("#covered mark")).to_have_text(PASSAGE)
    expect(page.locator(".source > span")).to_have_text(MARKUP)
    page.click(".source")
    expect(page.locator("#viewer-text mark")).to_have_text(PASSAGE)
    page.click("#close")
    page.fill("#min", "100")
    expect(page.locator("#overlap-status")).to_contain_text("no span")


def test_slow_and_failed_queries_say_so(page, url):
    page.goto(f"{url}?q=needle&regex=1")
    expect(page.locator(".hit")).to_have_count(1)
    page.fill("#q", "(")
    expect(page.locator("#status.failed")).to_contain_text("unclosed")
    expect(page.locator(".hit")).to_have_count(0)
    held = []
    page.route("**/api/search?*", lambda route: held.append(route))
    page.fill("#q", "first")
    expect(page.locator("#status")).to_have_text("Still working…")
    held[0].abort()
    expect(page.locator("#status.failed")).to_contain_text("does not answer")


@pytest.mark.parametrize("view", ["search", "overlap", "space"])
def test_it_fits_a_dark_phone(page, url, view):
    page.set_viewport_size({"width": 340, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(f"{url}?q=needle&view={view}")
    page.wait_for_load_state("networkidle")
    expect(page.locator(f"#{view}")).to_be_visible()
    expect(page.locator("body")).to_have_css("background-color", "rgb(21, 24, 29)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_it_asks_for_the_token(page, tmp_path):
    (tmp_path / "token").write_text("0123456789abcdef")
    with serving(tmp_path, "a", "banana", options=["--token-file", "token"]) as url:
        page.goto(f"{url}?q=ana")
        page.fill("#token", "0123456789abcdef")
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_have_text("2 hits")
        expect(page.locator("#login")).to_be_hidden()


@pytest.mark.parametrize(
    ("name", "content", "building", "query", "count"),
    [
        ("a.jsonl", '{"text": [1, 2, 1, 2]}', ["--tokens", "u16"], "1,2", "2 hits"),
        ("a.xml", "<a><b>x</b><b/></a>", ["--trees"], "b(...)", "2 nodes"),
    ],
    ids=["tokens", "trees"],
)
def test_other_kinds_of_index(page, tmp_path, name, content, building, query, count):
    with serving(tmp_path, name, content, building) as url:
        page.goto(f"{url}?q={query}")
        expect(page.locator("#status")).to_have_text(count)
        expect(page.locator(".hit")).to_have_count(2)


def test_a_wrong_token_is_told_so(page, tmp_path):
    (tmp_path / "token").write_text("0123456789abcdef")
    with serving(tmp_path, "a", "banana", options=["--token-file", "token"]) as url:
        page.goto(url)
        page.fill("#token", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#login-status")).to_contain_text("refused")


@pytest.mark.parametrize("name", ["genome.fa", "line.txt"])
def test_each_hit_of_a_long_line_is_listed_on_either_strand(page, tmp_path, name):
    bases = "".join(random.Random(1).choices("ACGT", k=20_000))
    content = f">one\n{bases}\n" if name.endswith(".fa") else bases
    forward, reverse = bases.count("GATTC"), bases.count("GAATC")
    with serving(tmp_path, name, content) as url:
        page.goto(f"{url}?q=GATTC")
        expect(page.locator("#status")).to_have_text(f"{forward} hits")
        expect(page.locator(".hit mark")).to_have_text(["GATTC"] * forward)
        assert len(set(page.locator(".hit .faint").all_inner_texts())) == forward
        page.check("#both_strands")
        expect(page.locator("#status")).to_have_text(f"{forward + reverse} hits")
        expect(page.locator(".hit mark", has_text="GAATC")).to_have_count(reverse)


def test_ignoring_case_still_counts_hits(page, tmp_path):
    with serving(tmp_path, "a", "banana BANANA\n") as url:
        page.goto(f"{url}?q=ana")
        expect(page.locator("#status")).to_have_text("2 hits")
        page.check("#ignore_case")
        expect(page.locator("#status")).to_have_text("4 hits")


def test_large_numbers_crlf_and_characters_stay_as_they_are(page, tmp_path):
    passage = f"{PASSAGE}\r\n{PASSAGE.upper()}"
    record = json.dumps({"text": f"{'€' * 99}{passage}{'€' * 99}", "id": 2**63 + 1})
    with serving(tmp_path, "a.jsonl", record, ["--keep", "id"]) as url:
        page.goto(f"{url}?view=overlap")
        page.fill("#pasted", passage)
        expect(page.locator("#overlap-status")).to_contain_text("100.0% is covered, by 1 span")
        expect(page.locator(".source .meta")).to_contain_text(str(2**63 + 1))
        assert "\\x" not in page.locator(".source code").inner_text()
        page.click(".source")
        expect(page.locator("#viewer-meta")).to_contain_text(str(2**63 + 1))


def test_the_viewer_numbers_lines_and_marks_nothing_in_a_changed_document(page, tmp_path):
    lines = "".join(f"line {number}.\n" for number in range(1, 3000))
    with serving(tmp_path, "a", lines, options=["--refresh", "0.01"]) as url:
        page.goto(f"{url}?q=line 2000.")
        page.click(".hit")
        expect(page.locator(".line:has(mark)")).to_have_attribute("data-number", "2000")
        (tmp_path / "a").write_text(f"new start\n{lines}")
        subprocess.run([SUFDEX, "add", "index", "a"], cwd=tmp_path, check=True)
        while page.request.get(f"{url}api/count?q=new").json()["count"] == 0:
            page.wait_for_timeout(10)
        page.reload()
        expect(page.locator("#viewer-status")).to_contain_text("has changed")
        expect(page.locator("#viewer-text mark")).to_have_count(0)


def test_back_shows_the_results_of_its_url(page, url):
    page.goto(f"{url}?q=needle")
    page.click(".hit")
    page.click("#close")
    page.fill("#q", "Needle 199")
    expect(page.locator("#status")).to_have_text("11 hits")
    expect(page).to_have_url(f"{url}?q=Needle+199")
    page.go_back()
    expect(page).to_have_url(f"{url}?q=needle")
    expect(page.locator("#q")).to_have_value("needle")
    expect(page.locator("#status")).to_have_text("1 hit")


def test_a_failed_more_says_so_beside_its_button_and_can_be_tried_again(page, url):
    page.goto(f"{url}?q=Needle")
    expect(page.locator("#status")).to_have_text("2,000 hits")
    page.route("**/api/search?*", lambda route: route.abort(), times=1)
    page.click("#more")
    expect(page.locator("#more-failure")).to_contain_text("does not answer")
    page.click("#more")
    expect(page.locator(".hit")).to_have_count(100)
    expect(page.locator("#more-failure")).to_be_empty()


def test_errors_can_be_allowed_and_folding_is_told(page, tmp_path):
    with serving(tmp_path, "a.txt", "Un Café noir", ["--fold", "case,accents"]) as url:
        page.goto(f"{url}?q=kafe")
        expect(page.locator("#about")).to_contain_text("ignores case, accents")
        expect(page.locator("#status")).to_have_text("No hits.")
        page.locator("#errors").select_option("1")
        expect(page.locator("#hits mark")).to_have_text("Café")
        expect(page.locator("#status")).to_have_text("1 hit")


def test_fields_filter_sort_and_group_the_hits(page, tmp_path):
    folders = ["in", "<b>out", "in"]
    rows = [{"id": n, "text": "note", "folder": it} for n, it in enumerate(folders)]
    text = "\n".join(map(json.dumps, rows))
    with serving(tmp_path, "a.jsonl", text, ["--id-field", "id", "--fields", "folder,id"]) as url:
        page.goto(f"{url}?q=note")
        expect(page.locator("#values li")).to_have_text(["in 2", "<b>out 1"])
        page.locator("#order").select_option("sortr:id")
        expect(page.locator("#hits h3")).to_have_text(["2", "1", "0"])
        page.locator("#values button").first.click()
        expect(page.locator("#hits h3")).to_have_text(["2", "0"])
        expect(page).to_have_url(re.compile("where=folder"))
        page.reload()
        expect(page.locator("#hits h3")).to_have_text(["2", "0"])
        page.locator("#order").select_option("sample")
        expect(page.locator("#hits h3")).to_have_text(["0", "2"])
        page.fill("#where", "foldr = in")
        expect(page.locator("#status")).to_contain_text("only folder, id")
