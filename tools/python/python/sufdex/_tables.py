"""Telling tables from paths among the inputs of a load."""

import os
from collections.abc import Iterable
from itertools import groupby
from typing import Any, Protocol, TypeAlias, cast, runtime_checkable

from sufdex._options import AnyPath, as_paths

ROWS_PER_BATCH = 1000


@runtime_checkable
class Table(Protocol):
    """Rows from any library that has Arrow's stream interface, such as pandas, Polars or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


@runtime_checkable
class Dataset(Protocol):
    """A `Dataset` or an `IterableDataset` of Hugging Face."""

    def with_format(self, type: Any) -> Any: ...
    def iter(self, batch_size: int) -> Any: ...


Input: TypeAlias = AnyPath | Table | Dataset
Inputs: TypeAlias = Input | Iterable[Input]


def _is_table(it: object) -> bool:
    # A data frame may have a column for any attribute, so only its class is asked.
    return issubclass(type(it), Table | Dataset)


def in_groups(inputs: Inputs) -> list[list[str] | Table | Dataset]:
    """The inputs in their order, with paths that follow each other in one list."""
    is_one = isinstance(inputs, str | bytes | os.PathLike) or _is_table(inputs)
    each = [inputs] if is_one else list(cast(Iterable[Input], inputs))
    groups: list[Any] = []
    for are_tables, group in groupby(each, _is_table):
        some: list[Any] = list(group)
        groups += some if are_tables else [as_paths(some)]
    return groups or [[]]


def as_stream(table: Table | Dataset) -> object:
    """A data set's own table may have rows that were filtered out, so it is read through."""
    if issubclass(type(table), Table):
        return table
    # Data sets depend on it.
    import pyarrow  # type: ignore[import-not-found,import-untyped,unused-ignore]

    pieces = cast(Dataset, table).with_format("arrow").iter(ROWS_PER_BATCH)
    first = next(pieces, None)
    if first is None:
        return None

    def batches() -> Iterable[object]:
        yield from first.to_batches()
        for piece in pieces:
            yield from piece.cast(first.schema).to_batches()

    return pyarrow.RecordBatchReader.from_batches(first.schema, batches())


def as_one_source(inputs: Inputs) -> object:
    """A list of paths, or a table's stream."""
    groups = in_groups(inputs)
    if len(groups) > 1:
        raise TypeError("expected files, or else one table")
    source = groups[0] if isinstance(groups[0], list) else as_stream(groups[0])
    return [] if source is None else source
