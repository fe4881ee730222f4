"""Write an effect of your own, one sample at a time. The names in `__all__` are public: see docs/new-effect.md."""

from rtfd.dsp.shapes import amplitude
from rtfd.effect.effect import Effect
from rtfd.effect.parts import Biquad, Line, OnePole, Oscillator
from rtfd.params.parameter import action, audio_file, choice, count, quantity, reader_choice, switch
from rtfd.params.units import AMOUNT, ANGLE, DISTANCE, INTERVAL, LEVEL, NUMBER, RATE, TIME

__all__ = [
    "AMOUNT",
    "ANGLE",
    "DISTANCE",
    "INTERVAL",
    "LEVEL",
    "NUMBER",
    "RATE",
    "TIME",
    "Biquad",
    "Effect",
    "Line",
    "OnePole",
    "Oscillator",
    "action",
    "amplitude",
    "audio_file",
    "choice",
    "count",
    "quantity",
    "reader_choice",
    "switch",
]
