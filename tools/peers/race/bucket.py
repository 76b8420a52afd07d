"""A bucket that seems far away: MinIO on this machine, behind a proxy that delays requests."""

import asyncio
import os
import secrets
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

HOST, BUCKET = "127.0.0.1", "bucket"
DELAY_SECONDS = 0.05


class Delayer:
    """A proxy that holds up each read, and counts them and the bytes of the replies."""

    def __init__(self, store_port: int) -> None:
        self.requests = self.bytes = 0
        self._store_port = store_port
        loop = asyncio.new_event_loop()
        serving = asyncio.start_server(self._join, HOST, 0, backlog=1024)
        self._server = loop.run_until_complete(serving)
        self.port: int = self._server.sockets[0].getsockname()[1]
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def _join(self, client: asyncio.StreamReader, reply: asyncio.StreamWriter) -> None:
        store, request = await asyncio.open_connection(HOST, self._store_port)
        await asyncio.gather(self._copy(client, request, True), self._copy(store, reply, False))

    async def _copy(self, source: asyncio.StreamReader, to: asyncio.StreamWriter, up: bool) -> None:
        with suppress(ConnectionError), closing(to):
            while data := await source.read(1 << 20):
                if not up:
                    self.bytes += len(data)
                elif data.startswith((b"GET ", b"HEAD ")):
                    self.requests += 1
                    await asyncio.sleep(DELAY_SECONDS)
                to.write(data)
                await to.drain()


def _free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def _is_ready(port: int) -> bool:
    with suppress(OSError), closing(HTTPConnection(HOST, port)) as connection:
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    return False


def _point_clients_at(port: int, key: str, secret: str) -> None:
    # The user's own settings could send a client to a real store.
    for name in [it for it in os.environ if it.upper().startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID=key,
        AWS_SECRET_ACCESS_KEY=secret,
        AWS_REGION="us-east-1",
        AWS_ENDPOINT_URL=f"http://{HOST}:{port}",
        AWS_ALLOW_HTTP="true",
        AWS_EC2_METADATA_DISABLED="true",
        NO_PROXY=HOST,
        no_proxy=HOST,
    )


@contextmanager
def delayed_bucket(parent: Path) -> Iterator[Delayer]:
    """Within this, s3://bucket is a new bucket for every client of this process."""
    port, key, secret = _free_port(), "race", secrets.token_hex()
    keys = {"MINIO_ROOT_USER": key, "MINIO_ROOT_PASSWORD": secret}
    settings = {**os.environ, **keys, "MINIO_BROWSER": "off", "MINIO_UPDATE": "off"}
    with TemporaryDirectory(dir=parent) as folder:
        Path(folder, BUCKET).mkdir()
        command = ["minio", "server", "--quiet", "--address", f"{HOST}:{port}", folder]
        with subprocess.Popen(command, env=settings, stdout=subprocess.DEVNULL) as server:
            try:
                while not _is_ready(port):
                    if server.poll() is not None:
                        raise OSError("MinIO did not start")
                    time.sleep(0.1)
                proxy = Delayer(port)
                _point_clients_at(proxy.port, key, secret)
                yield proxy
            finally:
                server.kill()
