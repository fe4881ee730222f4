"""A file's events and live ones have one order, and what is reported is what sounds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtfd
from rtfd.session.score import read_score, without_early_note_offs
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, cc, decibels, node, rms

SONG = """
nodes:
  shut: {type: gain, level: -120 dB}
  harp: {type: string, decay: 30 s, release: 20 ms}
  trim: {type: gain, in: input, level: LEVEL dB}
out: [harp, trim]
midi: [{cc: 1, to: trim.level, range: [-30 dB, 0 dB]}, {cc: 2, to: trim.level, range: [0 dB, -9 dB], switch: hold}]
snapshots: {verse: {}, solo: {host.level: -5 dB, trim.level: -7 dB}}
"""
MAPPINGS = "midi: [{cc: 7, to: host.level, range: [-20 dB, 0 dB]}, {cc: 8, to: host.mute}, {cc: 9, to: host.snapshot}]"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    songs = [SONG.replace("LEVEL", str(level)) for level in (-1, -2, -4)]
    return set_list(tmp_path_factory.mktemp("set"), *songs, extra=MAPPINGS)


def played(path, score, actions):
    """`actions` are (seconds, an address and a value, or a message)."""
    show = OfflineHost(path)
    show.router.play_score(read_score(score).events, is_live=True)
    for seconds, action in sorted(actions, key=lambda it: it[0]):
        show.play(np.full(round(seconds * RATE) - show.session.client.now, 0.125))
        show.session.set(*action) if isinstance(action, tuple) else show.send(action)
    show.play(np.full(RATE // 2, 0.125))
    return show


def reported(show):
    level = show.session.value("host.level").number + show.session.value("trim.level").number
    return -600 if show.session.value("host.mute") else pytest.approx(level, abs=0.011)


def test_a_panic_just_before_a_files_note_leaves_no_note_on(path):
    score = [(0.1, [0x90, 60, 100]), (0.2, [0x80, 60, 0]), cc(5, 20, 0)]
    assert np.abs(played(path, score, [(0.05, ("host.panic", True))]).play(np.zeros(1000))).max() < 1e-5


def test_a_mute_just_before_a_files_level_stays_silent(path):
    assert played(path, [cc(0.1, 7, 127)], [(0.05, ("host.mute", True))]).level() == -600


def test_a_change_of_song_just_before_a_files_leaves_one_song_with_the_input(path):
    show = played(path, [(0.1, [0xC0, 2])], [(0.05, ("host.next", True))])
    assert (show.session.index, show.level()) == (2, -4)


MOMENTS = st.integers(0, 100).map(lambda it: it / 500)
MESSAGES = st.one_of(
    st.tuples(st.just(0xB0), st.sampled_from([1, 2, 7, 8, 9]), st.sampled_from([0, 50, 127])).map(list),
    st.tuples(st.just(0xC0), st.integers(0, 3)).map(list),
)
SETTINGS = st.sampled_from(
    [
        *((f"host.{it}", True) for it in ("next", "previous", "panic", "snapshot", "mute")),
        *[("host.mute", False), ("host.level", "-3 dB"), ("trim.level", "-12 dB"), ("harp.voices", 3)],
    ]
)
NOTES = st.lists(st.tuples(MOMENTS, st.integers(1, 40), st.sampled_from([60, 64]), st.booleans()), max_size=5)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(MOMENTS, MESSAGES), max_size=8),
    st.lists(st.tuples(MOMENTS, MESSAGES | SETTINGS), max_size=8),
    NOTES,
)
def test_what_is_reported_is_what_sounds_and_no_note_sticks(path, score, actions, notes):
    score, actions = [*score, cc(5, 20, 0)], list(actions)  # The file is still playing, so its end lifts no key.
    for start, length, key, is_live in notes:
        (actions if is_live else score).extend([(start, [0x90, key, 100]), (start + length / 500, [0x80, key, 0])])
    show = played(path, score, actions)
    assert show.level() == reported(show)
    show.session.set("host.mute", False)
    assert np.abs(show.play(np.zeros(RATE // 5))[-1000:]).max() < 1e-5


def on(seconds):
    return seconds, [0x90, 60, 100]


def off(seconds):
    return seconds, [0x80, 60, 0]


def loudness(output, *moments):
    return [bool(decibels(rms(output[round(it * RATE) :][:2400])) > -50) for it in moments]


HARP = node("string", decay="30 s", release="20 ms")


@pytest.mark.parametrize("overlap", [0, 0.004, 0.1])
def test_a_key_struck_again_before_its_note_off_sounds_until_its_own(overlap):
    midi = [on(0), on(0.3), off(0.3 + overlap), on(0.8), off(0.8 + overlap), off(1.3)]
    assert loudness(rtfd.render(HARP, seconds=2, midi=midi), 0.7, 1.2, 1.9) == [True, True, False]


def test_so_does_one_that_is_played_live():
    show = OfflineHost("nodes: {it: {type: string, decay: 30 s, release: 20 ms}}\n")
    heard = []
    for (_, message), seconds in [(on(0), 0.3), (on(0), 0.004), (off(0), 0.5), (off(0), 0.5)]:
        show.send(message)
        heard.append(show.play(np.zeros(round(seconds * RATE))))
    assert loudness(np.concatenate(heard), 0.7, 1.2) == [True, False]


def test_a_strike_that_has_no_note_off_of_its_own_does_not_stick():
    midi = [on(0), on(0.1), off(0.3), on(0.9), off(1.1)]
    assert loudness(rtfd.render(HARP, seconds=2, midi=midi), 0.2, 0.8, 1.0, 1.9) == [True, False, True, False]


def test_only_a_note_off_that_a_later_one_makes_needless_is_dropped():
    events = read_score([on(0), on(1), (2, [0xB0, 123, 0]), on(3), off(4), off(5), off(6)]).events
    assert without_early_note_offs(events) == events
