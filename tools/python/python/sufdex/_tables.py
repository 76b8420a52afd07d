"""Telling tables from paths among the inputs of a load, and taking their rows."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Protocol, TypeAlias, cast, runtime_checkable

from sufdex._native import InputError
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


@runtime_checkable
class Scannable(Protocol):
    """A `pyarrow.dataset`."""

    def scanner(self) -> Any: ...


@runtime_checkable
class Lazy(Protocol):
    """A `LazyFrame` of Polars."""

    def collect_schema(self) -> Any: ...
    def collect(self) -> Any: ...


Rows: TypeAlias = Table | Dataset | Scannable | Lazy
Input: TypeAlias = AnyPath | Rows
Inputs: TypeAlias = Input | Iterable[Input]


def _is_table(it: object) -> bool:
    # A data frame may have a column for any attribute, so only its class is asked.
    return issubclass(type(it), Table | Dataset | Scannable | Lazy)


def _is(it: object, package: str, name: str) -> bool:
    """As `isinstance`, for a class of a package that need not be installed."""
    kinds = type(it).__mro__
    return any((kind.__module__.split(".")[0], kind.__name__) == (package, name) for kind in kinds)


def in_groups(inputs: Inputs) -> list[list[str] | Rows]:
    """The inputs in their order, with paths that follow each other in one list."""
    is_one = isinstance(inputs, str | bytes | os.PathLike | Mapping) or _is_table(inputs)
    each: list[Any] = [inputs] if is_one else list(cast(Iterable[Input], inputs))
    for it in each:
        if isinstance(it, Mapping) and any(map(_is_table, it.values())):
            raise TypeError(
                f"this data set has the splits {list(it)}; pass one of them, or its values()"
            )
    if isinstance(inputs, Mapping):
        each = list(inputs)
    groups: list[Any] = []
    for are_tables, group in groupby(each, _is_table):
        some: list[Any] = list(group)
        groups += some if are_tables else [as_paths(some)]
    return groups or [[]]


def _listed(option: Any) -> list[str]:
    return [option] if isinstance(option, str) else list(option or ())


class Needs:
    """The fields that a load reads. Other columns are left behind, whatever they hold."""

    def __init__(self, options: Mapping[str, Any], fields: Iterable[str]) -> None:
        keep = options.get("keep")
        kept = keep.split(",") if isinstance(keep, str) else _listed(keep)
        self.texts = [it.replace("[].", ".") for it in _listed(options.get("text_field"))] or [
            "text"
        ]
        self._required = self.texts + _listed(options.get("id_field"))
        self._others = [*kept, *fields]

    def among(self, columns: Iterable[Any]) -> list[Any]:
        def has(column: Any, fields: Sequence[str]) -> bool:
            return any(f"{field}.".startswith(f"{column}.") for field in fields)

        columns = list(columns)
        if "*" in self._others:
            return columns
        return [it for it in columns if has(it, self._required + self._others)]

    def lacks(self, columns: Iterable[Any]) -> str | None:
        """A field that must be there, and is not."""
        starts = tuple(f"{column}." for column in columns)
        return next((it for it in self._required if not f"{it}.".startswith(starts)), None)


def _pyarrow() -> Any:
    """Each library that needs it here depends on it."""
    import pyarrow  # type: ignore[import-not-found,import-untyped,unused-ignore]

    return pyarrow


def _chosen(columns: Iterable[Any], needs: Needs) -> list[Any]:
    columns = list(columns)
    if (field := needs.lacks(columns)) is not None:
        names = ", ".join(f'"{it}"' for it in columns[:30]) or "none"
        raise InputError(f'(table): the table has no column "{field}", only {names}')
    return needs.among(columns)


def _of_polars(frame: Any, needs: Needs) -> object:
    import polars  # type: ignore[import-not-found,unused-ignore]

    frame = frame.lazy().select(_chosen(frame.collect_schema().names(), needs))
    # Polars exports a column of nulls in a way that Arrow's readers refuse.
    return frame.cast({polars.Null: polars.String}).collect()


def _of_pandas(frame: Any, needs: Needs) -> object:
    """A named index counts as a column."""
    named = [it for it in frame.index.names if it is not None and it not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return frame[_chosen(frame.columns, needs)].reset_index(drop=True)


def _pieces(data_set: Any, needs: Needs) -> Iterator[Any]:
    """A data set's own table may have rows that were filtered out, so it is read through."""
    if getattr(data_set, "format", {}).get("type") != "custom":
        pieces = data_set.with_format("arrow").iter(ROWS_PER_BATCH)
        return (it.select(_chosen(it.column_names, needs)) for it in pieces)
    # A transform is a format, which any other would replace.
    batches = data_set.iter(ROWS_PER_BATCH)
    return (_pyarrow().table({key: it[key] for key in _chosen(it, needs)}) for it in batches)


def _of_data_set(data_set: Any, needs: Needs) -> object:
    pieces = _pieces(data_set, needs)
    first = next(pieces, None)
    if first is None:
        return None

    def batches() -> Iterable[object]:
        yield from first.to_batches()
        for piece in pieces:
            yield from piece.cast(first.schema).to_batches()

    return _pyarrow().RecordBatchReader.from_batches(first.schema, batches())


def as_stream(rows: Any, needs: Needs) -> object:
    """Something with Arrow's stream interface, or None if there are no rows."""
    if _is(rows, "pandas", "Series") or _is(rows, "polars", "Series"):
        rows = rows.to_frame(needs.texts[0])
    elif _is(rows, "pyarrow", "ChunkedArray") and not _pyarrow().types.is_struct(rows.type):
        rows = _pyarrow().table({needs.texts[0]: rows})
    if _is(rows, "polars", "DataFrame") or issubclass(type(rows), Lazy):
        return _of_polars(rows, needs)
    if _is(rows, "pandas", "DataFrame"):
        return _of_pandas(rows, needs)
    if issubclass(type(rows), Table):
        return rows
    if issubclass(type(rows), Scannable):
        return rows.scanner(columns=_chosen(rows.schema.names, needs)).to_reader()
    return _of_data_set(rows, needs)


def as_one_source(inputs: Inputs, options: Mapping[str, Any]) -> object:
    """A list of paths, or a table's stream."""
    groups = in_groups(inputs)
    if len(groups) > 1:
        raise TypeError("expected files, or else one table")
    (group,) = groups
    source = group if isinstance(group, list) else as_stream(group, Needs(options, ()))
    return [] if source is None else source
