"""Measuring a blown note. The figures in the docs come from these too."""

import functools

import numpy as np

import rtfd
from tests.support.signals import RATE
from tests.support.strings import cents, hertz_of, on, partial, play


@functools.cache
def wind(blown, settings="", extra=""):
    return rtfd.loads(f"nodes:\n  it: {{type: wind, blown: {blown}, {settings}}}\n{extra}")


def error_in(samples, hertz, rate=RATE):
    """In cents. It is infinite unless that pitch has a good share of the power, as it would not if overblown."""
    measured, _, _ = partial(samples, hertz, rate)
    window = np.hanning(len(samples))
    size = 2 * abs(np.exp(-2j * np.pi * measured / rate * np.arange(len(samples))) @ (samples * window)) / window.sum()
    return abs(cents(measured, hertz)) if size > 0.7 * samples.std() > 0 else np.inf


def blown_note(blown, key, velocity, rate=RATE):
    """The error in cents from 0.2 to 0.5 s, and the seconds in which it reaches 90% of its steady peak."""
    samples = play(wind(blown), [on(0, key, velocity)], 0.5, rate)
    speaks = np.argmax(abs(samples) > 0.9 * abs(samples[-rate // 10 :]).max()) / rate
    return error_in(samples[rate // 5 :], hertz_of(key), rate), speaks
