"""Races an index of GPT-2 tokens against infini-gram, and checks that their answers are equal.

    pip install ./tools/python infini-gram==2.6.0 numpy tqdm 'tokenizers>=1'
    python3 benches/tokens.py WORK FOLDER

Each file under FOLDER is a document. WORK must not exist.
"""

import os
import random
import statistics
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy
from infini_gram import indexing
from infini_gram.engine import InfiniGramEngine
from tokenizers import Tokenizer

import sufdex

T = TypeVar("T")
Count = Callable[[list[int]], object]
END_OF_TEXT, SEPARATOR, PATTERN_TOKENS = 50256, 65535, 5


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def tokenize(folder: Path) -> list[Any]:
    gpt2 = Tokenizer.from_pretrained("openai-community/gpt2").compile()
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    documents = []
    for start in range(0, len(paths), 64):
        texts = [path.read_text(errors="replace") for path in paths[start : start + 64]]
        documents += [numpy.array(it.ids, dtype="<u2") for it in gpt2.encode_batch(texts)]
    return [ids for ids in documents if len(ids)]


def build_theirs(folder: Path, documents: Sequence[Any]) -> None:
    # Its own first step would tokenize again. These are the files that it writes.
    with open(folder / "tokenized.0", "wb") as text, open(folder / "offset.0", "wb") as starts:
        # Without an empty last document, it finds that only ends follow the text's last tokens.
        for ids in [*documents, documents[0][:0]]:
            starts.write(text.tell().to_bytes(8, "little"))
            text.write(SEPARATOR.to_bytes(2, "little") + ids.tobytes())
    one_shard = {"shards": 1, "workers": 1, "worker_id": 0, "token_width": 2}
    folders = {"save_dir": str(folder), "temp_dir": str(folder)}
    indexing.build_sa(Namespace(cpus=os.cpu_count(), mem=8, **folders, **one_shard))


def open_theirs(folder: Path, is_warm: bool) -> Any:
    # Prefetching helps on a disk, and only costs time once the pages are cached.
    depths = {f"{file}_prefetch_depth": 0 for file in ("ds", "sa", "od") if is_warm}
    return InfiniGramEngine(str(folder), eos_token_id=END_OF_TEXT, **depths)


def expect_same(ours: sufdex.Index, theirs: Any, prompt: list[int]) -> None:
    assert ours.count(prompt) == theirs.count(prompt)["count"], prompt
    found, expected = ours.next_tokens(prompt, back_off=True), theirs.infgram_ntd(prompt, 10**9)
    counts = {token: it["cont_cnt"] for token, it in expected["result_by_token_id"].items()}
    ends = counts.pop(END_OF_TEXT, 0)
    assert (found.used, found.tokens, found.ends) == (expected["suffix_len"], counts, ends), prompt


def cold_seconds(folder: Path, opened: Callable[[], Count], pattern: list[int]) -> float:
    for path in filter(Path.is_file, folder.iterdir()):
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    count = opened()
    return timed(lambda: count(pattern))[0]


def warm_seconds(count: Count, patterns: Sequence[list[int]]) -> float:
    turns = [timed(lambda: list(map(count, patterns)))[0] for _ in range(4)]
    return statistics.median(turns[1:]) / len(patterns)


def row(what: str, unit: str, ours: float, theirs: float) -> None:
    print(f"| {what} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {theirs / ours:.2f} |")


def main(work: Path, corpus: Path) -> None:
    ours, theirs, documents = work / "sufdex", work / "infini-gram", tokenize(corpus)
    theirs.mkdir(parents=True)
    their_build, _ = timed(lambda: build_theirs(theirs, documents))
    numpy.concatenate([numpy.append(ids, SEPARATOR) for ids in documents]).astype("<u2").tofile(
        work / "tokens.bin"
    )
    with sufdex.Index(ours, create=True, tokens="u16") as index:
        our_build, _ = timed(lambda: index.load(work / "tokens.bin", separator=SEPARATOR))
        repeats, _ = timed(lambda: sum(1 for _ in index.repeats(50)))
    os.sync()

    rng, weights = random.Random(1), [len(ids) for ids in documents]

    def draw(length: int) -> list[int]:
        (ids,) = rng.choices(documents, weights)
        start = rng.randrange(max(1, len(ids) - length))
        return [int(it) for it in ids[start : start + length]]

    patterns = [draw(PATTERN_TOKENS) for _ in range(2000)]
    cold = [
        (
            cold_seconds(ours, lambda: sufdex.Index(ours).count, pattern),
            cold_seconds(theirs, lambda: open_theirs(theirs, is_warm=False).count, pattern),
        )
        for pattern in patterns[:200]
    ]
    index, engine = sufdex.Index(ours), open_theirs(theirs, is_warm=True)
    warm = [warm_seconds(count, patterns) for count in (index.count, engine.count)]
    lengths = [1, 2, 5, 20, 200] * 40
    for length in lengths:
        expect_same(index, engine, draw(length))
        expect_same(index, engine, draw(3) + draw(length))

    print(f"{sum(weights):,} tokens. All answers to {2 * len(lengths)} prompts are equal.")
    print("| | sufdex | infini-gram | Its figure over ours |\n| --- | --- | --- | --- |")
    sizes = [sum(it.stat().st_size for it in folder.iterdir()) for folder in (ours, theirs)]
    row("Size", "MB", *(it / 1e6 for it in sizes))
    row("Build", "s", our_build, their_build)
    row("Cold count", "ms", *(1e3 * statistics.median(it) for it in zip(*cold, strict=True)))
    row("Warm count", "µs", *(1e6 * it for it in warm))
    print(f"Repeats of 50 tokens take {repeats / our_build:.2f} times as long as the build.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
