"""Writes an index's documents again as JSON Lines, with one copy of each passage that repeats.

python deduplicate.py INDEX > corpus.jsonl
"""

import json
import sys

import sufdex

LEAST_BYTES = 100


def main(path: str) -> None:
    with sufdex.Index(path) as index:
        # Both come in the same order, so neither has to fit in memory.
        repeats = index.repeats(LEAST_BYTES, keep_first=True)
        repeat = next(repeats, None)
        for name, _ in index.documents():
            text, kept, start = index.read(name), [], 0
            while repeat and repeat.name == name:
                kept.append(text[start : repeat.start])
                start, repeat = repeat.end, next(repeats, None)
            # A cut may fall within a character, whose other bytes then go too.
            rest = "".join(piece.decode(errors="ignore") for piece in [*kept, text[start:]])
            print(json.dumps({"id": name, "text": rest}))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
