"""A table of Lance, with its FM-index on the text. It counts rows, not hits."""

import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from race.engines.base import Adder, BucketEngine, Counter

BATCH_BYTES = 16 << 20


def _rows(documents: dict[str, bytes]) -> Any:
    import pyarrow

    texts = [text.decode(errors="replace") for text in documents.values()]
    return pyarrow.record_batch({"name": list(documents), "text": texts})


def _counter(location: str | Path) -> Counter:
    import lance

    table = lance.dataset(location)

    def count(pattern: bytes) -> int:
        literal = pattern.decode().replace("'", "''")
        return int(table.count_rows(f"contains(text, '{literal}')"))

    return count


class Lance(BucketEngine):
    key, name = "lance", "Lance"
    usage = (
        "A table with a row for each file, and an `FM` index. The size includes the table. "
        "An added row is neither synced to the disk nor indexed, and queries scan it."
    )
    counts_documents = True

    def prepare(self) -> str:
        return f"pylance {version('pylance')}"

    def _batches(self) -> Iterator[Any]:
        """Streamed, so that its peak memory is not that of our copy of the corpus."""
        documents, size = {}, 0
        for path in self.corpus.sizes:
            documents[str(path)] = path.read_bytes()
            size += self.corpus.sizes[path]
            if size >= BATCH_BYTES:
                yield _rows(documents)
                documents, size = {}, 0
        if documents:
            yield _rows(documents)

    def build(self) -> None:
        import lance

        table = lance.write_dataset(self._batches(), self.folder, _rows({"": b""}).schema)
        table.create_scalar_index("text", "FM")

    def counter(self, is_warm: bool) -> Counter:
        return _counter(self.folder)

    def adder(self) -> Adder:
        import lance

        table = lance.dataset(self.folder)
        return lambda name, text: table.insert(_rows({name: text}))

    def publish(self, url: str) -> None:
        from pyarrow import fs

        bucket = fs.S3FileSystem(
            access_key=os.environ["AWS_ACCESS_KEY_ID"],
            secret_key=os.environ["AWS_SECRET_ACCESS_KEY"],
            region=os.environ["AWS_REGION"],
            endpoint_override=os.environ["AWS_ENDPOINT_URL"],
        )
        for path in self.files():
            target = f"{url.removeprefix('s3://')}/{path.relative_to(self.folder)}"
            fs.copy_files(str(path), target, destination_filesystem=bucket)

    def document_counter(self, url: str) -> Counter:
        return _counter(url)
