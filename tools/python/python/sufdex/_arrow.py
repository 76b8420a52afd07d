"""Results as a table of Arrow's."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sufdex._records import Document, Hit, Line, Node, Probability, Repeat, Span

# For each kind of result, its columns with Arrow's names for their types. One without a type takes
# that of its values, and is left out if it has none.
COLUMNS: dict[type, dict[str, str | None]] = {
    Document: {"name": "string", "size": "int64"},
    Hit: {"name": "string", "offset": "int64", "end": "int64"}
    | dict.fromkeys(["errors", "strand", "before", "text", "after"]),
    Line: {"name": "string", "number": "int64", "offset": "int64", "hit_offset": "int64"}
    | dict.fromkeys(["text", "matches", "hit_errors"]),
    Span: {"start": "int64", "end": "int64", "count": "int64", "text": None, "sources": None},
    Repeat: {"name": "string", "start": "int64", "end": "int64"},
    Probability: {"value": "double", "count": "int64", "context_count": "int64", "used": "int64"},
    Node: {"name": "string", "line": "int64", "term": None},
}


def _plain(value: Any) -> Any:
    """With U+FFFD for bytes that are not UTF-8, and a source as a dictionary."""
    if isinstance(value, str):
        return value if value.isascii() else _without_surrogates(value)
    if isinstance(value, Hit):
        pairs = ((key, getattr(value, key)) for key in [*COLUMNS[Hit], "meta"])
        return {key: _plain(it) for key, it in pairs if it is not None}
    if isinstance(value, Mapping):
        return {_plain(key): _plain(it) for key, it in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _without_surrogates(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _array(pyarrow: Any, values: Sequence[Any]) -> Any:
    """Values of several types become strings: a string as it is, and anything else as JSON."""
    kinds = {type(it) for it in values if it is not None}
    if len(kinds) <= 1 or kinds == {int, float}:
        try:
            return pyarrow.array(values)
        except (pyarrow.ArrowException, OverflowError):
            pass
    as_text = (
        it if it is None or type(it) is str else json.dumps(it, default=repr) for it in values
    )
    return pyarrow.array(list(as_text), pyarrow.string())


def table_of(results: Sequence[Any], kind: type) -> Any:
    """Each member of their metadata is a column too."""
    try:
        import pyarrow  # type: ignore[import-not-found,import-untyped,unused-ignore]
    except ImportError as error:
        raise ImportError("results become a table only with pyarrow installed") from error

    columns = {}
    for key, type_name in COLUMNS[kind].items():
        values = [_plain(getattr(it, key)) for it in results]
        if type_name:
            columns[key] = pyarrow.array(values, pyarrow.type_for_alias(type_name))
        elif any(it is not None for it in values):
            columns[key] = _array(pyarrow, values)
        elif key == "text" and kind is not Hit:
            columns[key] = pyarrow.array([], pyarrow.string())
    each = (_plain(getattr(it, "meta", None)) for it in results)
    members = [it if isinstance(it, dict) else {} if it is None else {"meta": it} for it in each]
    for key in dict.fromkeys(key for it in members for key in it):
        name = key
        while name in COLUMNS[kind] or name in columns:
            name = f"meta.{name}"
        columns[name] = _array(pyarrow, [it.get(key) for it in members])
    return pyarrow.table(columns)
