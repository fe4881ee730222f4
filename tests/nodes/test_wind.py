"""The reed and the flute: in tune, quick to speak, and played as a wind instrument is."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import program, set_list
from tests.support.signals import RATE, cc, click, decibels, gain_at, pitch_of, rms
from tests.support.strings import bend, cents, hertz_of, off, on, play, rpn
from tests.support.winds import blown_note, error_in, wind

both = pytest.mark.parametrize("blown", ["reed", "jet"])


def part(samples, start, stop):
    return samples[round(start * RATE) : round(stop * RATE)]


def level(samples, start):
    return float(decibels(rms(part(samples, start, start + 0.1))))


def pressure(seconds, value, channel=1):
    return seconds, [0xD0 + channel - 1, value]


@both
@pytest.mark.parametrize("rate", [44100, 48000])
def test_four_octaves_are_in_tune_soft_or_loud_and_speak_at_once(blown, rate):
    for key in range(48, 97, 3):
        soft, loud = (blown_note(blown, key, velocity, rate) for velocity in (1, 127))
        assert max(soft[0], loud[0]) < 0.1 and loud[1] < 0.1, key


@both
@pytest.mark.parametrize("rate", [8000, 22050, 96000, 192000])
def test_other_rates_are_in_tune(blown, rate):
    assert max(blown_note(blown, key, 90, rate)[0] for key in (50, 83)) < 0.1


@both
def test_every_key_sounds_is_bounded_and_stops(blown):
    midi = [it for key in range(128) for it in (on(key / 2, key, 127), off(key / 2 + 0.2, key))]
    notes = play(wind(blown), midi, 64, 44100).reshape(128, -1)
    peaks = abs(notes).max(axis=1)
    assert 0.05 < peaks.min() < peaks.max() < 0.5
    assert not notes[:, -1000:].any()


def test_the_reed_is_hollow_and_the_flute_is_not_and_both_brighten():
    def harmonic(blown, velocity, number):
        samples = part(play(wind(blown), [on(0, 57, velocity)], 0.6), 0.3, 0.6)
        return decibels(gain_at(samples, 220 * number) / gain_at(samples, 220))

    assert harmonic("reed", 127, 3) > harmonic("reed", 127, 2) + 15
    assert harmonic("jet", 127, 2) > harmonic("jet", 127, 3)
    assert harmonic("reed", 127, 9) > harmonic("reed", 1, 9) + 3
    assert harmonic("jet", 127, 2) > harmonic("jet", 1, 2) + 3


@both
@pytest.mark.parametrize("velocity", [10, 127])
@pytest.mark.parametrize("keys", [(60, 62), (50, 86), (79, 60), (127, 48), (0, 72)])
def test_a_slur_arrives_and_returns(blown, velocity, keys):
    first, second = keys
    samples = play(wind(blown), [on(0, first, velocity), on(0.5, second, velocity), off(1.6, second)], 2.4)
    assert error_in(part(samples, 1.3, 1.6), hertz_of(second)) < 0.1
    if 40 < first < 100:
        assert error_in(part(samples, 2.0, 2.4), hertz_of(first)) < 0.1
    assert abs(samples).max() < 0.6


@both
def test_a_slur_has_no_gap_but_a_repeated_key_has(blown):
    def dip(midi):
        periods = abs(part(play(wind(blown), [on(0, 72), *midi], 0.5), 0.2, 0.5)).reshape(-1, 120).max(axis=1)
        return periods.min() / periods[0]

    assert dip([on(0.3, 76), off(0.31, 72)]) > 0.8
    assert dip([off(0.3, 72), on(0.3, 72)]) < 0.5


def test_keys_that_a_pedal_lifts_together_end_on_the_last_pitch():
    midi = [cc(0, 64, 127), on(0, 84), off(0.05, 84), on(0.1, 79), off(0.15, 79), cc(0.3, 64, 0)]
    samples = play(wind("reed"), midi, 0.8)
    assert error_in(part(samples, 0.3, 0.36), hertz_of(79)) < 2
    assert not part(samples, 0.7, 0.8).any()


@both
def test_playing_does_not_click(blown):
    midi = [on(0.1, 40), on(0.3, 43, 30), off(0.5, 43), off(0.7, 40), on(0.7, 40), cc(0.9, 2, 0), cc(1.1, 2, 127)]
    midi += [bend(1.3, -1), cc(1.5, 120, 0), on(1.7, 36), off(1.9, 36), on(2.0, 12), on(2.5, 0), cc(3, 123, 0)]
    own_harmonics = click(play(wind(blown), [on(0, 43, 127)], 1), skip=0.5)
    assert click(play(wind(blown), midi, 3.3)) < max(own_harmonics + 3, -100)


def test_velocity_sets_the_breath_until_a_controller_does():
    def heard(*midi, velocity=64):
        return level(play(wind("reed"), [on(0, 69, velocity), *midi], 0.7), 0.6)

    full, plain = heard(velocity=127), heard()
    assert plain < full - 4
    for blow in (cc(0.1, 2, 127), pressure(0.1, 127), (0.1, [0xA0, 69, 127])):
        assert heard(blow) == pytest.approx(full, abs=0.05)
        assert heard(blow, cc(0.2, 121, 0)) == pytest.approx(full if blow[1][0] == 0xA0 else plain, abs=0.05)
    assert heard(cc(0.1, 2, 0), pressure(0.1, 127)) < -120
    assert heard(pressure(0.1, 90), pressure(0.2, 0)) < -120
    assert heard(pressure(0.1, 90), pressure(0.2, 0), on(0.3, 71, 64)) == pytest.approx(plain, abs=1)
    assert heard(cc(0.1, 2, 0, 2)) == plain


def test_cc_2_can_still_be_mapped():
    mapped = wind("reed", extra="midi: [{cc: 2, to: it.level, range: [0 dB, -12 dB]}]")
    plain, turned = (level(play(it, [on(0, 69), cc(0, 2, 127)], 0.5), 0.4) for it in (wind("reed"), mapped))
    assert turned == pytest.approx(plain - 12, abs=0.01)


def test_the_next_song_knows_the_breath(tmp_path):
    show = rtfd.load(set_list(tmp_path, "nodes: {}", "nodes: {it: {type: wind}}"))
    samples = play(show, [cc(0, 2, 0), program(0.1, 1), on(0.2, 69), cc(0.5, 2, 90)], 0.8)
    assert level(samples, 0.4) < -120 < -30 < level(samples, 0.7)


@both
def test_a_swell_stays_in_tune(blown):
    midi = [cc(0, 2, 10), on(0, 69), *(cc(0.2 + it / 234, 2, 10 + it) for it in range(118))]
    assert error_in(part(play(wind(blown), midi, 0.7), 0.2, 0.7), 440) < 0.2


@both
def test_it_follows_the_tuning_a_bend_and_a_retuning(blown):
    patch = wind(blown, "transpose: 12 st", "tuning: {edo: 19, a4: 415 Hz}")
    to_middle_c = (1.0, [0xF0, 0x7F, 0x7F, 0x08, 0x02, 0, 1, 72, 60, 0, 0, 0xF7])
    samples = play(patch, [on(0, 72), bend(0.5, -1), to_middle_c], 1.5)
    tuned = 830 * 2 ** (3 / 19)
    for start, hertz in ((0.2, tuned), (0.7, tuned * 2 ** (-2 / 12)), (1.2, hertz_of(70))):
        assert error_in(part(samples, start, start + 0.3), hertz) < 0.1


def test_each_mpe_note_has_its_own_bend_and_breath():
    midi = [*rpn(0, 6, 15), on(0, 60, 90, 2), on(0, 78, 90, 3), bend(0.1, 0.25, 3), pressure(0.1, 127, 3)]
    samples = part(play(wind("jet", "voices: 4"), [*midi, pressure(0.1, 20, 2)], 0.8), 0.4, 0.8)
    assert error_in(samples, hertz_of(78 + 48 * 2048 / 8191)) < 0.1
    assert 15 < decibels(gain_at(samples, hertz_of(90)) / gain_at(samples, hertz_of(60))) < 25


def test_release_is_the_time_to_fall_by_60_db():
    samples = play(wind("jet", "release: 2 s"), [on(0, 69, 1), off(0.5, 69)], 2.6)
    assert level(samples, 2.45) - level(samples, 0.4) == pytest.approx(-60, abs=1.5)


def test_vibrato_swings_as_far_as_it_says():
    samples = play(wind("jet", "vibrato: 50 cents, vibrato_rate: 2 Hz"), [on(0, 81, 1)], 1.5)[RATE // 4 :]
    swing = cents(np.convolve(pitch_of(samples), np.hanning(960) / np.hanning(960).sum(), "valid"), 880)
    assert (swing.min(), swing.max()) == pytest.approx((-50, 50), abs=1.5)


@both
@pytest.mark.parametrize("voices", [1, 3])
def test_wild_playing_is_bounded_and_leaves_no_note(blown, voices):
    rng, midi = np.random.default_rng(voices), []
    for seconds in np.sort(rng.uniform(0, 2, 200)).round(2):
        key, value, channel = (int(it) for it in rng.integers((0, 1, 1), (128, 128, 4)))
        midi += [on(seconds, key, value, channel), off(seconds + rng.uniform(0, 0.3), key, channel)]
        midi += [bend(seconds, rng.uniform(-1, 1), channel), cc(seconds, 2, value, channel)]
    samples = play(wind(blown, f"voices: {voices}"), [*rpn(0, 0, 48), *sorted(midi, key=lambda it: it[0])], 2.7)
    assert 0.1 < abs(samples).max() < 0.4 * voices + 0.1
    assert not part(samples, 2.6, 2.7).any()
