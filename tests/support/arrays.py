"""Measures of eight microphones 5 cm apart, and of delay estimation. Angles are in degrees."""

import numpy as np

import rtfd
from tests.support.signals import decibels, delayed_exactly, node, rms

SPEED = 343.0
EIGHT = f"[{', '.join(f'{50 * it} mm' for it in range(8))}]"


def phasors(audio, hertz, rate):
    """Of each channel, over 10 ms at the end."""
    t = np.arange(len(audio))[-rate // 100 :] / rate
    return 2j * np.exp(-2j * np.pi * hertz * t) @ audio[-len(t) :] / len(t)


def pattern(hertz, steer, angles, rate, **values):
    """The gain for a plane wave from each angle."""
    stream = rtfd.Stream(node("beam", positions=EIGHT, angle=f"{steer} deg", **values), rate, 8)
    t, leads = np.arange(rate // 50)[:, None] / rate, np.outer(np.sin(np.radians(angles)), np.arange(8) * 0.05 / SPEED)
    waves = (np.sin(2 * np.pi * hertz * (t + it)) / 2 for it in leads)
    return np.array([2 * abs(phasors(stream.process(it), hertz, rate)[0]) for it in waves])


def closed_form(hertz, steer, angles):
    cycles = hertz * 0.05 * (np.sin(np.radians(angles)) - np.sin(np.radians(steer))) / SPEED
    return np.abs(np.sinc(8 * cycles) / np.sinc(cycles))


def worst_difference(hertz, steer, angles, rate, **values):
    """In dB, wherever the closed form is above -30 dB."""
    wanted = closed_form(hertz, steer, angles)
    return np.abs(decibels(pattern(hertz, steer, angles, rate, **values) / wanted))[decibels(wanted) > -30].max()


def delay_errors(sound, part, noise, count):
    """At random delays, with white noise of its own in each channel, at `noise` times the part's level."""
    random, errors = np.random.default_rng(0), []
    for lag in random.uniform(-200, 200, count):
        pair = np.array([sound[part], delayed_exactly(sound, lag)[part]])
        errors.append(rtfd.estimate_delay(*(pair + noise * rms(pair) * random.standard_normal(pair.shape))) - lag)
    return np.array(errors)
