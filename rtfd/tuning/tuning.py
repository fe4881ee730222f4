"""The frequency of every MIDI key."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.tuning.scala import KEYS, Keymap, Scale, read_keymap, read_scale
from rtfd.tuning.temperaments import TEMPERAMENTS

__all__ = ["HIGHEST_A4", "LOWEST_A4", "MOST_DIVISIONS", "TEMPERAMENTS", "Tuning", "key_name", "make_tuning"]

LOWEST_A4, HIGHEST_A4 = 20.0, 20_000.0
MOST_DIVISIONS = 12_000

_A4_KEY, _STANDARD_A4 = 69, 440.0
_STANDARD = tuple(_STANDARD_A4 * 2 ** ((key - _A4_KEY) // 12 + (key - _A4_KEY) % 12 / 12) for key in range(KEYS))
_NOTES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FARTHEST_OCTAVES = 400  # keeps every frequency, and every ratio of two, within the range of a float


@dataclass(frozen=True)
class Tuning:
    """A frequency for each key. Tunings that sound the same are equal, whatever their names."""

    a4: float = _STANDARD_A4
    table: tuple[float | None, ...] = field(default=_STANDARD, repr=False)
    name: str = field(default="12 equal divisions of the octave", compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def frequencies(self, a4: float | None = None) -> list[float | None]:
        """Hz by key, and None for an unmapped key. Another `a4` moves all keys by the same interval."""
        if a4 is None or a4 == self.a4:
            return list(self.table)
        return [None if hz is None else hz / self.a4 * a4 for hz in self.table]


def key_name(key: int) -> str:
    """The name of a MIDI key, where 60 is C4."""
    return f"{_NOTES[key % 12]}{key // 12 - 1}"


def make_tuning(
    *,
    a4: float | None = None,
    edo: int | None = None,
    scale: Path | None = None,
    keymap: Path | None = None,
    temperament: str | None = None,
    root: str | None = None,
) -> Tuning:
    """The tuning that a patch's `tuning:` or the command line describes. `docs/tuning.md` gives the rules."""
    if a4 is not None and not LOWEST_A4 <= a4 <= HIGHEST_A4:
        raise InputError(f"a4 is {a4:g} Hz. Give {LOWEST_A4:g} to {HIGHEST_A4:g} Hz, as in 442 Hz.")
    steps = _choose_scale(edo, scale, temperament, root)
    if keymap is not None:
        keys = read_keymap(keymap)
    elif scale is not None and a4 is None:
        keys = Keymap(reference_key=60, reference_hz=_STANDARD[60])
    else:
        keys = Keymap(middle_key=60 if scale or temperament else _A4_KEY)
    table = _table(steps, keys)
    if not any(table):
        raise InputError(f"{keymap}: no key from {keys.first_key} to {keys.last_key} has a pitch. Widen that range.")
    if keys.reference_key == _A4_KEY:
        own_a4 = keys.reference_hz
    else:
        own_a4 = _STANDARD_A4 if keymap else table[_A4_KEY] or _STANDARD_A4
    if a4 is not None:
        table, own_a4 = tuple(Tuning(own_a4, table).frequencies(a4)), float(a4)
    name = steps.description or (scale.name if scale else "")
    return Tuning(own_a4, table, name, steps.warnings + keys.warnings)


def _choose_scale(edo: int | None, scale: Path | None, temperament: str | None, root: str | None) -> Scale:
    choices = {"edo": edo, "scale": scale, "temperament": temperament}
    given = [name for name, value in choices.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each give a whole scale. Keep one of them.")
    if root is not None and temperament is None:
        raise InputError("root applies only to a temperament. Name one, or move another scale with a keymap.")
    if scale is not None:
        return read_scale(scale)
    if temperament is not None:
        return _temperament(temperament, "C" if root is None else root)
    edo = 12 if edo is None else edo
    if not 1 <= edo <= MOST_DIVISIONS or edo != int(edo):
        raise InputError(f"edo is {edo}. Give a whole number of steps to the octave, from 1 to {MOST_DIVISIONS}.")
    return Scale(f"{edo:g} equal divisions of the octave", tuple(1200 * (step + 1) / edo for step in range(int(edo))))


def _temperament(name: str, root: str) -> Scale:
    """The temperament with degree 0 on C, whatever its root, so that keys keep their names."""
    folded = re.sub(r"[\s_-]", "", name.casefold()).replace("iii", "3")
    if folded not in TEMPERAMENTS:
        raise InputError(f"there is no temperament {quoted(name)}. {nearest(name, TEMPERAMENTS)}")
    note = re.fullmatch(r"([a-g])[ -]?(?:(#|♯|sharp)|(b|♭|flat))?", root.strip().casefold())
    if not note:
        raise InputError(f"root {quoted(root)} is not a note. Give a name with no octave, such as C, F# or Bb.")
    shift = _NOTES.index(note[1].upper()) + bool(note[2]) - bool(note[3])
    cents = [TEMPERAMENTS[folded][(step - shift) % 12] + 1200 * ((step - shift) // 12) for step in range(12)]
    spelled = note[1].upper() + ("#" if note[2] else "b" if note[3] else "")
    return Scale(f"{folded} on {spelled}", (*(value - cents[0] for value in cents[1:]), 1200.0))


def _table(scale: Scale, keymap: Keymap) -> tuple[float | None, ...]:
    formal_octave = scale.octaves(keymap.octave_degree or len(scale.pitches))

    def octaves(key: int) -> float | None:
        repeats, degree = keymap.place(key)
        return None if degree is None else repeats * formal_octave + scale.octaves(degree)

    reference = octaves(keymap.reference_key) or 0.0  # The reader refuses an unmapped reference key.

    def hertz(key: int) -> float | None:
        height = octaves(key) if keymap.first_key <= key <= keymap.last_key else None
        if height is None or abs(height - reference) > _FARTHEST_OCTAVES:
            return None
        return keymap.reference_hz * 2 ** (height - reference)

    return tuple(hertz(key) for key in range(KEYS))
