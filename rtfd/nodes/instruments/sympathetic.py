from rtfd.dsp.control import Control
from rtfd.effect.setup import Setup
from rtfd.nodes.instruments.string_bank import (
    DEFAULT_READER,
    Strings,
    decay_time,
    played_by_bank,
    release_time,
    strings_level,
)
from rtfd.params.parameter import count, notes, quantity, reader_choice
from rtfd.params.units import AMOUNT


@played_by_bank
class Sympathetic(Strings):
    """Tuned strings that ring from the input, as a sitar's do, or a piano's with the pedal down.

    in ──┬──► + ──► line ──► reader ──► damping ─┐
         │    ▲      └──► pan ──► + ──► out      │
         ├────┼───────────────────┘              │
         │    └──────────────────────────────────┘
         └──► the other strings

    The strings of `notes` are always free to ring. A key that is held, or kept by the pedal, frees one more.
    """

    notes: int = notes("E2 A2 D3 G3 B3 E4", 32, "The strings that are always free; [] for none")
    voices: int = count(16, 0, 64, "How many more a keyboard may free")
    decay: Control = decay_time("5 s")
    brightness: Control = quantity(AMOUNT, "70%", "0%", "100%", "How long upper partials last")
    release: Control = release_time()
    spread: Control = quantity(AMOUNT, "70%", "0%", "100%", "How far apart the strings lie, on a stereo input")
    level: Control = strings_level()
    reader: Control = reader_choice(DEFAULT_READER)

    def prepare(self, setup: Setup) -> None:
        self.string_up(setup, self.voices, is_plucked=False, listed=setup.values["notes"])
