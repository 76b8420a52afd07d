"""Containers, limits, NFS, and locks across a fork."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import python, write_corpus

import sufdex
from sufdex import _machine
from sufdex._capacity import capacity_of


def limiting(mebibytes):
    return f"""
import resource
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, [mapped + ({mebibytes} << 20)] * 2)
"""


def test_a_child_keeps_no_lock_of_a_writer_that_is_killed(tmp_path):
    script = """
index = sufdex.Index(sys.argv[1], create=True)
if os.fork() == 0:
    print("forked", flush=True)
sys.stdin.read()
"""
    with python(script, tmp_path) as writer:
        assert writer.stdout.readline() == "forked\n"
        with pytest.raises(BlockingIOError):
            sufdex.Index(tmp_path, create=True)
        writer.kill()
        writer.wait()
        sufdex.Index(tmp_path, create=True).close()


def test_a_child_can_build_once_the_build_that_forked_it_is_killed(tmp_path, corpus):
    script = """
def build(progress=False):
    try:
        print(sufdex.build(*sys.argv[1:], progress=progress).documents, flush=True)
    except BlockingIOError:
        print("busy", flush=True)

def fork(_):
    if os.fork() == 0:
        build()
        sys.stdin.readline()
        build()
        os._exit(0)
    import signal
    signal.pause()

build(fork)
"""
    with python(script, tmp_path / "built", corpus) as builder:
        assert builder.stdout.readline() == "busy\n"
        builder.kill()
        assert builder.wait() == -signal.SIGKILL
        print(file=builder.stdin, flush=True)
        assert builder.stdout.readline() == "24\n"


def test_a_build_never_looks_up_what_a_worker_has_yet_to_make(tmp_path, corpus, monkeypatch):
    missed, stat = [], os.stat

    def noting_misses(path, **keywords):
        try:
            return stat(path, **keywords)
        except FileNotFoundError:
            missed.append(str(path))
            raise

    monkeypatch.setattr(os, "stat", noting_misses)
    assert sufdex.build(tmp_path / "built", corpus, shard_bytes=80_000).documents == 24
    assert not [path for path in missed if os.path.dirname(path).endswith("sufdex.build")]


@pytest.mark.parametrize("groups", ["0::/pod/job", "3:cpu:/other\n4:memory:/not/mounted"])
def test_tasks_share_the_memory_of_their_container(tmp_path, monkeypatch, groups):
    files = {
        "cgroup": groups,
        "pod/memory.max": 400 << 20,
        "pod/job/memory.max": "max",
        "other/memory.max": 5,
        "memory/memory.limit_in_bytes": 400 << 20,
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(_machine, "PROCESS", tmp_path)
    monkeypatch.setattr(_machine, "CONTROL_GROUPS", tmp_path)
    assert capacity_of(ThreadPoolExecutor(4)) == (4, 100 << 20)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    "load",
    [
        "sufdex.build(*sys.argv[1:], word_starts=True, progress=False)",
        "sufdex.Index(sys.argv[1], create=True, word_starts=True).load(sys.argv[2])",
    ],
)
def test_more_text_than_ulimit_v_leaves_is_loaded(tmp_path, load):
    (tmp_path / "texts").mkdir()
    (tmp_path / "text").write_text("".join(f"{number:x<255}\n" for number in range(4096)))
    for number in range(90):
        os.link(tmp_path / "text", tmp_path / "texts" / str(number))
    script = f"""
{limiting(80)}
print({load}.documents)
"""
    with python(script, tmp_path / "built", tmp_path / "texts") as loader:
        assert loader.stdout.read() == "90\n"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("mebibytes", [1, 4, 8])
def test_too_low_a_limit_is_a_memory_error(tmp_path, corpus, mebibytes):
    script = f"""
{limiting(mebibytes)}
try:
    sufdex.Index(sys.argv[1], create=True).load(sys.argv[2])
except MemoryError:
    print("refused")
"""
    with python(script, tmp_path / "built", corpus) as loader:
        assert loader.stdout.read() == "refused\n"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_thread_that_opens_an_index_reserves_no_heap_under_a_limit(tmp_path):
    script = f"""
{limiting(200)}
index = sufdex.Index(sys.argv[1], create=True)
print(int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() - mapped)
"""
    with python(script, tmp_path) as opener:
        assert int(opener.stdout.read()) < 64 << 20


QUERIES = """
def answers(it):
    return [
        it.count("e"),
        it.contains("e" * 300),
        it.count_many(["e", "ta"] * 50),
        it.next("e"),
        sorted(it.locate("ta")),
        list(it.locate("ta", sorted=True)),
        list(it.search("t[ao]e", regex=True)),
        list(it.overlap(it.read("fresh"), 3)),
        list(it.documents()),
    ]
"""


@pytest.fixture
def many_segments(tmp_path):
    corpus = write_corpus(tmp_path / "corpus", files=20, size=3000)
    with sufdex.Index(tmp_path / "index", create=True, segment_bytes=1000) as index:
        index.load(corpus)
        index.add("fresh", "eta tae")
        assert index.info().segments >= 16
    return index.path


def test_queries_answer_where_no_thread_can_start(many_segments, monkeypatch):
    script = f"""
{QUERIES}
with sufdex.Index(sys.argv[1]) as index:
    index.verify()
    print(index.refresh(), answers(index), answers(index.snapshot()))
    try:
        if sys.argv[2:]:
            index.flush()
    except MemoryError:
        print("refused")
"""
    with python(script, many_segments) as free:
        expected = free.stdout.read()
    monkeypatch.setenv("RUST_MIN_STACK", str(1 << 60))
    with python(script, many_segments, "write") as limited:
        assert limited.stdout.read() == expected + "refused\n"
    assert free.returncode == limited.returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_queries_answer_in_a_forked_child_that_can_start_no_thread(many_segments, monkeypatch):
    # The child can have the stacks of its parent's threads, so it asks for more threads than those.
    script = f"""
{QUERIES}
index = sufdex.Index(sys.argv[1], pool_bytes=1 << 20)
expected = answers(index)
if os.fork():
    sys.exit(os.wait()[1] != 0)
import signal
signal.alarm(60)
os.environ["RAYON_NUM_THREADS"] = "64"
{limiting(200)}
print(answers(index) == expected)
"""
    monkeypatch.setenv("RUST_MIN_STACK", str(256 << 20))
    monkeypatch.setenv("RAYON_NUM_THREADS", "2")
    with python(script, many_segments) as parent:
        assert parent.stdout.read() == "True\n"
