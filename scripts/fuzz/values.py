"""Fuzz each kind of parameter's value, as text from a command line, OSC or the panel. What is read must write back."""

from rtfd.common.errors import InputError
from rtfd.common.text import decode
from rtfd.params.parameter import AudioFile, Parameter, written_form
from rtfd.params.units import Timing
from scripts.fuzz.inputs import changing_words
from scripts.fuzz.patch import PARAMETERS, WORDS

KINDS: dict[object, Parameter] = {(type(it), id(getattr(it, "dimension", None))): it for it in PARAMETERS}
SEEDS = [
    *(b"1/8 dotted", b"-6 dB", b"0,5", b"3 m", b"2 Hz", b"on", b"{type: thiran, order: 5, prototype: 19}"),
    *(b"[C1, B2]", b"G harmonic minor", b"[C, E flat, G]", b"60 64 67", b"[0 cm, 5 cm]", b"[[0 m, 0 m], [1 m, 2 m]]"),
    *(b"[{at: 222 mm, radius: 3 mm, height: 4 mm}, {at: 0,3 m}]", b"{G3: xxx, Bb3: x5o}", b"rooms/big hall.wav"),
    b"{E2: {decay: 6 s, level: 50%, partials: [-20, -26 dB]}, 76: {from: 0 ms, to: 480 samples, pitch: 659 Hz}}",
]
mutate = changing_words(SEEDS, WORDS)


def try_input(data: bytes) -> None:
    for parameter in KINDS.values():
        try:
            value = parameter.parse(decode(data), Timing())
        except InputError:
            continue
        if isinstance(parameter, AudioFile):  # Its name is written for YAML, with escapes that a path does not have.
            continue
        assert parameter.parse(written_form(value), Timing()) == value, parameter.name
