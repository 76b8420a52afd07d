"""Times queries from a bucket beside Lance's FM-index. Each request is delayed on its way to MinIO.

    pip install ./tools/python pylance==15.0.0    # and have `minio` on the path
    python3 benches/remote.py WORK FOLDER

Each file under FOLDER is a document. WORK must not exist.
"""

import asyncio
import contextlib
import os
import random
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import lance
import pyarrow

import sufdex

DELAY_SECONDS, PATTERNS, PATTERN_BYTES = 0.05, 10, 20
STORE_PORT, DELAYED_PORT = 19731, 19732
KEY, SECRET = "benchmark", "benchmark-secret"


class Delayer:
    """A proxy that holds up each request, and counts them and the bytes of the replies."""

    def __init__(self) -> None:
        self.requests = self.bytes = 0
        loop = asyncio.new_event_loop()
        serving = asyncio.start_server(self._join, "127.0.0.1", DELAYED_PORT, backlog=1024)
        self._server = loop.run_until_complete(serving)
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def _join(self, client: asyncio.StreamReader, reply: asyncio.StreamWriter) -> None:
        store, request = await asyncio.open_connection("127.0.0.1", STORE_PORT)
        await asyncio.gather(self._copy(client, request, True), self._copy(store, reply, False))

    async def _copy(self, source: asyncio.StreamReader, to: asyncio.StreamWriter, up: bool) -> None:
        with contextlib.suppress(ConnectionError), contextlib.closing(to):
            while data := await source.read(1 << 20):
                if not up:
                    self.bytes += len(data)
                elif data.startswith((b"GET ", b"HEAD ")):
                    self.requests += 1
                    await asyncio.sleep(DELAY_SECONDS)
                to.write(data)
                await to.drain()


@contextlib.contextmanager
def minio(folder: Path) -> Iterator[None]:
    (folder / "bucket").mkdir(parents=True)
    keys = {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET}
    settings = {**os.environ, **keys, "MINIO_BROWSER": "off", "MINIO_UPDATE": "off"}
    command = ["minio", "server", "--quiet", "--address", f"127.0.0.1:{STORE_PORT}", str(folder)]
    with subprocess.Popen(command, env=settings, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                time.sleep(2)
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", STORE_PORT)) == 0:
                        break
            yield
        finally:
            server.terminate()


def opened_sufdex(url: str) -> Callable[[str], int]:
    index = sufdex.Index(url)
    return lambda pattern: len({hit.name for hit in index.locate(pattern)})


def opened_lance(url: str) -> Callable[[str], int]:
    table = lance.dataset(url)
    return lambda pattern: int(table.count_rows(f"contains(text, '{pattern}')"))


def rare_patterns(texts: list[str], index: sufdex.Index) -> list[str]:
    rng, found = random.Random(1), list[str]()
    while len(found) < PATTERNS + 1:
        text = rng.choice(texts)
        start = rng.randrange(len(text) + 1)
        pattern = text[start : start + PATTERN_BYTES]
        is_plain = pattern.isprintable() and not set(pattern) & set("'\\")
        if len(pattern) == PATTERN_BYTES and is_plain and index.count(pattern) <= 100:
            found.append(pattern)
    return found


def main(work: Path, corpus: Path) -> None:
    os.environ.update(AWS_ACCESS_KEY_ID=KEY, AWS_SECRET_ACCESS_KEY=SECRET, AWS_REGION="us-east-1")
    os.environ.update(AWS_ENDPOINT_URL=f"http://127.0.0.1:{DELAYED_PORT}", AWS_ALLOW_HTTP="true")
    texts = [it.read_text(errors="replace") for it in sorted(corpus.rglob("*")) if it.is_file()]
    table, proxy = pyarrow.table({"text": texts}), Delayer()
    with minio(work / "store"):
        for layout in ("pat", "compact"):
            with sufdex.Index(work / layout, create=True, layout=layout) as index:
                index.load(table)
                index.publish(f"s3://bucket/{layout}")
        lance.write_dataset(table, "s3://bucket/lance").create_scalar_index("text", "FM")
        local = sufdex.Index(work / "pat")
        patterns = rare_patterns(texts, local)
        engines = {"pat": opened_sufdex, "compact": opened_sufdex, "lance": opened_lance}
        print("| Engine | Opening and a query | Requests | Fetched | Another query | Requests |")
        for name, opened in engines.items():
            figures = []
            for first, second in zip(patterns, patterns[1:], strict=False):
                proxy.requests, proxy.bytes, start = 0, 0, time.perf_counter()
                documents_with = opened(f"s3://bucket/{name}")
                found = [documents_with(first)]
                middle, requests, fetched = time.perf_counter(), proxy.requests, proxy.bytes
                found.append(documents_with(second))
                later = time.perf_counter() - middle, proxy.requests - requests
                figures.append((middle - start, requests, fetched / 1e6, *later))
                assert found == [sum(it in text for text in texts) for it in (first, second)]
            medians = map(statistics.median, zip(*figures, strict=True))
            row = "| {} | {:.2f} s | {:.0f} | {:.2f} MB | {:.2f} s | {:.0f} |"
            print(row.format(name, *medians))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
