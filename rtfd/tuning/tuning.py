"""The frequency of every MIDI key."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.tuning.scala import KEYS, Keymap, Scale, read_keymap, read_scale
from rtfd.tuning.temperaments import TEMPERAMENTS

__all__ = ["HIGHEST_A4", "LOWEST_A4", "MOST_DIVISIONS", "TEMPERAMENTS", "Tuning", "key_name", "make_tuning"]

LOWEST_A4, HIGHEST_A4 = 20.0, 20_000.0
MOST_DIVISIONS = 12_000
ROOTS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
OWN_SCALE = "scale"  # in place of a temperament's name
FARTHEST_OCTAVES = 400  # keeps every frequency, and every ratio of two, within the range of a float

_A4_KEY, _STANDARD_A4 = 69, 440.0
_STANDARD = tuple(_STANDARD_A4 * 2 ** ((key - _A4_KEY) // 12 + (key - _A4_KEY) % 12 / 12) for key in range(KEYS))
_NOTES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_TWELVE = Scale("12 equal divisions of the octave", tuple(100.0 * step for step in range(1, 13)))
_ON_MIDDLE_C = Keymap(reference_key=60, reference_hz=_STANDARD[60])


@dataclass(frozen=True)
class Tuning:
    """A frequency for each key. Tunings that sound the same, on the same root, are equal whatever their names."""

    a4: float = _STANDARD_A4
    table: tuple[float | None, ...] = field(default=_STANDARD, repr=False)
    name: str = field(default="12 equal divisions of the octave", compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    scale: Scale = field(default=_TWELVE, compare=False, repr=False)
    keymap: Keymap = field(default=Keymap(), compare=False, repr=False)  # with the scale, it gives the table
    temperament: str = field(default="equal", compare=False)
    root: str = "C"
    edo: int = field(default=12, compare=False)

    @property
    def needs_no_keymap(self) -> bool:
        """Whether its scale alone gives the same table."""
        pairs = zip(self.table, _table(self.scale, _ON_MIDDLE_C), strict=True)
        return all(own == plain or (own and plain and abs(own / plain - 1) < 1e-9) for own, plain in pairs)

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
    _check_choice(edo, scale, temperament, root)
    kind = OWN_SCALE if scale else "equal" if temperament is None else temperament_named(temperament)
    root, edo = "C" if root is None else root_named(root), int(edo or 12)
    steps = read_scale(scale) if scale else _equal(edo) if kind == "equal" else _temperament(kind, root)
    if keymap is not None:
        keys = read_keymap(keymap)
    elif scale is not None and a4 is None:
        keys = _ON_MIDDLE_C
    else:
        keys = Keymap(middle_key=_A4_KEY if kind == "equal" else 60)
    table = _table(steps, keys)
    if not any(table):
        raise InputError(f"{keymap}: no key from {keys.first_key} to {keys.last_key} has a pitch. Widen that range.")
    if keys.reference_key == _A4_KEY:
        own_a4 = keys.reference_hz
    else:
        own_a4 = _STANDARD_A4 if keymap else table[_A4_KEY] or _STANDARD_A4
    if a4 is not None:
        keys = replace(keys, reference_hz=keys.reference_hz / own_a4 * a4)
        table, own_a4 = tuple(Tuning(own_a4, table).frequencies(a4)), float(a4)
    if keymap is None:  # Key 69 stays where it is, whichever scale takes this one's place.
        keys = Keymap(reference_hz=own_a4)
    name = steps.description or (scale.name if scale else "")
    return Tuning(own_a4, table, name, steps.warnings + keys.warnings, steps, keys, kind, root, edo)


def temperament_named(name: str) -> str:
    folded = re.sub(r"[\s_-]", "", name.casefold()).replace("iii", "3")
    if folded not in TEMPERAMENTS:
        raise InputError(f"there is no temperament {quoted(name)}. {nearest(name, TEMPERAMENTS)}")
    return folded


def root_named(name: str) -> str:
    """One of ROOTS, from any spelling."""
    note = re.fullmatch(r"([a-g])[ -]?(?:(#|♯|sharp)|(b|♭|flat))?", name.strip().casefold())
    if not note:
        raise InputError(f"root {quoted(name)} is not a note. Give a name with no octave, such as C, F# or Bb.")
    return ROOTS[(ROOTS.index(note[1].upper()) + bool(note[2]) - bool(note[3])) % 12]


def _check_choice(edo: int | None, scale: Path | None, temperament: str | None, root: str | None) -> None:
    """`equal` goes with any `edo`, and 12 with any temperament."""
    choices = {"edo": edo, "scale": scale, "temperament": temperament}
    given = [name for name, value in choices.items() if value is not None]
    if len(given) > 1 and (scale or (edo != 12 and temperament_named(str(temperament)) != "equal")):
        raise InputError(f"{' and '.join(given)} each give a whole scale. Keep one of them.")
    if root is not None and temperament is None:
        raise InputError("root applies only to a temperament. Name one, or move another scale with a keymap.")
    if edo is not None and (not 1 <= edo <= MOST_DIVISIONS or edo != int(edo)):
        raise InputError(f"edo is {edo}. Give a whole number of steps to the octave, from 1 to {MOST_DIVISIONS}.")


def _equal(edo: int) -> Scale:
    return Scale(f"{edo} equal divisions of the octave", tuple(1200 * (step + 1) / edo for step in range(edo)))


def _temperament(name: str, root: str) -> Scale:
    """The temperament with degree 0 on C, whatever its root, so that keys keep their names."""
    shift = ROOTS.index(root)
    cents = [TEMPERAMENTS[name][(step - shift) % 12] + 1200 * ((step - shift) // 12) for step in range(12)]
    return Scale(f"{name} on {root}", (*(value - cents[0] for value in cents[1:]), 1200.0))


def _table(scale: Scale, keymap: Keymap) -> tuple[float | None, ...]:
    formal_octave = scale.octaves(keymap.octave_degree or len(scale.pitches))

    def octaves(key: int) -> float | None:
        repeats, degree = keymap.place(key)
        return None if degree is None else repeats * formal_octave + scale.octaves(degree)

    reference = octaves(keymap.reference_key) or 0.0  # The reader refuses an unmapped reference key.

    def hertz(key: int) -> float | None:
        height = octaves(key) if keymap.first_key <= key <= keymap.last_key else None
        if height is None or abs(height - reference) > FARTHEST_OCTAVES:
            return None
        return keymap.reference_hz * 2 ** (height - reference)

    return tuple(hertz(key) for key in range(KEYS))
