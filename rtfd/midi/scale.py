"""A song's tuning while it plays. It gives the table that `tuning.make_tuning` would for the same values."""

import math
from typing import Self

from rtfd.midi.slots import Slot
from rtfd.native.kernel import cold, kernel
from rtfd.native.memory import Doubles, Struct
from rtfd.tuning.scala import KEYS
from rtfd.tuning.tuning import FARTHEST_OCTAVES, OWN_SCALE, ROOTS, TEMPERAMENTS, Tuning

SCALE_NUMBERS = {name: -index for index, name in enumerate((OWN_SCALE, *TEMPERAMENTS))} | {"equal": 12}
"""One slot holds the choice of scale: one of these or, from 1 up, so many equal steps."""
_CENTS = Doubles.table(list(TEMPERAMENTS.values()))


class SongTuning(Struct):
    a4: Slot
    root: Slot
    scale: Slot
    written_a4: float
    written: Doubles  # by key, in cycles per sample, as is the next; 0 where the key is unmapped
    pitches: Doubles  # at `written_a4`, for the next two
    for_root: float
    for_scale: float
    cents: Doubles  # twelve for each temperament
    repeats: Doubles  # by key, and last for the reference: its place in the keymap. NaN where it is unmapped.
    degrees: Doubles
    octave_degree: float
    reference: float  # its pitch

    @classmethod
    def new(cls, tuning: Tuning, rate: float, **slots: Slot) -> Self:
        keymap, pitches = tuning.keymap, [(it or 0.0) / rate for it in tuning.table]
        places = [keymap.place(key) if keymap.first_key <= key <= keymap.last_key else (0, None) for key in range(KEYS)]
        places.append(keymap.place(keymap.reference_key))
        return cls(
            written_a4=tuning.a4,
            written=Doubles.table(pitches),
            pitches=Doubles.table(pitches),
            for_root=ROOTS.index(tuning.root),
            for_scale=SCALE_NUMBERS[tuning.temperament] if tuning.edo == 12 else tuning.edo,
            cents=_CENTS,
            repeats=Doubles.table([math.nan if degree is None else repeats for repeats, degree in places]),
            degrees=Doubles.table([degree or 0 for _, degree in places]),
            octave_degree=keymap.octave_degree,
            reference=keymap.reference_hz / rate,
            **slots,
        )


@kernel
def follow_scale(tuning: SongTuning) -> None:
    if tuning.root.number == tuning.for_root and tuning.scale.number == tuning.for_scale:
        return
    tuning.for_root, tuning.for_scale = tuning.root.number, tuning.scale.number
    formal = _octaves(tuning, tuning.octave_degree) - _octaves(tuning, 0.0) if tuning.octave_degree else 1.0
    reference = tuning.repeats[KEYS] * formal + _octaves(tuning, tuning.degrees[KEYS])
    for key in range(KEYS):
        height = tuning.repeats[key] * formal + _octaves(tuning, tuning.degrees[key]) - reference
        pitch = tuning.reference * 2**height if abs(height) <= FARTHEST_OCTAVES else 0.0
        tuning.pitches[key] = pitch if tuning.for_scale else tuning.written[key]


@cold
def _octaves(tuning: SongTuning, degree: float) -> float:
    if tuning.for_scale >= 0:
        return degree / tuning.for_scale if tuning.for_scale else 0.0
    step = int(degree - tuning.for_root)
    return step // 12 + tuning.cents[12 * (-1 - int(tuning.for_scale)) + step % 12] / 1200
