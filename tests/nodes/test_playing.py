"""Instruments under a keyboard: pedals, MPE, and retuning from MIDI."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtfd
from tests.support.data import DATA, needs_data
from tests.support.signals import RATE, cc, gain_at, node, rms
from tests.support.strings import bend, cents, hertz_of, off, on, partial, play, rpn


def lasting(extra=""):
    return node("string", extra, voices=4, decay="30 s")


def error_after(patch, midi, hertz):
    """In cents, from one second on."""
    return abs(cents(partial(play(patch, midi, 1.5)[RATE:], hertz)[0], hertz))


def sysex(seconds, *body):
    return seconds, [0xF0, *body, 0xF7]


@pytest.mark.parametrize("patch", [lasting(), node("drone")], ids=["string", "drone"])
@pytest.mark.parametrize(
    ("change", "key"),
    [
        ([bend(0.3, 1)], 71),
        ([*rpn(0.2, 0, 7, 50), bend(0.3, -1)], 61.5),
        (rpn(0.3, 1, 96), 69.5),
        (rpn(0.3, 2, 61), 66),
        ([sysex(0.3, 0x7F, 0x7F, 4, 3, 0, 48)], 68.75),
        ([sysex(0.3, 0x7F, 0x7F, 4, 4, 0, 66)], 71),
        ([sysex(0.3, 0x7F, 0x7F, 8, 2, 0, 1, 69, 70, 32, 0)], 70.25),
        ([sysex(0.3, 0x7F, 0x7F, 8, 7, 0, 0, 1, 69, 67, 64, 0)], 67.5),
        ([sysex(0.3, 0x7F, 0x7F, 8, 8, 3, 127, 127, *[64] * 9, 50, 64, 64)], 68.86),
        ([sysex(0.3, 0x7F, 0x7F, 8, 9, 3, 127, 127, *[64, 0] * 9, 80, 0, *[64, 0] * 2)], 69.25),
        ([sysex(0.3, 0x7F, 0x7F, 8, 2, 0, 1, 69, 127, 127, 127)], 69),
        ([bend(0.3, 1, channel=2)], 69),
        ([bend(0.2, 1), cc(0.3, 121, 0)], 69),
    ],
)
def test_a_sounding_note_follows_a_retuning(patch, change, key):
    assert error_after(patch, [on(0, 69), *change], hertz_of(key)) < 0.05


def test_a_bulk_dump_waits_for_the_next_pluck():
    table = [byte for key in range(128) for byte in (key, 64, 0)]
    dump = sysex(0.2, 0x7E, 0x7F, 8, 1, 0, *b"a quarter tone  ", *table, 0)
    assert error_after(lasting(), [on(0, 69), dump], 440) < 0.05
    assert error_after(lasting(), [on(0, 69), dump, on(0.4, 69)], hertz_of(69.5)) < 0.05


def test_a_knob_on_the_reference_pitch():
    patch = lasting("midi: [{cc: 20, to: tuning.a4, range: [440 Hz, 415 Hz]}]")
    assert error_after(patch, [on(0, 57), cc(0.3, 20, 127)], 207.5) < 0.05


def test_the_patchs_tuning_is_played():
    assert error_after(lasting("tuning: {edo: 19, a4: 442 Hz}"), [on(0, 72)], 442 * 2 ** (3 / 19)) < 0.05


@needs_data
@pytest.mark.parametrize("kind", ["string", "drone"])
def test_an_unmapped_key_is_silent(kind):
    patch = node(kind, f"tuning: {{keymap: '{DATA}/kbm/mapping-whitekeys-c261.kbm'}}")
    assert not play(patch, [on(0, 61)], 0.2).any()
    assert play(patch, [on(0, 60)], 0.2).any()


@pytest.mark.parametrize("kind", ["string", "drone"])
def test_mpe_bends_and_swells_each_note_alone(kind):
    patch = lasting() if kind == "string" else node("drone")
    notes = [*rpn(0, 6, 15), on(0, 60, channel=2), on(0, 70, channel=3)]
    heard = play(patch, [*notes, bend(0.3, -1 / 16, channel=2), bend(0.3, -0.5)], 2)[RATE:]
    for key in (56, 69):  # The manager's bend of a semitone reaches both.
        assert abs(cents(partial(heard, hertz_of(key), spacing=20)[0], hertz_of(key))) < 0.05
    if kind == "string":
        plain, pressed = (play(patch, notes + more, 2)[RATE:] for more in ([], [(0.3, [0xD1, 127])]))
        swells = [gain_at(pressed, hertz_of(key)) / gain_at(plain, hertz_of(key)) for key in (60, 70)]
        assert swells == pytest.approx([2, 1], rel=0.01)


def test_timbre_dulls_a_sounding_note():
    plain, dulled = (play(lasting(), [on(0, 57), *more], 1)[RATE // 2 :] for more in ([], [cc(0.1, 74, 0)]))
    assert gain_at(dulled, 1760) < 0.1 * gain_at(plain, 1760)


@pytest.mark.parametrize(
    ("midi", "rings"),
    [
        ([off(0.1, 60)], False),
        ([on(0.1, 60, 0)], False),
        ([cc(0.05, 64, 127), off(0.1, 60)], True),
        ([cc(0.05, 64, 127), off(0.1, 60), cc(0.2, 64, 63)], False),
        ([cc(0.05, 66, 127), off(0.1, 60)], True),
        ([cc(0.1, 123, 0)], False),
        ([cc(0.05, 64, 127), cc(0.1, 123, 0)], True),
        ([cc(0.05, 64, 127), cc(0.1, 120, 0)], False),
        ([cc(0.05, 64, 127), off(0.1, 60), cc(0.2, 121, 0)], False),
        ([off(0.1, 60, channel=2)], True),
    ],
)
def test_what_ends_a_note(midi, rings):
    assert (rms(play(lasting(), [on(0, 60), *midi], 0.8)[-2000:]) > 1e-6) == rings


CHANNELS, BYTES = st.sampled_from([0, 1, 2, 15]), st.sampled_from([0, 1, 6, 63, 64, 127])
MESSAGES = st.one_of(
    st.tuples(st.just(0x90), CHANNELS, st.sampled_from([0, 21, 60, 61, 108, 127]), BYTES),
    st.tuples(st.just(0x90), CHANNELS, st.integers(0, 127), st.integers(1, 127)),
    st.tuples(st.sampled_from([0x80, 0xA0, 0xE0]), CHANNELS, st.sampled_from([21, 60, 61]), BYTES),
    st.tuples(st.just(0xB0), CHANNELS, st.sampled_from([1, 5, 6, 64, 66, 74, 100, 101, 120, 121, 123, 126]), BYTES),
)


@given(st.lists(st.tuples(st.floats(0, 0.5), MESSAGES), max_size=80), st.booleans(), st.booleans())
def test_any_playing_ends_in_silence_once_keys_and_pedals_are_up(events, is_mpe, is_stiff):
    midi = [(seconds, [status + channel, a, b]) for seconds, (status, channel, a, b) in events]
    lifts = [(0.6, [0x80 + channel, a, 0]) for _, (status, channel, a, _) in events if status == 0x90]
    pedals = [cc(0.6, number, 0, channel) for number in (64, 66) for channel in (1, 2, 3, 16)]
    patch = node(
        "string", "  d: {type: drone, fade: 50 ms}", voices=3, decay="60 s", stiffness=int(is_stiff), glide="50 ms"
    )
    heard = rtfd.render(patch, midi=rpn(0, 6, 2) * is_mpe + midi + lifts + pedals, seconds=1.3)
    assert np.abs(heard).max() < 2
    assert np.abs(heard[-1000:]).max() < 1e-6


@needs_data
@pytest.mark.parametrize("patch", ["string", "nylon-guitar", "steel-guitar", "harpsichord", "koto"])
@pytest.mark.parametrize("piece", ["bach-bwv846-prelude.mid", "joplin-entertainer.mid"])
def test_whole_pieces_neither_clip_nor_leave_a_note_on(piece, patch):
    heard = rtfd.render(patch, midi=DATA / "midi" / "music" / piece, tail=4.0)
    assert 0.1 < np.abs(heard).max() < 0.9
    assert np.abs(heard[-1000:]).max() < 1e-6


def test_a_render_lets_go_of_a_latched_drone_at_its_end(caplog):
    heard = rtfd.render("drone", midi=[on(0, 69), off(0.1, 69), cc(2, 99, 0)], tail=None)
    assert 2 < len(heard) / RATE < 3
    assert rms(heard[RATE : 2 * RATE]) > 0.05
    assert not caplog.text
