"""A synced LFO against a MIDI clock's bytes."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE
from tests.support.sweeps import STEADY, lfo, wave_in

CLOCK, START, CONTINUE, STOP, SONG_POSITION = 0xF8, 0xFA, 0xFB, 0xFC, 0xF2


def ticks(first, count, tempo):
    """With ±1 ms of jitter. Returns the true moments too."""
    moments = first + np.arange(count) * 2.5 / tempo
    return moments, [(it, [CLOCK]) for it in moments + np.random.default_rng(1).uniform(-0.001, 0.001, count)]


def rises(midi, seconds):
    """When a `1/4` sine rises through 0."""
    stream, found, last, frame = rtfd.Stream(lfo(rate="1/4", sync=True)), [], STEADY, 0
    heard = []
    for moment, message in [*sorted(midi), (seconds, None)]:
        stop = round(moment * RATE)
        heard.append(stream.process(np.full(stop - frame, STEADY, np.float32)))
        frame = stop
        if message:
            stream.send_midi(message)
        if len(heard) == 500 or not message:
            wave = np.concatenate([[last], wave_in(np.concatenate(heard))])
            found.append(np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0)) + frame - len(wave) + 1)
            heard, last = [], wave[-1]
    return np.concatenate(found) / RATE


def assert_on_the_beats(found, beats):
    found = found[(found > beats[0] - 0.1) & (found < beats[-1] + 0.1)]
    assert len(found) == len(beats) > 0
    assert np.abs(found - beats).max() < 0.002


@pytest.mark.parametrize("tempo", [72, 120, 171.3])
@pytest.mark.parametrize(("first", "ticks_before"), [(0.013, 0), (1.377, 0), (0.05, 61), (0.2, 108)])
def test_it_is_on_the_beat_from_the_second_bar_whenever_start_comes(tempo, first, ticks_before):
    moments, clock = ticks(first, ticks_before + 24 * 17, tempo)
    found = rises([(moments[ticks_before] - 0.004, [START]), *clock], moments[-1] + 0.002)
    assert_on_the_beats(found, moments[ticks_before::24][4:])


@pytest.mark.parametrize("runs_while_stopped", [True, False])
@pytest.mark.parametrize("sixteenths", [None, 0, 1027])
def test_it_is_on_the_beat_again_after_continue(sixteenths, runs_while_stopped):
    (moments, clock), stop, resume = ticks(0.3, 900, 104), 210, 317
    midi = [(moments[0] - 0.004, [START]), (moments[stop] - 0.004, [STOP]), (moments[resume] - 0.004, [CONTINUE])]
    midi += clock if runs_while_stopped else clock[:stop] + clock[resume:]
    if sixteenths is not None:
        midi.append((moments[stop + 40] - 0.004, [SONG_POSITION, sixteenths & 127, sixteenths >> 7]))
    position = stop if sixteenths is None else 6 * sixteenths  # in ticks, of the first after Continue
    assert_on_the_beats(rises(midi, moments[-1] + 0.002), moments[resume + -position % 24 + 96 : -12 : 24])


@pytest.mark.slow
def test_it_stays_on_the_beat_for_ten_minutes():
    moments, clock = ticks(0.731, 24 * 1274, 127)
    assert_on_the_beats(rises([(0.727, [START]), *clock], moments[-1] + 0.002), moments[96::24])
