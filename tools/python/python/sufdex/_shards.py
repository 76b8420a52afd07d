"""Dividing the files of a build into shards, around those that an earlier run has finished."""

import hashlib
import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TypeAlias

# Its name, path, format, the length of its input in its name, its time, and its size.
File: TypeAlias = tuple[str, str, str, int, int, int]

SHARD_NAME = re.compile(r"[0-9a-f]{32}-\d+-[0-9a-f]{32}")

# A segment costs every query some page reads, so work is not spread more thinly than this.
LEAST_SHARD_BYTES = 1 << 20


@dataclass(frozen=True)
class Shard:
    """Files that follow each other, so that documents keep the order of a load in one process."""

    name: str
    files: Sequence[File]

    @property
    def size(self) -> int:
        return sum(size for *_, size in self.files)


def _digest(values: Iterable[object]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for value in values:
        digest.update(ascii(value).encode())
    return digest.hexdigest()


def _shard(files: Sequence[File], settings: object) -> Shard:
    """Its name says where it starts, how many files it has, and what state they were in."""
    return Shard(f"{_digest([files[0]])}-{len(files)}-{_digest([settings, *files])}", files)


def _divide(files: Sequence[File], shard_bytes: float) -> Iterator[Sequence[File]]:
    """Cuts where the sizes come out most even."""
    # One more for each file, so that empty ones count too.
    ends = list(accumulate((size + 1 for *_, size in files), initial=0))
    count = min(len(files), max(1, math.ceil((ends[-1] - len(files)) / shard_bytes - 1e-9)))
    cuts = {0, len(files)}
    for number in range(1, count):
        wanted = ends[-1] * number / count
        after = bisect_left(ends, wanted)
        cuts.add(after if ends[after] - wanted <= wanted - ends[after - 1] else after - 1)
    return (files[start:end] for start, end in pairwise(sorted(cuts)))


def even_shard_bytes(total: int, slots: int, most: int) -> float:
    """The largest size, up to `most`, that gives each of `slots` equally many shards."""
    rounds = max(1, math.ceil(total / (slots * most)))
    return max(LEAST_SHARD_BYTES, total / (rounds * slots))


def plan(
    files: Sequence[File], settings: object, finished: set[str], shard_bytes: float
) -> list[Shard]:
    """All shards in order. Those named in `finished` are kept if their files are unchanged."""
    lengths: dict[str, list[int]] = {}
    for name in sorted(filter(SHARD_NAME.fullmatch, finished)):
        first, count, _ = name.split("-")
        lengths.setdefault(first, []).append(int(count))

    shards: list[Shard] = []

    def add_new(start: int, end: int) -> None:
        shards.extend(_shard(some, settings) for some in _divide(files[start:end], shard_bytes))

    planned = 0
    for at, file in enumerate(files if finished else []):
        for length in lengths.get(_digest([file]), []):
            if (
                at >= planned
                and (old := _shard(files[at : at + length], settings)).name in finished
            ):
                add_new(planned, at)
                shards.append(old)
                planned = at + len(old.files)
    add_new(planned, len(files))
    return shards
