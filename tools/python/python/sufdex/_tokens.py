"""Token ids, and the tokenizers that make them of text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias


class Array(Protocol):
    """One of NumPy, PyTorch or the like."""

    def tolist(self) -> Any: ...


class Encoder(Protocol):
    """A tokenizer of Hugging Face's `tokenizers` or `transformers`."""

    def encode(self, *arguments: Any, **keywords: Any) -> Any: ...


class Compilable(Protocol):
    """A `Tokenizer` of `tokenizers` 1.0 or later, which only describes an `Encoder`."""

    def compile(self) -> Any: ...


Ids: TypeAlias = Sequence[int] | Array
Tokenizer: TypeAlias = Callable[[str], Ids] | Encoder | Compilable


@dataclass(frozen=True, repr=False)
class Tokenize:
    """Any kind of tokenizer as a function."""

    tokenizer: Tokenizer

    def __post_init__(self) -> None:
        if isinstance(self.tokenizer, str) or not (
            callable(self.tokenizer) or hasattr(self.tokenizer, "encode")
        ):
            raise TypeError("tokenizer: expected a function, or a Hugging Face tokenizer")
        # Either would lose or invent tokens. Before 1.0, one call cannot turn them off.
        settings = (getattr(self.tokenizer, key, None) for key in ("truncation", "padding"))
        if any(isinstance(it, Mapping) for it in settings):
            raise ValueError("tokenizer: call its no_truncation() and no_padding() first")

    def __call__(self, text: str | bytes) -> Ids:
        text = text if isinstance(text, str) else text.decode()
        tokenizer: Any = self.tokenizer
        if not hasattr(tokenizer, "encode"):
            ids: Ids = tokenizer(text)
            return ids
        # A pattern with a start or an end mark would be found in no document's middle.
        options: dict[str, object] = {"add_special_tokens": False}
        if type(tokenizer).__name__ == "CompiledTokenizer":
            options |= {"truncation": None, "padding": None}
        encoded = tokenizer.encode(text, **options)
        ids = getattr(encoded, "ids", encoded)
        return ids

    def __repr__(self) -> str:
        """The same in any process, for `build` knows its finished shards by their options."""
        probe = "The quick brown fox, 1234567890;\n\tdef naïve(数据): return λ 🙂"
        return f"Tokenize({[int(it) for it in listed(self(probe))]})"


def listed(ids: Ids) -> list[int]:
    return list(ids.tolist() if hasattr(ids, "tolist") else ids)


def tokenize_with(tokenizer: Any) -> Tokenize | None:
    if hasattr(tokenizer, "compile") and not callable(tokenizer):
        tokenizer = tokenizer.compile()
    is_ready = tokenizer is None or isinstance(tokenizer, Tokenize)
    ready: Tokenize | None = tokenizer if is_ready else Tokenize(tokenizer)
    return ready


def with_tokenizer(options: Mapping[str, object], default: Tokenize | None) -> dict[str, object]:
    """A load's options as the native part takes them."""
    return {**options, "tokenizer": tokenize_with(options.get("tokenizer", default))}
