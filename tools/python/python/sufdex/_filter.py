"""Choosing documents by their fields and names."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from sufdex import _native
from sufdex._options import Text, Value, Where


def _spelled(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes | Mapping | list | tuple | set):
        raise TypeError(f"a field is compared with one number, time or str, not with {value!r}")
    return str(value)


def _is_one_condition(where: Where | None) -> bool:
    if isinstance(where, tuple) and len(where) == 3:
        return where[1] in ("=", "==", "!=", "<", "<=", ">", ">=")
    return isinstance(where, str)


def filter_of(where: Where | None, names: Iterable[Text] | None) -> _native.Filter | None:
    if where is None and names is None:
        return None
    if isinstance(names, Text):
        raise TypeError("names: expected several names")
    given: Any = [where] if _is_one_condition(where) else where or []
    if isinstance(given, Mapping):
        given = [(field, "=", value) for field, value in given.items()]
    conditions, comparisons = [], []
    for condition in given:
        match condition:
            case str():
                conditions.append(condition)
            case (str(field), str(sign), None):
                conditions.append(f"{field} {sign} null")
            case (str(field), str(sign), value):
                comparisons.append((field, "=" if sign == "==" else sign, _spelled(value)))
            case _:
                raise TypeError(f"where: expected a str or (field, sign, value), not {condition!r}")
    return _native.Filter(conditions, comparisons, None if names is None else list(names))


def take_filter(options: Any) -> _native.Filter | None:
    """Takes `where` and `names` out of a query's keywords."""
    return filter_of(options.pop("where", None), options.pop("names", None)) if options else None
