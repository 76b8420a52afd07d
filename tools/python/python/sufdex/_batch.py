"""Changes that are committed together."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Self, Unpack

from sufdex import _native
from sufdex._connection import Connection
from sufdex._listener import passing_on_messages, report_of, warn_of
from sufdex._options import Content, InputOptions, Paths, Text, as_paths
from sufdex._records import Report
from sufdex._tables import Inputs, Needs, Rows, as_stream, in_groups
from sufdex._tokens import Tokenize, with_tokenizer

Metadata = Mapping[str, object] | Text


def _as_json(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"Object of type {type(value).__name__} is not JSON serializable")


def load_into(
    batch: _native.Batch, group: list[str] | Rows, options: Mapping[str, object]
) -> Report:
    if isinstance(group, list):
        return report_of(batch.load(group, options))
    stream = as_stream(group, Needs(options, batch.fields))
    return Report() if stream is None else report_of(batch.load_table(stream, options))


class Batch:
    """Changes that take effect together, in their order. Get one from `Index.batch`.

    In a `with` block it is committed at the end, or undone if the block raises. It may be larger
    than memory. An `InputError` from `add` leaves that document out, and the batch can go on; any
    other error from the index ends it.
    """

    def __init__(
        self, native: _native.Batch, connection: Connection, tokenize: Tokenize | None
    ) -> None:
        self._tokenize = tokenize
        self._native = native
        self._connection = connection
        self._loaded = Report()
        self._is_settled = False
        self.report: Report | None = None
        """What the commit did, once it is made."""

    def add(self, name: Text, text: Content, *, meta: Metadata | None = None) -> None:
        """Adds a document, in place of any of the same name. For trees, `text` is XML or JSON.

        `meta` is stored with it: a mapping as JSON, a `str` as UTF-8, and bytes unchanged. Its
        type is not stored. It comes back as a `dict` if the stored bytes are a JSON object, as
        None if they are empty, and otherwise as `bytes`. A mapping has the values of the index's
        `fields`, and may have a `datetime` for a time.
        """
        if text is None:
            raise TypeError("expected str or bytes, not None")
        if self._tokenize and isinstance(text, str):
            text = self._tokenize(text)
        if isinstance(meta, Mapping):
            meta = json.dumps(dict(meta), allow_nan=False, default=_as_json)
        self._native.put(name, text, meta)

    def remove(self, name: Text) -> None:
        """Removes the document of this name, if there is one."""
        self._native.put(name, None)

    def load(self, inputs: Inputs, **options: Unpack[InputOptions]) -> None:
        """Adds the documents of files, folders and tables. Warnings are logged."""
        groups, reading = in_groups(inputs), with_tokenizer(options, self._tokenize)
        report = sum((load_into(self._native, it, reading) for it in groups), Report())
        warn_of(report)
        self._loaded += report

    def attach(self, others: Paths) -> None:
        """Adds the documents of other indexes without sorting them again."""
        for other in as_paths(others):
            self._native.attach(other, False)

    def commit(self) -> Report:
        """Makes all the changes at once."""
        self._is_settled = True
        with passing_on_messages(), self._connection.changing():
            self.report = self._loaded + report_of((self._native.commit(), ()))
        return self.report

    def abort(self) -> None:
        """Undoes the changes, unless they are committed."""
        self._is_settled = True
        self._native.abort()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None and not self._is_settled:
            self.commit()
        self.abort()
