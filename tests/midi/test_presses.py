"""Long and double presses, held switches, and pedals that a new song follows."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost, levels, set_list
from tests.support.signals import RATE, cc, impulse, noise

DOWN, UP = [0xB0, 80, 127], [0xB0, 80, 0]
GAINS = "nodes: {a: {type: gain}, b: {type: gain}, c: {type: gain}}\n"


def flips(mappings, moves):
    """By node, the moments at which its bypass changed. `moves` are the seconds of each press and release in turn."""
    stream, found = rtfd.Stream(rtfd.loads(f"{GAINS}midi: [{mappings}]")), {"a": [], "b": [], "c": []}
    steps = {round(100 * seconds): (DOWN, UP)[index % 2] for index, seconds in enumerate(moves)}
    for step in range(max(steps) + 100):
        if step in steps:
            stream.send_midi(steps[step])
        stream.process(np.zeros(RATE // 100))
        for name, times in found.items():
            times += [step / 100] * ((stream.get(f"{name}.bypass") == "true") != len(times) % 2)
    return {name: times for name, times in found.items() if times}


SHORT, LONG = "{cc: 80, to: a.bypass, switch: toggle}", "{cc: 80, to: b.bypass, press: long}"
DOUBLE = "{cc: 80, to: c.bypass, press: double}"


@pytest.mark.parametrize(
    ("mappings", "moves", "expected"),
    [
        (SHORT, [0.1, 1.5], {"a": [0.1]}),
        (f"{SHORT}, {LONG}", [0.1, 0.3], {"a": [0.3]}),
        (f"{SHORT}, {LONG}", [0.1, 1.5], {"b": [0.7]}),
        (f"{LONG}, {SHORT}", [0.1, 1.5, 2, 2.1], {"a": [2.1], "b": [0.7]}),
        (f"{SHORT}, {DOUBLE}", [0.1, 0.2, 0.4, 0.5], {"a": [0.1, 0.4], "c": [0.4]}),
        (DOUBLE, [0.1, 0.2, 0.6, 0.7], {}),
        (DOUBLE, [0.1, 0.11, 0.12, 0.3], {}),  # a bounce
        (DOUBLE, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], {"c": [0.3]}),
        ("{cc: 80, to: a.bypass, switch: momentary}, " + LONG, [0.1, 1], {"a": [0.1, 1], "b": [0.7]}),
        ("{cc: 80, to: b.bypass, press: long, switch: hold}", [0.1, 1], {"b": [0.7, 1]}),
    ],
)
def test_when_each_press_acts(mappings, moves, expected):
    assert flips(mappings, moves) == expected


def test_a_tap_that_shares_its_switch_is_timed_by_the_press():
    patch = (
        "nodes: {it: {type: delay, time: 1/4}}\nmidi: [{cc: 80, to: host.tap}, {cc: 80, to: host.tuner, press: long}]"
    )
    midi = [cc(0, 80, 127), cc(0.05, 80, 0), cc(0.4, 80, 127), cc(0.7, 80, 0)]
    output = rtfd.render(rtfd.loads(patch), np.r_[np.zeros(2 * RATE), impulse(RATE)], midi=midi)
    assert output[2 * RATE :].argmax() == 0.4 * RATE


def test_a_long_press_that_changes_the_song_does_nothing_on_release(tmp_path):
    extra = "midi: [{cc: 80, to: host.next, press: long}, {cc: 80, to: host.mute, switch: toggle}]"
    show = OfflineHost(set_list(tmp_path, *[GAINS] * 3, extra=extra))
    show.send(DOWN)
    show.play(np.zeros(2 * RATE))
    show.send(UP)
    assert (show.session.index, show.level()) == (1, 0)


def test_a_switch_that_is_unplugged_while_down_makes_no_long_press():
    show = OfflineHost(GAINS + "midi: [{cc: 80, to: host.mute, press: long}]")
    show.send(DOWN, port="pedal")
    show.router.lose("pedal")
    show.play(np.zeros(RATE))
    assert show.level() == 0


HELD = """
nodes: {it: {type: gain, level: -6 dB}}
midi:
  - {cc: 1, to: it.level, range: [-20 dB, -10 dB]}
  - {cc: 80, to: it.level, range: [-40 dB, 0 dB], switch: hold}
  - {cc: 81, to: it.level, range: [-40 dB, 3 dB], switch: hold}
"""


def test_a_held_switch_goes_back_to_what_was_there():
    assert levels(rtfd.loads(HELD), UP, DOWN, UP, [0xB0, 1, 0], [0xB0, 80, 70], DOWN, UP) == [-6, 0, -6, -20, 0, 0, -20]


def test_what_is_turned_under_a_held_switch_stays():
    assert levels(rtfd.loads(HELD), DOWN, [0xB0, 1, 127], UP) == [0, -10, -10]


def test_two_held_switches_may_be_let_go_in_either_order():
    down, up = [0xB0, 81, 127], [0xB0, 81, 0]
    assert levels(rtfd.loads(HELD), DOWN, down, UP, up, DOWN, down, up, UP) == [0, 3, 3, -6, 0, 3, 0, -6]


@pytest.mark.parametrize(("half_moon", "speed"), [(0, "slow"), (127, "fast")])
def test_the_leslies_sustain_pedal_goes_back_to_the_half_moon_switch(half_moon, speed):
    stream, speeds = rtfd.Stream("leslie"), []
    for message in ([0xB0, 1, half_moon], [0xB0, 64, 127], [0xB0, 64, 0]):
        stream.send_midi(message)
        speeds.append(stream.get("leslie.speed"))
    assert speeds == [speed, "fast", speed]


@pytest.mark.parametrize(("follow", "expected"), [("true", [-6, -10, -20]), ("false", [-6, -6, -20])])
def test_a_song_starts_where_a_followed_pedal_is(tmp_path, follow, expected):
    song = "nodes: {it: {type: gain, level: -6 dB}}\n"
    song += f"midi: [{{cc: 11, to: it.level, range: [-20 dB, -10 dB], follow: {follow}}}]"
    show = set_list(tmp_path, GAINS, song)
    assert levels(show, [0xC0, 1], ([0xC0, 0], [0xB0, 11, 127], [0xC0, 1]), [0xB0, 11, 0]) == expected


def test_the_hosts_bypass_gives_the_input_exactly_on_both_sides():
    audio = noise(0.5)
    patch = rtfd.loads("nodes: {a: {type: leslie}}\nmidi: [{cc: 80, to: host.bypass}]")
    output = rtfd.render(patch, audio, midi=[cc(0.1, 80, 127), cc(0.3, 80, 0)])
    np.testing.assert_array_equal(output[9600:14400], np.stack([audio[9600:14400]] * 2, axis=1))
    np.testing.assert_allclose(output[19200:], rtfd.render(patch, audio)[19200:], atol=1e-6)
