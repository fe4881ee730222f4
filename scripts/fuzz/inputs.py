"""What the targets make their inputs from."""

import io
import json
import random
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import soundfile

TARGETS = (
    *("patch", "values", "edits", "merge", "panel", "osc", "state_files"),
    *("node_files", "audio_header", "midi_file", "midi_messages", "scala"),
)
ODD_TEXTS = ("", " ", "null", "auto", "a: b", "x, y", "#1", "*a", "[", "'", "\n", "\0", "\ud800", "É", "1e999", "<<")
ODD_VALUES = (*ODD_TEXTS, None, True, 0, 1, -1, 0.5, 10**400, float("nan"), float("inf"), [], [[]], {}, {"": {}})

Mutator = Callable[[bytes, random.Random], bytes]


def sound_file(kind: str, channels: int = 1, rate: int = 8000, subtype: str | None = None) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, np.full((20, channels), 0.5), rate, subtype, format=kind)
    return file.getvalue()


def changing_words(seeds: Sequence[bytes], words: Sequence[str]) -> Mutator:
    """For YAML. It exchanges a word, or adds a line of a seed."""

    def mutate(data: bytes, chance: random.Random) -> bytes:
        data = chance.choice(seeds) if chance.random() < 0.1 else data
        if chance.random() < 0.2:
            parts, new = data.splitlines(keepends=True), chance.choice(chance.choice(seeds).splitlines(keepends=True))
            parts.insert(chance.randint(0, len(parts)), new)
        else:
            parts = re.split(rb"(: |, |[][{}\n.])", data)
            parts[chance.randrange(0, len(parts), 2)] = chance.choice(words).encode()
        return b"".join(parts)

    return mutate


def as_json(*values: object) -> list[bytes]:
    return [json.dumps(it).encode() for it in values]


def from_json(data: bytes) -> Any:
    """None if it is not JSON."""
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        return None


def changing_json(seeds: Sequence[bytes]) -> Mutator:
    """It exchanges a value for an odd one or for another of its key, or adds an entry, or takes one away."""
    known = [(key, holder[key]) for seed in seeds for holder, key in _places([json.loads(seed)])]

    def mutate(data: bytes, chance: random.Random) -> bytes:
        root = [(chance.random() < 0.9 and from_json(data)) or json.loads(chance.choice(seeds))]
        holder, key = chance.choice(list(_places(root)))
        (other_key, other), way = chance.choice(known), chance.random()
        if way < 0.1 and holder is not root:
            del holder[key]
        elif way < 0.25 and isinstance(holder, dict):
            holder[str(other_key)] = other
        elif way < 0.55:
            holder[key] = chance.choice(ODD_VALUES)
        else:
            holder[key] = chance.choice([it for its_key, it in known if its_key == key and way < 0.9] or [other])
        return json.dumps(root[0]).encode()

    return mutate


def _places(holder: Any) -> Iterator[tuple[Any, Any]]:
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _places(holder[key])
