"""The swell. Its constants were chosen on TUNED_ON, but for the deepest dip, which saw all the notes."""

import functools

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from tests.support.data import DATA, needs_data
from tests.support.signals import RATE, cc, click, decibels, gain_at, node, noise, rms, sine, times

TUNED_ON = ["electric-di-E2.wav", *(f"nylon-guitar-{it}.flac" for it in ("A2", "G3", "E4"))]
HELD_BACK = ["electric-di-A3.wav", *(f"nylon-guitar-{it}.flac" for it in ("E2", "D3", "B3", "A4", "E5"))]
ELECTRIC = [TUNED_ON[0], HELD_BACK[0]]


def swelled(dry, rate=RATE, extra="", midi=(), **values):
    patch = node("swell", extra, **values)
    late = round(rtfd.Stream(patch, rate=rate).latency * rate)
    return np.squeeze(rtfd.render(patch, dry, rate=rate, tail=0.05, midi=list(midi))[late : late + len(dry)])


@functools.cache
def note(name, rate=RATE):
    audio, own_rate = soundfile.read(DATA / "audio" / "instruments" / name, always_2d=True)
    audio = signal.resample_poly(audio.mean(axis=1), rate, own_rate)
    return 0.3 * audio / np.abs(audio).max() * signal.windows.tukey(2 * len(audio), 0.1)[len(audio) :]


def played(names, gap, rings=True, rate=RATE, levels=(1, 1, 1, 1)):
    """The sound, and the frame at which each note first reaches 15% of its peak."""
    step = round(gap * rate)
    sound, starts = np.zeros(step * len(names) + rate), []
    for index, name in enumerate(names):
        audio = levels[index] * note(name, rate)[: len(sound) - index * step]
        starts.append(index * step + np.argmax(np.abs(audio) > 0.15 * np.abs(audio).max()))
        if not rings:
            audio = audio[:step] * np.minimum(np.arange(step)[::-1] / (0.005 * rate), 1)
        sound[index * step :][: len(audio)] += audio
    return sound, starts


def taken_off(dry, wet, starts, rate=RATE):
    """The least by which a note's peak in its first 30 ms is lowered, in dB."""
    attacks = [slice(it, it + round(0.03 * rate)) for it in starts]
    return min(decibels(np.abs(dry[it]).max() / np.abs(wet[it]).max()) for it in attacks)


@needs_data
@pytest.mark.parametrize("name", TUNED_ON + HELD_BACK)
@pytest.mark.parametrize("rings", [True, False])
def test_each_of_four_repeated_notes_loses_its_attack(name, rings):
    for gap in (0.15, 0.25, 0.5, 1):
        dry, starts = played([name] * 4, gap, rings)
        assert taken_off(dry, swelled(dry), starts) > (20 if name in ELECTRIC else 15), gap


@needs_data
@pytest.mark.parametrize("rate", [22050, 44100, 96000])
@pytest.mark.parametrize("level", [0.03, 2])
def test_so_do_uneven_notes_over_hum_and_hiss(rate, level):
    dry, starts = played(ELECTRIC * 2, 0.37, rate=rate, levels=level * np.array([1, 0.4, 0.5, 1]))
    dry += sine(50, len(dry) / rate, rate, 3e-4) + noise(len(dry) / rate, rate, level=1e-4)
    assert taken_off(dry, swelled(dry, rate), starts, rate) > 15


@needs_data
@pytest.mark.parametrize("name", TUNED_ON + HELD_BACK)
def test_a_held_note_is_untouched_once_it_is_in_even_with_vibrato(name):
    t = times(len(note(name)) / RATE)
    for depth in (0, 0.001):
        dry = np.interp(t - depth * np.sin(2 * np.pi * 6 * t), t, note(name))
        np.testing.assert_allclose(swelled(dry)[round(0.6 * RATE) :], dry[round(0.6 * RATE) :], atol=1e-6)


@needs_data
@pytest.mark.parametrize("name", ELECTRIC)
def test_the_shipped_patch_is_as_loud_as_the_guitar(name):
    assert abs(decibels(rms(rtfd.render("swell", note(name))) / rms(note(name)))) < 3


def pluck(hertz, start, seconds=2.0, rate=RATE):
    """Five steady harmonics, which begin abruptly."""
    t = times(seconds, rate) - start
    return sum(0.1 / it * np.cos(2 * np.pi * it * hertz * t) for it in range(1, 6)) * (t >= 0)


@pytest.mark.parametrize("rate", [44100, 96000])
def test_an_earlier_note_rings_on_while_a_new_one_fades_in(rate):
    old, new = pluck(196, 0, 3, rate), pluck(311, 1.5, 3, rate)
    during = slice(round(1.49 * rate), round(1.62 * rate))
    kept = swelled(old + new, rate, attack="1.2 s", dip="0%")
    assert rms((kept - old)[during]) < 0.1 * rms(old[during])
    assert rms(swelled(old + new, rate, attack="1.2 s", ring="0%")[during][rate // 50 :]) < 0.05 * rms(old[during])
    np.testing.assert_allclose(kept[-rate // 5 : -rate // 50], (old + new)[-rate // 5 : -rate // 50], atol=1e-6)


def test_an_earlier_note_is_back_from_its_dip_in_80_ms():
    output = swelled(pluck(196, 0) + pluck(311, 1))
    dip = slice(round(1.005 * RATE), round(1.035 * RATE))
    assert decibels(rms(output[dip]) / rms(pluck(196, 0)[dip])) == pytest.approx(-18, abs=1.5)
    assert decibels(gain_at(output[round(1.08 * RATE) : round(1.18 * RATE)], 196) / 0.1) == pytest.approx(0, abs=1)


def test_a_note_that_the_pick_has_stopped_does_not_come_back():
    old = pluck(196, 0) * np.clip((0.985 - times(2)) / 0.01, 0, 1)
    output = swelled(old + pluck(311, 1), attack="3 s", dip="0%", sensitivity="20%")
    assert rms(output[RATE : round(1.05 * RATE)]) < 0.02 * rms(old[:RATE])


def test_a_note_that_is_slapped_quiet_does_not_come_back():
    dry = pluck(196, 0) * (times(2) < 1)
    assert rms(swelled(dry)[round(1.06 * RATE) : round(1.2 * RATE)]) < 0.01 * rms(dry[:RATE])


@pytest.mark.parametrize("attack", [0.05, 0.4, 1.5])
def test_a_fade_takes_the_attack_time(attack):
    gains = swelled(np.full(2 * RATE, 0.3), attack=f"{attack} s") / 0.3
    assert np.argmax(gains > 0.5) / RATE == pytest.approx(attack / 2, abs=0.003)
    assert np.argmax(gains > 0.9999) / RATE == pytest.approx(attack, rel=0.01, abs=0.003)


@pytest.mark.parametrize("name", ["ring", "dip"])
def test_notes_follow_one_another_without_a_click_even_as_a_knob_jumps(name):
    t = times(2)
    starts = {110: 0.1, 147: 0.7, 196: 0.83, 311: 1.4}
    dry = sum(
        pluck(hertz, it) * np.sin(np.clip((t - it) / 0.003, 0, 1) * np.pi / 2) ** 4 for hertz, it in starts.items()
    )
    jumps = [cc(it + wait, 20, value) for it in starts.values() for wait, value in ((0.02, 0), (0.05, 127))]
    output = swelled(dry, extra=f"midi: [{{cc: 20, to: it.{name}}}]", midi=jumps)
    assert rms(output[round(1.405 * RATE) : round(1.415 * RATE)]) < 0.5 * rms(
        dry[round(1.3 * RATE) : round(1.4 * RATE)]
    )
    assert click(output[: -RATE // 10]) < -80


def test_each_note_keeps_its_place_between_the_sides():
    old, new = np.outer(pluck(196, 0), [1, -0.5]), np.outer(pluck(311, 1), [0, 1])
    output = swelled(old + new)
    left, right = (gain_at(output[round(1.06 * RATE) : round(1.2 * RATE), it], 196) for it in (0, 1))
    assert right / left == pytest.approx(0.5, rel=0.02)
    assert np.abs(output[RATE : round(1.03 * RATE)]).max() < 0.15 * np.abs(old + new).max()
