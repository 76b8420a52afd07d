"""Where the shards of a build meet: in the index's folder, or beside the index at its URL."""

import json
import tempfile
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Protocol

from sufdex import _native
from sufdex._batch import load_into
from sufdex._connection import opened
from sufdex._listener import Listener
from sufdex._options import InputOptions, Options
from sufdex._records import Report
from sufdex._shards import Shard
from sufdex._tables import Rows
from sufdex._task import INDEX, NOTES, Task, build_shard, bytes_done, load_shard, report_from
from sufdex._workplace import Workplace

Tables = Sequence[Rows]


class Site(Protocol):
    def finished(self) -> set[str]:
        """The names of the shards that are whole."""

    def start(self, shards: Sequence[Shard]) -> None: ...

    def task_for(self, shard: Shard) -> Callable[[], None]:
        """What a worker runs."""

    def bytes_done(self, shards: Iterable[Shard]) -> int:
        """How far the tasks of these have come."""

    def commit(self, shards: Sequence[Shard], tables: Tables) -> Report: ...


@dataclass(frozen=True)
class Settings:
    own: Mapping[str, object]
    """For the caller's handles."""
    task: Options
    reading: InputOptions


@dataclass(frozen=True)
class InFolder:
    index: Path
    place: Workplace
    settings: Settings

    def finished(self) -> set[str]:
        return self.place.finished()

    def start(self, shards: Sequence[Shard]) -> None:
        self.place.keep_only({shard.name for shard in shards})
        self.place.run_folder.mkdir()

    def _task(self, shard: Shard) -> Task:
        target, settings = self.place.folder / shard.name, self.settings
        return Task(shard, target, self.place.run_folder, settings.task, settings.reading)

    def task_for(self, shard: Shard) -> Callable[[], None]:
        return partial(build_shard, self._task(shard))

    def bytes_done(self, shards: Iterable[Shard]) -> int:
        return bytes_done(map(self._task, shards), self.place.run_folder)

    def commit(self, shards: Sequence[Shard], tables: Tables) -> Report:
        report, rows = Report(), Report()
        with opened(self.index, "write", self.settings.own) as index:
            batch = index.batch(True, Listener())
            for shard in shards:
                with open(self.place.folder / shard.name / NOTES) as notes:
                    report += report_from(notes)
                batch.attach(str(self.place.folder / shard.name / INDEX), True)
            for table in tables:
                rows += load_into(batch, table, self.settings.reading)
            committed = batch.commit()
        if tables:
            # The commit does not say which of its documents were rows.
            attached = [info_of(self.place.folder / shard.name / INDEX) for shard in shards]
            documents, text_bytes = (
                committed[key] - sum(it[key] for it in attached)
                for key in ("documents", "text_bytes")
            )
            rows += Report(documents, text_bytes)
        return report + rows + Report(replaced=committed["replaced"])


def info_of(index: Path | str) -> dict[str, int]:
    with opened(index, "read", {"pin_bytes": 0}) as handle:
        return handle.info()


class _Notes(list[str]):
    def progress(self, phase: str, done: int, total: int | None) -> None:
        pass

    def skipped(self, message: str) -> None:
        self.append(json.dumps(message))


@dataclass(frozen=True)
class AtUrl:
    url: str
    settings: Settings
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    """It keeps Dask from taking a task for one that it has seen."""

    def _publisher(self) -> _native.Publisher:
        return _native.Publisher(self.url, None, Listener())

    def finished(self) -> set[str]:
        return {name for name, _ in self._publisher().shards()}

    def start(self, shards: Sequence[Shard]) -> None:
        pass

    def task_for(self, shard: Shard) -> Callable[[], None]:
        return partial(self._build, shard)

    def _build(self, shard: Shard) -> None:
        load = partial(load_shard, shard=shard, options=self.settings.reading)
        self._upload(shard.name, self.settings.task, load)

    def _upload(
        self, name: str, options: Mapping[str, object], load: Callable[[_native.Batch], str]
    ) -> None:
        notes, parent = _Notes(), options.get("temp_folder")
        with (
            tempfile.TemporaryDirectory(
                prefix="sufdex-", dir=str(parent) if parent else None
            ) as folder,
            opened(Path(folder, INDEX), "create", options) as handle,
        ):
            notes.append(load(handle.batch(True, notes)))
            self._publisher().upload_shard(handle, name, "\n".join(notes).encode())

    def bytes_done(self, shards: Iterable[Shard]) -> int:
        return 0

    def commit(self, shards: Sequence[Shard], tables: Tables) -> Report:
        names = [shard.name for shard in shards]
        rows: list[Report] = []

        def load_tables(batch: _native.Batch) -> str:
            rows.extend(load_into(batch, table, self.settings.reading) for table in tables)
            return json.dumps([batch.commit(), []])

        # With no shard at all, a new index would have no settings.
        if tables or not shards:
            names.append(f"tables-{self.run}")
            self._upload(names[-1], {**self.settings.task, "temp_folder": None}, load_tables)
        notes = dict(self._publisher().shards())
        committed = self._publisher().attach_shards(names, self.settings.own)
        report = sum((report_from(notes[name].splitlines()) for name in names), Report())
        return sum(rows, report) + Report(replaced=committed["replaced"])
