import gc
import random
import subprocess
import sys

import pytest

import sufdex


def python(script, *arguments):
    command = [sys.executable, "-c", f"import os, sys, sufdex\n{script}", *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def write_corpus(folder, files, size, seed=1):
    rng = random.Random(seed)
    words = ["".join(rng.choices("etaoinshr", k=rng.randint(2, 8))) for _ in range(2000)]
    folder.mkdir(exist_ok=True)
    for number in range(files):
        lines = rng.randint(size // 120, size // 40)
        text = "".join(" ".join(rng.choices(words, k=10)) + "\n" for _ in range(lines))
        (folder / f"{number:03}.txt").write_text(text)
    return folder


def answers(path):
    """Everything that should not depend on how an index was built."""
    rng = random.Random(2)
    with sufdex.Index(path) as index:
        index.verify()
        documents = list(index.documents())
        texts = [index.read(name) for name, size in documents if size > 20]
        patterns = []
        for text in rng.choices(texts, k=100):
            start = rng.randrange(len(text) - 12)
            patterns.append(text[start : start + rng.randint(5, 12)])
        hits = [list(index.locate(pattern, sorted=True)) for pattern in patterns]
        assert all(hits)
        return documents, texts, index.count_many(patterns), hits


def loaded_locally(tmp_path, inputs, **options):
    with sufdex.Index(tmp_path / "local", create=True) as index:
        report = index.load(inputs, **options)
    return report, answers(tmp_path / "local")


@pytest.fixture
def index(tmp_path):
    with sufdex.Index(tmp_path / "index", create=True) as index:
        yield index


@pytest.fixture
def corpus(tmp_path):
    return write_corpus(tmp_path / "corpus", files=24, size=20_000)


@pytest.fixture
def no_garbage():
    """Python ignores a Ctrl-C that comes in a callback for what earlier tests have left."""
    gc.collect()
