"""The string's pitch and decay, measured from its sound."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, cc, click, decibels, gain_at, node, noise, rms, sine
from tests.support.strings import bend, cents, fundamental, hertz_of, off, on, partial, play, rpn

PIANO = range(21, 109)
RATES = [44100, 48000, 96000]


def string(extra="", **values):
    return node("string", extra, **{"voices": 2} | values)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("brightness", [0, 1])
@pytest.mark.parametrize("stiffness", [0, 1])
def test_every_note_is_in_tune_and_lasts_as_long_as_asked(rate, brightness, stiffness):
    patch = string(brightness=brightness, stiffness=stiffness, decay="3 s", decay_tracking=0)
    errors, decays = np.transpose([fundamental(patch, key, rate) for key in PIANO])
    assert np.abs(errors).max() < 0.05
    assert np.abs(decays / 3 - 1).max() < 0.03


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("reader", ["linear", "allpass", "lagrange3", "thiran4", "sinc32"])
def test_other_readers_are_in_tune_too(reader, rate):
    for brightness, stiffness in ((0, 1), (1, 0)):
        patch = string(brightness=brightness, stiffness=stiffness, reader=reader)
        assert max(abs(fundamental(patch, key, rate)[0]) for key in (*range(21, 84, 7), *range(84, 109))) < 0.3


def test_by_default_high_notes_die_sooner():
    decays = [fundamental(string(), key)[1] for key in (36, 60, 84, 108)]
    np.testing.assert_allclose(decays, [8, 4, 2, 1], rtol=0.03)


@pytest.mark.parametrize("key", [28, 45, 60, 84])
@pytest.mark.parametrize("semitones", [-24, -2, 0.37, 24])
def test_a_sounding_note_bends_exactly_and_smoothly(key, semitones):
    patch, raw = string(decay="20 s", decay_tracking=0, brightness=0), bend(0.5, semitones / 24)
    target = hertz_of(key + 24 * ((raw[1][1] + 128 * raw[1][2] - 8192) / (8191 if semitones > 0 else 8192)))
    seconds = 1.5 + 40 / target
    heard = play(patch, [*rpn(0, 0, 24), on(0, key), raw], seconds)
    assert abs(cents(partial(heard[int((1 + 10 / target) * RATE) :], target)[0], target)) < 0.05
    assert abs(decibels(rms(heard[RATE : 3 * RATE // 2]) / rms(play(patch, [on(0, key)], 1.5)[RATE:]))) < 3
    if max(target, hertz_of(key)) < 300:
        assert click(heard, skip=0.45) < -85


def test_stiffness_sharpens_the_upper_partials():
    def fifth_partial(stiffness):
        heard = play(string(stiffness=stiffness, brightness=1, position="10%"), [on(0, 45)], 1)
        return cents(partial(heard[2000:], 550 * 1.01**stiffness, spacing=110)[0], 550)

    assert abs(fifth_partial(0)) < 0.1
    assert fifth_partial(1) > 10


def test_plucking_at_a_third_leaves_out_the_third_partial():
    heard = play(string(position=1 / 3, brightness=1), [on(0, 45)], 0.5)[2000:]
    assert gain_at(heard, 330) < 0.03 * min(gain_at(heard, 220), gain_at(heard, 440))


def test_a_harder_pluck_is_louder_and_brighter():
    soft, hard = (play(string(), [on(0, 57, velocity)], 0.2) for velocity in (30, 127))
    assert rms(hard) > 4 * rms(soft)
    assert rms(np.diff(hard)) / rms(hard) > 1.1 * rms(np.diff(soft)) / rms(soft)


def test_release_damps_in_its_time_and_leaves_no_dc():
    patch = string(decay="60 s", release="300 ms")
    held, released = (play(patch, [on(0, 69), *more], 1.5) for more in ([], [off(0.5, 69)]))
    at_its_end = slice(int(0.795 * RATE), int(0.815 * RATE))
    assert decibels(rms(released[at_its_end]) / rms(held[at_its_end])) == pytest.approx(-60, abs=3)
    assert np.abs(released[-100:]).max() < 1e-7
    assert abs(np.average(held[RATE // 2 :], weights=np.hanning(RATE))) < 1e-5


def test_a_ten_note_chord_has_headroom_and_repeats_exactly():
    chord = [on(0, key, 127) for key in (36, 43, 48, 52, 55, 60, 64, 67, 72, 76)]
    first, second = (rtfd.render(node("string"), midi=chord, seconds=1) for _ in range(2))
    assert 0.3 < np.abs(first).max() < 0.8  # where the output starts to bend
    np.testing.assert_array_equal(first, second)


def test_a_stolen_string_fades_without_a_click():
    def heard(voices):
        return play(string(voices=voices, brightness=0, decay="20 s"), [on(0, 45), on(1.003, 52, 1)], 2)

    stolen, kept = heard(1), heard(2)
    assert gain_at(stolen[-RATE // 2 :], 110) < 1e-3 * gain_at(kept[-RATE // 2 :], 110)
    assert click(stolen - kept, skip=0.9, peak=np.abs(kept).max()) < -80


@pytest.mark.parametrize("wait", [0.04, 0.05, 0.06])
def test_a_note_that_takes_the_voice_of_a_dying_string_is_plucked(wait):
    """A flurry fills every spare voice, so the last note gets that of the first, which has rung out by itself."""

    def heard(first):
        flurry = [on(0.5 + it / 2000, 70 + it) for it in range(9)]
        patch = string(voices=1, decay="20 ms", decay_tracking=0)
        return play(patch, [on(first, 60), *flurry, on(0.505, 45)], 0.6)[round(0.506 * RATE) :]

    np.testing.assert_allclose(heard(0.5 - wait), heard(0.1), atol=1e-3)


def test_all_64_voices_sound_at_once():
    heard = play(node("string", voices=64, position="50%", decay="30 s"), [on(0, key, 30) for key in range(40, 104)], 3)
    assert min(gain_at(heard, hertz_of(key)) for key in range(40, 104)) > 1e-3


def test_glide_slides_from_the_note_before_and_vibrato_swings():
    heard = play(string(glide="400 ms", decay="20 s"), [on(0, 57), off(0.1, 57), on(0.5, 60)], 2)
    assert abs(cents(partial(heard[31500:37000], hertz_of(58.5))[0], hertz_of(58.5))) < 25
    assert abs(cents(partial(heard[RATE + 9600 :], hertz_of(60))[0], hertz_of(60))) < 0.05
    heard = play(string(vibrato="30 cents", vibrato_rate="1 Hz", decay="20 s"), [on(0, 81)], 1)
    swings = [cents(partial(heard[it - 700 : it + 700], 880)[0], 880) for it in (12000, 36000)]
    assert swings == pytest.approx([30, -30], abs=1)


@pytest.mark.parametrize("reader", ["linear", "allpass", "thiran8", "minimax8", "sinc32"])
def test_no_loop_grows(reader):
    patch = node("string", reader=reader, decay="60 s", decay_tracking=0, brightness=1, stiffness=1, level="-12 dB")
    heard = play(patch, [on(0, key) for key in (21, 50, 80, 100, 108, 120, 127)], 20)
    assert rms(heard[-RATE:]) < 0.2 * rms(heard[:RATE])


def test_sympathetic_strings_ring_only_at_their_own_pitches():
    patch = node("sympathetic", notes="[A3]")
    ringing, still = (rtfd.render(patch, sine(hertz, 1, level=0.1), tail=1)[-RATE // 2 :, 0] for hertz in (220, 233))
    assert abs(cents(partial(ringing, 220)[0], 220)) < 0.05
    assert rms(ringing) > 0.01 > 0.002 > rms(still)


def test_a_held_key_frees_a_sympathetic_string_until_it_is_let_go():
    patch, burst = node("sympathetic", notes="[]"), noise(0.5)
    heard = rtfd.render(patch, burst, midi=[on(0, 64), off(1.5, 64)], tail=2)[:, 0]
    assert abs(cents(partial(heard[RATE * 6 // 10 : RATE * 14 // 10], hertz_of(64))[0], hertz_of(64))) < 0.05
    assert np.abs(heard[2 * RATE :]).max() < 1e-6
    np.testing.assert_array_equal(rtfd.render(patch, burst)[:, 0], burst)


def test_a_latched_drone_holds_its_exact_pitch_until_its_key_comes_again():
    midi = [on(0, 64), off(0.1, 64), on(0.2, 60), off(0.3, 60), on(10, 64), off(10.1, 64), cc(14, 123, 0)]
    heard = play(node("drone", "tuning: {temperament: just}", latch=True), midi, 16)
    both, one = heard[8 * RATE : 10 * RATE], heard[12 * RATE : 14 * RATE]
    assert abs(cents(partial(both, 330, spacing=66)[0], 330)) < 0.001
    assert gain_at(one, 330) < 1e-6
    assert gain_at(one, 264) == pytest.approx(gain_at(both, 264), rel=1e-4)
    assert not heard[15 * RATE :].any()
