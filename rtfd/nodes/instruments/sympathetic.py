from typing import ClassVar

from rtfd.effect.blocks import (
    AMOUNT,
    Control,
    count,
    fixed,
    notes,
    quantity,
    reader_choice,
)
from rtfd.nodes.instruments.string_bank import DEFAULT_READER, Strings, decay_time, release_time, strings_level


class Sympathetic(Strings):
    """Tuned strings that ring from the input, as a sitar's do, or a piano's with the pedal down.

    in ──┬──► + ──► line ──► reader ──► damping ─┐
         │    ▲      └──► pan ──► + ──► out      │
         ├────┼───────────────────┘              │
         │    └──────────────────────────────────┘
         └──► the other strings

    The strings of `notes` are always free to ring. A key that is held, or kept by the pedal, frees one more.
    """

    is_plucked: ClassVar[bool] = False

    notes: int = notes("E2 A2 D3 G3 B3 E4", 32, "The strings that are always free; [] for none")
    voices: int = fixed(count(16, 0, 64, "How many more a keyboard may free"))
    decay: Control = decay_time("5 s")
    brightness: Control = quantity(AMOUNT, "70%", "0%", "100%", "How long upper partials last")
    release: Control = release_time()
    spread: Control = quantity(AMOUNT, "70%", "0%", "100%", "How far apart the strings lie, on a stereo input")
    level: Control = strings_level()
    reader: Control = reader_choice(DEFAULT_READER)
