"""Which of these test questions are in this corpus?

    python decontaminate.py INDEX QUESTIONS.parquet [CORPUS...] > report.jsonl

QUESTIONS, which may be JSON Lines too, has a field "question". With CORPUS, its files are first
loaded into INDEX on all cores, each record with its other fields. That index folds, so other
case, accents, wrapping or quotes do not hide a question. The report has a row for each question:
the share that the corpus has in spans of 50 folded bytes or more, and where the longest is.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from string import punctuation

import sufdex

LEAST_BYTES = 50
# What the corpus has more often is a stock phrase, and no leak.
MOST_HITS = 100
AROUND = 40


def offsets_of(span: sufdex.Span[str]) -> range:
    """Less the punctuation at its ends. That folds to a space, and so matches any gap."""
    head = len(span.text) - len(span.text.lstrip(punctuation))
    tail = len(span.text) - len(span.text.rstrip(punctuation))
    return range(span.start + head, span.end - tail)


def row_for(question: sufdex.Coverage) -> dict[str, object]:
    covered = {offset for span in question.spans for offset in offsets_of(span)}
    share = len(covered) / max(question.length, 1)
    row: dict[str, object] = {"question": question.name, "share": round(share, 3)}
    if question.spans:
        longest = max(question.spans, key=lambda span: len(offsets_of(span)))
        source = longest.sources[0]
        row |= {"source": source.name, "offset": source.offset, "meta": source.meta}
        row["text"] = (
            source.before + (source.text + source.after)[: len(offsets_of(longest)) + AROUND]
        )
    elif question.too_short:
        row["too_short"] = True
    return row


def main(path: str, questions: str, *corpus: str) -> None:
    if corpus:
        with ProcessPoolExecutor() as executor:
            sufdex.build(path, corpus, executor=executor, format="records", keep="*", fold="all")
    with sufdex.Index(path) as index:
        for question in index.overlap_report(
            questions,
            LEAST_BYTES,
            text_field="question",
            max_count=MOST_HITS,
            meta=True,
            around=AROUND,
        ):
            print(json.dumps(row_for(question)))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
