"""Times tree patterns beside the same queries in XPath, over documents that libxml2 has parsed.

    sufdex build INDEX FOLDER --trees
    python3 benches/xpath.py INDEX FOLDER

Patterns are elements of 6 to 200 nodes from the corpus: whole, and with a quarter of their parts as
`_`. Both sides count on one thread, warm, and must agree. Needs a release build and lxml.
"""

import json
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from lxml import etree

SUFDEX = Path(__file__).parent.parent / "target" / "release" / "sufdex"
PATTERNS = 30
SPACE = " \t\r\n"


def parse(path: Path) -> Any:
    """The document without what the tree model drops, so that XPath counts the same children."""
    parser = etree.XMLParser(remove_comments=True, remove_pis=True, no_network=True)
    document = etree.parse(path, parser)
    for element in document.iter():
        element.text = (element.text or "").strip(SPACE) or None
        element.tail = (element.tail or "").strip(SPACE) or None
    return document


def translate(element: Any, blur: float, strings: dict[str, str]) -> tuple[str, str]:
    """The element as a term, and as XPath predicates whose variables go to `strings`."""
    terms, tests = [], []

    def text(value: str, place: str) -> str:
        strings[f"s{len(strings)}"] = value
        tests.append(f"[{place}=$s{len(strings) - 1}]")
        return json.dumps(value, ensure_ascii=False)

    for name, value in sorted(element.attrib.items()):
        tests.append(f"[@{name}]")
        is_blurred = random.random() < blur
        terms.append(f"@{name}({'_' if is_blurred else text(value, f'@{name}')})")
    content = element.xpath("node()")
    for number, child in enumerate(content, 1):
        if random.random() < blur:
            terms.append("_")
        elif isinstance(child, str):
            terms.append(text(str(child), f"node()[{number}][self::text()]"))
        else:
            term, inner = translate(child, blur, strings)
            terms.append(term)
            tests.append(f"[node()[{number}][self::{child.tag}]{inner}]")
    tests.append(f"[count(@*)={len(element.attrib)}][count(node())={len(content)}]")
    return f"{element.tag}({', '.join(terms)})", "".join(tests)


def ask(index: str, terms: list[str], *flags: str) -> list[Any]:
    command = [str(SUFDEX), "tree", index, "-c", "--json", "--patterns", "-", *flags]
    output = subprocess.check_output(command, input="\n".join(terms), text=True)
    return [json.loads(line) for line in output.splitlines()]


def main(index: str, folder: str) -> None:
    random.seed(1)
    documents = [parse(path) for path in sorted(Path(folder).rglob("*.xml"))]
    elements = [element for document in documents for element in document.iter()]
    size = etree.XPath("count(descendant-or-self::node()) + 2 * count(.//@*)")
    drawn = [it for it in random.choices(elements, k=2000) if 6 <= size(it) <= 200]

    print("| Patterns | Cold page reads | sufdex | libxml2 | Times faster |")
    print("| --- " * 5 + "|")
    for title, blur in (("Whole subtrees", 0.0), ("With wildcards", 0.25)):
        terms, counts, seconds = [], [], []
        for element in random.sample(drawn, PATTERNS):
            strings: dict[str, str] = {}
            term, tests = translate(element, blur, strings)
            query = etree.XPath(f"count(/descendant::{element.tag}{tests})")
            start = time.perf_counter()
            counts.append(sum(query(document, **strings) for document in documents))
            seconds.append(time.perf_counter() - start)
            terms.append(term)
        warm = ask(index, terms * 2, "--threads", "1")[PATTERNS:]
        if [answer["count"] for answer in warm] != counts:
            sys.exit("the counts differ")
        micros = [max(1, answer["micros"]) for answer in warm]
        reads = statistics.median(it["pages_read"] for it in ask(index, terms, "--cold"))
        ratio = statistics.median(1e6 * a / b for a, b in zip(seconds, micros, strict=False))
        ours, theirs = statistics.median(micros), 1000 * statistics.median(seconds)
        print(f"| {title} | {reads:g} | {ours:g} µs | {theirs:.0f} ms | {ratio:,.0f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
