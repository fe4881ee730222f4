from typing import ClassVar

from rtfd.effect.blocks import (
    AMOUNT,
    INTERVAL,
    RATE,
    SLOW,
    TIME,
    Control,
    count,
    fixed,
    quantity,
    reader_choice,
)
from rtfd.nodes.instruments.string_bank import DEFAULT_READER, Strings, decay_time, release_time, strings_level
from rtfd.nodes.instruments.string_voicing import COLUMNS
from rtfd.params.key_table import key_table
from rtfd.params.parameter import audio_file


class String(Strings):
    """Plucked strings, played from MIDI, each exactly in tune.

    pluck ──► + ──► line ──► reader ──► damping ──► stiffness ─┐
              ▲      └──► × release ──► pan ──► + ──► out      │
              │                           in ───┘              │
              └────────────────────────────────────────────────┘

    Velocity makes a pluck louder and brighter. Pressure swells a note by up to 6 dB, and timbre (CC 74) adds to
    `brightness`. `position`, `stiffness` and `glide` act on the notes that follow, and the rest on sounding ones too.

    `by_key` gives keys their own decay, stiffness, pluck and second polarisation. It is heard as written while the
    knobs are at their defaults, and they scale it from there.
    """

    stereo: ClassVar[bool] = True
    is_plucked: ClassVar[bool] = True

    voices: int = fixed(count(32, 1, 64, "How many strings may sound at once"))
    decay: Control = decay_time("4 s")
    decay_tracking: Control = quantity(
        AMOUNT, "50%", "0%", "100%", "How much sooner higher notes die; at 100%, in half the time for each octave"
    )
    brightness: Control = quantity(
        AMOUNT, "60%", "0%", "100%", "How hard the pluck is, and how long upper partials last"
    )
    position: Control = quantity(
        AMOUNT, "18%", "1%", "99%", "Where the string is plucked, from the bridge; 50% is hollow", knob=("3%", "50%")
    )
    stiffness: Control = quantity(AMOUNT, "0%", "0%", "100%", "How sharp the upper partials are")
    release: Control = release_time()
    glide: Control = quantity(
        TIME,
        "0 ms",
        "0 ms",
        "10 s",
        "How long a note takes to slide from the one before",
        knob=("0 ms", "500 ms"),
        smoothing=0,
    )
    vibrato: Control = quantity(
        INTERVAL, "0 cents", "0 cents", "2 st", "The swing to either side", knob=("0 cents", "50 cents"), smoothing=SLOW
    )
    vibrato_rate: Control = quantity(
        RATE, "5.5 Hz", "0.1 Hz", "20 Hz", "The vibrato's speed", curve="log", knob=("2 Hz", "9 Hz")
    )
    spread: Control = quantity(
        AMOUNT, "50%", "0%", "100%", "How far low notes lie to the left, and high ones to the right"
    )
    level: Control = strings_level()
    reader: Control = reader_choice(DEFAULT_READER)
    excitation = audio_file("A short sound that takes the pluck's place, and can carry a body's")
    by_key = key_table(COLUMNS, "{E2: {decay: 6 s}, E5: {decay: 2 s}}", "Settings that vary across the keys")
