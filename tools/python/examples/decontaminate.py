"""Which of these test questions are in this corpus?

    python decontaminate.py INDEX QUESTIONS.jsonl [CORPUS...]

Each line of QUESTIONS is a JSON object with a field "question". With CORPUS, its files are first
loaded into INDEX, on all cores. A question counts as seen if it shares 50 bytes in a row with some
document, or is shorter than that and occurs whole.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor

import sufdex

LEAST_BYTES = 50


def check(index: sufdex.Index, question: str) -> str | None:
    """How much of the question the corpus has, and where."""
    size = len(question.encode())
    spans = list(index.overlap(question, min(LEAST_BYTES, size))) if size else []
    if not spans:
        return None
    covered = {offset for span in spans for offset in range(span.start, span.end)}
    longest = max(spans, key=lambda span: span.end - span.start)
    name, offset = longest.sources[0]
    return f"{len(covered) / size:.0%} seen, most of it in {name!r} at byte {offset}"


def main(path: str, questions: str, *corpus: str) -> None:
    if corpus:
        with ProcessPoolExecutor() as executor:
            sufdex.build(path, corpus, executor=executor)
    with sufdex.Index(path) as index, open(questions, encoding="utf-8-sig") as lines:
        for number, line in enumerate(lines, 1):
            if line.strip() and (finding := check(index, json.loads(line)["question"])):
                print(f"question {number}: {finding}")
        print(f"{index.io.pages_read} pages read", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
