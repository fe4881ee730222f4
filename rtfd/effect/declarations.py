"""Parameters that several node types share."""

from typing import Any

from rtfd.dsp.head import CHANGES
from rtfd.dsp.oscillator import SHAPES
from rtfd.params.parameter import SLOW, choice, fixed, quantity, switch
from rtfd.params.units import RATE, TIME


def change_choice(default: str = "auto") -> Any:
    return choice(default, CHANGES, "How a new time is reached; auto glides within a semitone and else crossfades")


def fade_time() -> Any:
    text = "How long a change takes; 0 is a jump"
    return quantity(TIME, "30 ms", "0 ms", "10 s", text, curve="log", knob=("5 ms", "1 s"), smoothing=0)


def longest_time(least: str, most: str) -> Any:
    return fixed(quantity(TIME, None, least, most, "The line's length; by default 2 s, or what the patch needs"))


def shape_choice(default: str = "sine") -> Any:
    return choice(default, SHAPES, "The wave's shape; saw and square have rounded edges", smoothing=SLOW)


def centre_time(default: str, longest: str, knob: tuple[str, str]) -> Any:
    return quantity(TIME, default, "0 ms", longest, "The middle of the sweep", curve="log", knob=knob, smoothing=SLOW)


def depth_time(default: str, longest: str, knob_top: str) -> Any:
    text = "The swing to either side of `delay`"
    return quantity(TIME, default, "0 ms", longest, text, knob=("0 ms", knob_top), smoothing=SLOW)


def sweep_rate(default: str, knob: tuple[str, str]) -> Any:
    return quantity(RATE, default, "0 Hz", "2 kHz", "Sweeps a second, or one's note value", curve="log", knob=knob)


def sync_switch() -> Any:
    return switch(False, "Keep in step with the bar: the phase is 0 at Start", smoothing=0.0)


def tone_cutoff(default: str, lowest: str, what: str) -> Any:
    return quantity(RATE, default, lowest, "20 kHz", f"{what}; 20 kHz is off", curve="log", smoothing=SLOW)
