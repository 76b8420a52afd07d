"""Against a real S3 server, which each test run starts on 127.0.0.1."""

import json
import multiprocessing
import os
import pickle
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
import uuid
from concurrent.futures import ProcessPoolExecutor

import pytest
from conftest import answers, loaded_locally, python, write_corpus
from pyarrow import fs, table
from test_dask import client_of

import sufdex

USER, SECRET = "tester", "tester-secret"
NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if not shutil.which("minio"):
        assert not os.environ.get("SUFDEX_NEEDS_MINIO")
        pytest.skip("needs minio on the path")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    folder = tmp_path_factory.mktemp("s3")
    (folder / "bucket").mkdir()
    settings = {"UPDATE": "off", "BROWSER": "off", "ROOT_USER": USER, "ROOT_PASSWORD": SECRET}
    environment = os.environ | {f"MINIO_{key}": value for key, value in settings.items()}
    command = ["minio", "server", "--quiet", "--address", address, folder]
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                try:
                    NO_PROXY.open(f"http://{address}/minio/health/cluster")
                    break
                except OSError:
                    time.sleep(0.1)
            yield f"http://{address}"
        finally:
            process.kill()


@pytest.fixture
def url(server, monkeypatch):
    for key, value in {
        "ENDPOINT_URL": server,
        "ALLOW_HTTP": "true",
        "REGION": "us-east-1",
        "ACCESS_KEY_ID": USER,
        "SECRET_ACCESS_KEY": SECRET,
        "EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(f"AWS_{key}", value)
    return f"s3://bucket/{uuid.uuid4().hex}"


@pytest.fixture
def store(server, url):
    return fs.S3FileSystem(
        access_key=USER, secret_key=SECRET, endpoint_override=server, region="us-east-1"
    )


def names_under(store, url):
    found = store.get_file_info(fs.FileSelector(url.removeprefix("s3://"), allow_not_found=True))
    return sorted(it.base_name for it in found)


def upload(store, url, files):
    for name, content in files.items():
        with store.open_output_stream(f"{url.removeprefix('s3://')}/{name}", None) as stream:
            stream.write(content)


def test_a_published_index_answers_as_its_folder_and_follows_it(index, corpus, url, store):
    index.load(corpus)
    assert index.publish(url).uploaded == 1
    assert answers(url) == answers(index.path)
    with sufdex.Index(url) as remote:
        assert remote.path == url
        assert remote.count("etao") == index.count("etao")
        remote.clear_pool()
        assert remote.contains("e t")
        assert 1 <= sufdex.last_io().round_trips <= sufdex.last_io().requests <= 3
        index.add("new", "\x01")
        published = index.publish(url)
        assert (published.uploaded, published.kept) == (1, 1)
        assert (remote.count("\x01"), remote.refresh(), remote.count("\x01")) == (0, True, 1)
        assert pickle.loads(pickle.dumps(remote)).count("\x01") == 1
        with pytest.raises(ValueError, match="publish"):
            remote.add("a", "b")
    index.compact()
    assert index.publish(url, grace=0).deleted == 2
    assert len(names_under(store, url)) == 2


def test_a_killed_publisher_changes_nothing_and_the_next_goes_on(index, tmp_path, url):
    index.add("old", "text")
    index.publish(url)
    index.load(write_corpus(tmp_path / "large", files=20, size=1_000_000))
    script = """
def stop(progress):
    if progress.done >= 30 << 20:
        os.kill(os.getpid(), 9)
sufdex.Index(sys.argv[1]).publish(sys.argv[2], progress=stop)
"""
    with python(script, index.path, url) as publisher:
        assert publisher.wait() == -signal.SIGKILL
    assert list(sufdex.Index(url).documents()) == [("old", 4)]
    assert 0 < index.publish(url).uploaded_bytes < index.info().disk_bytes - (30 << 20)
    assert answers(url) == answers(index.path)


def publish_when_all_are_ready(path, url, barrier):
    with sufdex.Index(path) as index:
        barrier.wait()
        try:
            return bool(index.publish(url))
        except BlockingIOError:
            return False


def test_of_racing_publishers_one_index_stands_whole(tmp_path, url):
    paths = [tmp_path / f"index-{seed}" for seed in range(3)]
    for seed, path in enumerate(paths):
        sufdex.build(path, write_corpus(tmp_path / str(seed), 4, 500_000, seed), progress=False)
    with multiprocessing.Manager() as manager, ProcessPoolExecutor(3) as pool:
        barrier = manager.Barrier(3)
        won = list(pool.map(publish_when_all_are_ready, paths, [url] * 3, [barrier] * 3))
    assert answers(url) in [answers(path) for path, ok in zip(paths, won, strict=True) if ok]


def test_a_wrong_key_or_place_is_one_line_without_secrets(url, monkeypatch):
    with pytest.raises(FileNotFoundError, match="no such index"):
        sufdex.Index(url)
    with pytest.raises(OSError, match="NoSuchBucket"):
        sufdex.Index("s3://absent/index")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-the-secret")
    with pytest.raises(PermissionError, match="SignatureDoesNotMatch") as raised:
        sufdex.Index(url)
    assert not any(part in str(raised.value) for part in ["\n", USER, "not-the-secret"])


def test_a_forked_child_reads_too(index, url):
    index.add("a", "banana")
    index.flush()
    index.publish(url)
    script = """
index = sufdex.Index(sys.argv[1])
index.count("a")
if os.fork() == 0:
    print(index.count_many(["an", "nan", "x"]), flush=True)
    os._exit(0)
os.wait()
index.clear_pool()
print(index.count("ban"))
"""
    with python(script, url) as process:
        assert process.stdout.read() == "[2, 1, 0]\n1\n"


def test_dask_builds_from_a_bucket_to_a_bucket_and_asks_many(tmp_path, corpus, url, store):
    def records(path):
        return "".join(json.dumps({"text": it}) + "\n" for it in path.read_text().splitlines())

    files = {f"{path.stem}.jsonl": records(path).encode() for path in corpus.iterdir()}
    upload(store, f"{url}/in", files | {".hidden": b"x", "zz.jsonl": b"broken"})
    inputs, options = [f"{url}/in", table({"text": ["a row"]})], {"format": "records"}
    with client_of(2, "1GiB") as client:
        build = {"executor": client.get_executor(), "shard_bytes": 100_000, "progress": False}
        with pytest.raises(sufdex.InputError, match=r"in/zz\.jsonl:1"):
            sufdex.build(f"{url}/index", inputs, **build, **options)
        assert "sufdex.manifest" not in names_under(store, f"{url}/index")
        upload(store, f"{url}/in", {"zz.jsonl": b'{"text": "mended"}'})
        report = sufdex.build(f"{url}/index", inputs, **build, **options)
        assert (report, answers(f"{url}/index")) == loaded_locally(tmp_path, inputs, **options)
        assert sufdex.Index(f"{url}/index").info().segments > 3

        again = sufdex.build(f"{url}/index", f"{url}/in/zz.jsonl", **build)
        assert (again.documents, again.replaced) == (1, 1)

        one = sufdex.Index(tmp_path / "local")
        both = sufdex.Indexes([f"{url}/index", one.path], executor=client.get_executor())
        assert both.count("et") == 2 * one.count("et") > 0
        assert both.count_many(["mended", "ta"]) == [2, 2 * one.count("ta")]
        assert both.next("mende").bytes == {ord("d"): 2}
        assert list(both.locate("mended", 5).values()) == [[(f"{url}/in/zz.jsonl:1", 0)]] * 2


def test_a_build_keeps_the_shards_that_it_has_uploaded(tmp_path, corpus, url):
    def stop(progress):
        if progress.done > progress.total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sufdex.build(url, corpus, shard_bytes=20_000, progress=stop)
    seen = []
    sufdex.build(url, corpus, shard_bytes=20_000, progress=seen.append)
    assert seen[0].done > seen[0].total / 2
    assert answers(url) == loaded_locally(tmp_path, corpus)[1]


def test_a_build_in_the_bucket_is_changed_through_a_copy_and_never_dropped(index, tmp_path, url):
    index.add("a", "banana")
    index.publish(url)
    (tmp_path / "b").write_text("mango")
    sufdex.build(url, tmp_path / "b", progress=False)
    with pytest.raises(FileExistsError, match="force"):
        index.publish(url)
    assert sufdex.Index(url).copy_to(tmp_path / "copy").documents == 2
    with sufdex.Index(tmp_path / "copy") as copy:
        copy.remove("a")
        copy.publish(url)
    assert sufdex.Index(url).count("an") == 1
    with pytest.raises(FileExistsError, match="another copy"):
        index.publish(url)
    index.publish(url, force=True)
    assert sufdex.Index(url).count("an") == 2
