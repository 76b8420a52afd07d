import os
import runpy
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import answers, loaded_locally

import sufdex
from sufdex import _shards


class Inline(Executor):
    """Runs each task as it is submitted, `times` times, and fails from the `fails_at`th on."""

    def __init__(self, times=1, fails_at=None):
        self.times, self.fails_at, self.tasks = times, fails_at, []

    def submit(self, task):
        future = Future()
        if len(self.tasks) == self.fails_at:
            future.set_exception(ConnectionError("the cluster is gone"))
            return future
        self.tasks.append(task.args[0])
        with ThreadPoolExecutor() as twins:
            future.set_result(list(twins.map(lambda _: task(), range(self.times))))
        return future


@pytest.mark.parametrize(
    "executor", [lambda: None, ThreadPoolExecutor, ProcessPoolExecutor, lambda: Inline(times=3)]
)
def test_any_executor_gives_what_one_load_does(tmp_path, corpus, executor, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (corpus / os.fsdecode(b"odd\xff")).write_bytes(b"")
    (corpus / "in a folder.jsonl").write_text("is a plain file")
    Path("a.jsonl").write_text('{"text": "named directly, so split into its records"}\nbad\n')
    inputs = ["corpus/007.txt", "corpus", "a.jsonl", "a.jsonl"]
    seen = []
    report = sufdex.build(
        "built",
        inputs,
        executor=executor(),
        shard_bytes=25_000,
        skip_bad=True,
        progress=seen.append,
    )
    assert (report, answers("built")) == loaded_locally(tmp_path, inputs, skip_bad=True)
    assert (report.replaced, report.bad) == (2, 2)
    assert sufdex.Index("built").info().segments >= 16
    assert not Path("built/sufdex.build").exists()
    done = [progress.done for progress in seen]
    assert done == sorted(done) and (done[0], done[-1]) == (0, seen[-1].total)


def test_a_failed_build_shows_nothing_and_a_second_run_keeps_what_still_holds(tmp_path, corpus):
    path = tmp_path / "built"
    failing = Inline(fails_at=4)
    with pytest.raises(ConnectionError):
        sufdex.build(path, corpus, executor=failing, shard_bytes=80_000, layout="sparse")
    assert sufdex.Index(path).info().documents == 0

    changed, *kept = [{file[0] for file in task.shard.files} for task in failing.tasks]
    with open(min(changed), "a") as file:
        file.write("changed since")
    (corpus / "!first").write_text("new since")
    second = Inline()
    sufdex.build(path, corpus, executor=second, shard_bytes=50_000)
    rebuilt = {file[0] for task in second.tasks for file in task.shard.files}
    assert rebuilt == {str(file) for file in corpus.iterdir()} - set().union(*kept)
    assert answers(path) == loaded_locally(tmp_path, corpus)[1]


def test_shards_of_other_options_are_not_kept(tmp_path, corpus):
    path = tmp_path / "built"
    with pytest.raises(ConnectionError):
        sufdex.build(path, corpus, executor=Inline(fails_at=2), shard_bytes=80_000)
    report = sufdex.build(path, corpus, format="lines")
    assert report.documents == sum(it.read_text().count("\n") for it in corpus.iterdir())


def test_bad_input_and_a_second_build_are_refused(tmp_path, corpus):
    path = tmp_path / "built"
    with ProcessPoolExecutor(1) as executor, pytest.raises(sufdex.InputError, match=r"\.txt:1"):
        sufdex.build(path, corpus, executor=executor, format="jsonl")
    with pytest.raises(sufdex.InputError, match="read only once"):
        sufdex.build(path, "/dev/null")
    with pytest.raises(BlockingIOError, match="another build"):
        sufdex.build(path, corpus, progress=lambda _: sufdex.build(path, corpus))
    assert sufdex.build(path, []) == sufdex.Report()
    assert sufdex.Index(path).info().documents == 0


def test_shards_are_even_and_fill_each_round_of_workers():
    assert _shards.even_shard_bytes(100 << 30, slots=8, most=4 << 30) == (100 << 30) / 32
    files = [("", __file__, "files", size) for size in [50, 10, 10, 30, 0, 40, 60, 100]]
    assert [shard.size for shard in _shards.plan(files, None, set(), 100)] == [100, 100, 100]


def test_the_first_example_of_the_manual(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "python.md").read_text()
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(manual.split("```python\n")[1].split("```")[0])
    runpy.run_path("example.py")
    assert sufdex.Index("fruit.index").count("an") == 3
