"""sufdex, with its defaults."""

import sufdex
from race.engines.base import BINARIES, Adder, BucketEngine, Command, Counter, output_of

SUFDEX = BINARIES / "sufdex"


class Sufdex(BucketEngine):
    key, name = "pat", "sufdex"
    usage = "Its defaults, which are the Pat layout, with `--all --raw`."
    is_ours = True

    def prepare(self) -> str:
        return output_of(SUFDEX, "--version").split()[1]

    def build_command(self) -> Command:
        return [SUFDEX, "build", self.folder, self.corpus.folder, "--all", "--raw", "-q"]

    def counter(self, is_warm: bool) -> Counter:
        return sufdex.Index(self.folder).count

    def counter_for_one(self) -> Counter:
        return sufdex.Index(self.folder, pin_bytes=0).count

    def search_command(self, literal: bytes) -> Command:
        return [SUFDEX, "search", self.folder, "-e", literal]

    def adder(self) -> Adder:
        return sufdex.Index(self.folder).add

    def publish(self, url: str) -> None:
        with sufdex.Index(self.folder) as index:
            index.publish(url)

    def document_counter(self, url: str) -> Counter:
        index = sufdex.Index(url)
        return lambda pattern: len({hit.name for hit in index.locate(pattern)})


class _OtherLayout(Sufdex):
    def build_command(self) -> Command:
        return [*super().build_command(), "--layout", self.key]


class SufdexSparse(_OtherLayout):
    key, name = "sparse", "sufdex, sparse"
    usage = "With `--layout sparse`."


class SufdexCompact(_OtherLayout):
    key, name = "compact", "sufdex, compact"
    usage = "With `--layout compact`."


class SufdexTiny(_OtherLayout):
    key, name = "tiny", "sufdex, tiny"
    usage = "With `--layout tiny`."
