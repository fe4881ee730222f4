"""Which notes may sound: a key such as `G major`, or a list of notes. Each counts in every octave.

A kernel sees one number. It is 0 for all notes. For names, bit n stands for the note n fifths above F double flat, so
that G# and Ab differ where a tuning has both. For keys of the tuning's table it is negative: its lowest seven bits are
the first key, and those above are the keys from there on.
"""

import re
from dataclasses import dataclass
from typing import Any

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.parameter import Notes
from rtfd.params.units import Timing
from rtfd.params.words import EVERY, parse_key

SPELLINGS = 35
FIFTHS_TO_A = 18
MOST_KEYS = 45  # with the first key's seven bits, all that a float64 holds

_LETTERS_IN_A_NOTE = 32  # at most, with what parts it from the next
_LETTERS, _NATURAL = "FCGDAEB", 14
_MODES = {  # in fifths from the tonic
    "major": range(-1, 6),
    "minor": range(-4, 3),
    "harmonic minor": (-4, -3, -1, 0, 1, 2, 5),
    "melodic minor": (-3, -1, 0, 1, 2, 3, 5),
    "major pentatonic": range(5),
    "minor pentatonic": range(-3, 2),
    "blues": (-6, -3, -2, -1, 0, 1),
    "dorian": range(-3, 4),
    "phrygian": range(-5, 2),
    "lydian": range(7),
    "mixolydian": range(-2, 5),
    "locrian": range(-6, 1),
}
_OTHER_NAMES = {
    "m": "minor",
    "min": "minor",
    "maj": "major",
    "ionian": "major",
    "aeolian": "minor",
    "natural minor": "minor",
    "pentatonic": "major pentatonic",
    "pentatonic major": "major pentatonic",
    "pentatonic minor": "minor pentatonic",
}
_NAME = re.compile(r"([a-g])(##|bb|#|b|)(?:-1|[0-9])?")
_KEY = re.compile(r"([a-g][#b]?)(?: ([a-z]{3,}(?: [a-z]+)?|m)|(m|min|maj|minor|major))")


@dataclass(frozen=True, kw_only=True)
class ScaleChoice(Notes):
    """Its value is text in one spelling: `all`, `G major`, `C E G` or `60 64 67`."""

    most: int = 128

    def parse(self, written: object, timing: Timing) -> Any:
        text = " ".join(map(str, written)) if isinstance(written, list | tuple) else str(written)
        if len(text) > _LETTERS_IN_A_NOTE * self.most:
            raise InputError(f"this is too long for a scale. List at most {self.most} notes.")
        text = " ".join(re.sub(r"[\[\],_]", " ", text).casefold().replace("♯", "#").replace("♭", "b").split())
        text = re.sub(r"\b([a-g])[ -]?flat\b", r"\1b", re.sub(r"\b([a-g])[ -]?sharp\b", r"\1#", text))
        if text in (*EVERY, "chromatic", ""):
            return "all"
        if key := _KEY.fullmatch(text):
            mode = _OTHER_NAMES.get(key[2] or key[3], key[2] or key[3])
            if mode not in _MODES:
                raise InputError(f"{quoted(mode)} is not a kind of scale. {nearest(mode, _MODES)}")
            return f"{_name(_fifths(key[1]))} {mode}"
        words = [it.removesuffix(".0") for it in text.split()]  # OSC sends floats.
        if len(words) > self.most:
            raise InputError(f"{len(words)} notes are too many. List at most {self.most}.")
        if not any(map(str.isdigit, words)):
            return " ".join(map(_name, sorted(set(map(_fifths, words)), key=lambda it: ((4 * it + 3) % 7, it))))
        keys = sorted(set(map(parse_key, words)))
        if keys[-1] - keys[0] >= MOST_KEYS:
            cure = "Each counts in every octave, so list those of one."
            raise InputError(f"{keys[0]} and {keys[-1]} are more than {MOST_KEYS - 1} keys apart. {cure}")
        return " ".join(map(str, keys))

    @property
    def allowed(self) -> str:
        return "all, a key such as G major, or notes such as [C, Eb, G]"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        first, _, mode = value.partition(" ")
        if first == "all":
            return 0
        if first.isdigit():
            return -int(first) - sum(128 << int(it) - int(first) for it in value.split())
        if mode not in _MODES:
            return sum(1 << _fifths(it.casefold()) for it in value.split())
        tonic = _fifths(first.casefold())
        name = 1 + tonic * len(_MODES) + list(_MODES).index(mode)  # so that A minor is not read back as C major
        return sum(1 << tonic + it for it in _MODES[mode]) + (name << SPELLINGS)


def scale_choice(help: str) -> Any:
    """A kernel gives it to `rtfd.dsp.degrees`."""
    return ScaleChoice(default="all", help=help, smoothing=0.0)


def _fifths(word: str) -> int:
    if not (match := _NAME.fullmatch(word)):
        raise InputError(f"{quoted(word)} is not a note. Write names such as [C, Eb, G], or a key such as G major.")
    return _NATURAL + _LETTERS.index(match[1].upper()) + 7 * (match[2].count("#") - match[2].count("b"))


def _name(fifths: int) -> str:
    sharps = fifths // 7 - 2
    return _LETTERS[fifths % 7] + "#" * sharps + "b" * -sharps
