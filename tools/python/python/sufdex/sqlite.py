"""The SQLite extension, which gives `CREATE VIRTUAL TABLE ... USING sufdex`."""

from typing import Any

from sufdex import _native

__all__ = ["load"]


def load(connection: Any) -> None:
    """Loads it into a connection of `sqlite3` or `apsw`, and leaves the loading of others off."""
    if not hasattr(connection, "execute"):
        raise TypeError(f"expected a connection of sqlite3 or apsw, not {connection!r}")
    if not hasattr(connection, "enable_load_extension"):
        raise RuntimeError(
            "this connection cannot load extensions, as in a Python that was built without that; "
            "a connection of the package apsw can"
        )
    connection.enable_load_extension(True)
    try:
        connection.load_extension(_native.__file__)
    finally:
        connection.enable_load_extension(False)
