"""The shipped set, played through a real JACK server by a foot controller that also sends clock."""

import numpy as np
from scipy import signal

import rtfd
from tests.support.jack import wait_until
from tests.support.jack_clients import Controller, Tap
from tests.support.signals import RATE, decibels, rms, strongest_rate, times

SECONDS, TEMPO = 22, 100
NEXT, MAIN, SECOND = 86, 80, 81
PRESSES = [(3, NEXT), (8, NEXT), (8.2, MAIN), (15, NEXT), (16, MAIN), (17.5, MAIN), (18.5, SECOND)]
NOTES = [(0.8, 660, 0.04), (4.5, 330, 2), (10.5, 1500, 3.5), (16.2, 440, 0.3)]  # start, pitch and length


def guitar():
    audio = np.zeros(SECONDS * RATE)
    for start, hertz, length in NOTES:
        t = times(length)
        edges = np.sin(np.pi / 2 * np.clip(np.minimum(t, length - t) / 0.01, 0, 1)) ** 2
        audio[round(start * RATE) :][: len(t)] += 0.1 * np.sin(2 * np.pi * hertz * t) * edges
    return audio


def perform(server):
    """The take, and the lamps at its end."""
    pedal = Controller(server)
    events = [(round(it * RATE * 2.5 / TEMPO), [0xF8]) for it in range(SECONDS * TEMPO * 24 // 60)]
    events += [(round((at + 0.1 * up) * RATE), [0xB0, it, 127 * (not up)]) for at, it in PRESSES for up in (0, 1)]
    with rtfd.Host("demo-set") as host:
        tap = Tap(server).connect()
        pedal.listen_to()
        pedal.play([(1200 * it, [0xF8]) for it in range(48)] + [(1200 * 48 + at, it) for at, it in sorted(events)])
        wait_until(lambda: len(pedal.sent) > 48)
        take = tap.play(guitar())
        assert (host.get("tempo"), host.stats.malformed) == (f"{TEMPO} BPM", 0)
    return take, {data[1]: data[2] for _, data in pedal.heard}


def envelope(take, hertz, start, stop):
    piece = take[round(start * RATE) : round(stop * RATE), 0]
    lowpass = signal.butter(2, 40, fs=RATE, output="sos")
    return np.abs(signal.sosfiltfilt(lowpass, piece * np.exp(-2j * np.pi * hertz * np.arange(len(piece)) / RATE)))


def test_each_song_does_what_the_foot_asked(jack_server):
    take, lamps = perform(jack_server)
    assert 0.05 < np.abs(take).max() < 10 ** (-1 / 20)
    hiss = signal.sosfilt(signal.butter(8, 10_000, "highpass", fs=RATE, output="sos"), take[:, 0])
    assert decibels(np.abs(hiss).max() / np.abs(take).max()) < -70  # No change of song and no press clicks.

    rhythm = envelope(take, 660, 0.6, 1.6)
    first = np.argmax(rhythm[: RATE // 2])
    repeat = np.argmax(rhythm[first + RATE // 4 :]) + RATE // 4
    assert abs(repeat / RATE - 0.75 * 60 / TEMPO) < 0.015

    swell = envelope(take, 330, 4.5, 5.2)
    assert decibels(rms(swell[: RATE // 20]) / rms(swell[-RATE // 5 :])) < -15

    assert abs(60 * strongest_rate(envelope(take, 1500, 12, 14)) % 400 - 200) > 180  # The horn is at 400 rpm.

    rounds = [envelope(take, 440, 17.5 + 1.5 * it, 19 + 1.5 * it) for it in (1, 2)]
    assert rounds[0].max() > 0.02
    assert np.corrcoef(*rounds)[0, 1] > 0.99
    assert (lamps[SECOND], lamps[87], lamps[7]) == (127, 0, 127)
