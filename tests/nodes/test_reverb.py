"""The reverb, by the measures of room acoustics."""

import numpy as np
import pytest
from scipy import signal, special

import rtfd
from rtfd.native.memory import Buffer, changeable_parts
from rtfd.offline.render import Renderer
from tests.support.room import correlation, dense_after_ms, ringing_db, t60
from tests.support.signals import RATE, cc, click, decibels, impulse, node, noise, rms, sine, times

OCTAVES = (125, 250, 500, 1000, 2000, 4000)
FREEZE = "midi: [{cc: 20, to: it.freeze}, {cc: 21, to: it.size}]"


def wet(audio, seconds, extra="", rate=RATE, midi=None, **values):
    patch = node("reverb", extra, **{"mix": "100%", "damping": "0%"} | values)
    padded = np.pad(audio, (0, round(seconds * rate) - len(audio)))
    return rtfd.render(patch, padded, rate=rate, midi=midi).astype(float)


def response(decay, rate=RATE, **values):
    return wet(impulse(1), 1.3 * decay + 0.2, rate=rate, decay=f"{decay} s", **values)


def faded(audio):
    return audio * signal.windows.tukey(len(audio), 0.3)


def band_db(audio, hertz, width=0.03):
    power = np.abs(np.fft.rfft(audio * signal.windows.blackmanharris(len(audio))[:, None], axis=0)) ** 2
    return 10 * np.log10(power[np.abs(np.fft.rfftfreq(len(audio), 1 / RATE) / hertz - 1) < width].sum())


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize(("decay", "within"), [(0.5, 0.1), (2, 0.06), (8, 0.04)])
def test_it_decays_on_time_and_is_dense_wide_and_free_of_ringing(decay, within, rate):
    heard = response(decay, rate)
    assert [t60(heard, rate, hertz) for hertz in OCTAVES] == pytest.approx([decay] * 6, rel=within)
    assert correlation(heard, rate) <= 0.08
    for side in heard.T:
        assert dense_after_ms(side, rate) <= 39
        assert ringing_db(side, rate) <= 0.8


def test_it_is_dense_after_its_first_echoes_too_and_stays_so():
    """A few echoes of equal height pass the measure early. So it is taken again without them, and along the tail."""
    window = signal.windows.hann(961) / 480
    for side in response(2, predelay="0 ms").T:
        assert 20 + dense_after_ms(side[20 * 48 :], RATE) <= 39
        pieces = np.abs([side[48 * ms - 480 : 48 * ms + 481] for ms in range(39, 300)])
        densities = (pieces > np.sqrt(pieces**2 @ window)[:, None]) @ window / special.erfc(0.5**0.5)
        assert densities.min() > 0.85  # Noise itself dips to about 0.9.


def test_it_is_the_sweep_that_stops_the_ringing():
    assert ringing_db(response(8, modulation="0%")[:, 0], RATE) > 4


@pytest.mark.parametrize("size", ["0%", "100%"])
def test_the_size_leaves_the_decay_alone(size):
    heard = response(2, size=size)
    assert [t60(heard, RATE, hertz) for hertz in OCTAVES] == pytest.approx([2] * 6, rel=0.06)


def test_a_larger_room_takes_longer_to_fill():
    energies = [np.cumsum(response(0.2, size=size, predelay="0 ms")[:, 0] ** 2) for size in ("0%", "50%", "100%")]
    small, middle, large = (np.searchsorted(it, it[-1] / 2) for it in energies)
    assert 2 * small < middle < large / 1.5


def test_damping_shortens_the_treble_and_leaves_the_bass():
    light, heavy = (response(2, damping=it) for it in ("40%", "100%"))
    assert t60(heavy, RATE, 8000) < 0.6 * t60(light, RATE, 8000) < 0.6 * 1.2
    assert [t60(it, RATE, 125) for it in (light, heavy)] == pytest.approx([2, 2], rel=0.06)


@pytest.mark.parametrize(("predelay", "seconds"), [("0 ms", 0), ("100 ms", 0.1), ("1/8", 0.25), ("1 s", 1)])
def test_the_predelay_is_the_wait_for_the_first_echo(predelay, seconds):
    first = np.flatnonzero(np.abs(wet(impulse(1), 1.1, predelay=predelay)).max(axis=1) > 1e-6)[0]
    assert 0 <= first / RATE - seconds < 0.004


@pytest.mark.parametrize("values", [{"decay": "0.3 s"}, {"decay": "10 s"}, {"size": "0%"}, {"size": "100%"}])
def test_it_is_about_as_loud_in_any_room(values):
    dry = noise(0.5, level=0.1)
    heard = wet(dry, 7, tone="20 kHz", **values)
    assert 10 * np.log10(np.sum(heard**2) / 2 / np.sum(dry**2)) == pytest.approx(-3.5, abs=2.5)


def test_an_offset_does_not_build_up():
    assert np.abs(wet(np.full(4 * RATE, 0.1), 4, decay="1 s")[-RATE:]).max() < 1e-4


@pytest.mark.parametrize("channel", [0, 1])
def test_either_input_reaches_both_sides_and_no_width_is_mono(channel):
    audio = np.outer(impulse(RATE), np.arange(2) == channel)
    wide, narrow = (rtfd.render(node("reverb", mix="100%", width=it), audio) for it in ("100%", "0%"))
    assert abs(decibels(rms(wide[:, 0]) / rms(wide[:, 1]))) < 1
    np.testing.assert_allclose(narrow, np.outer(wide.mean(axis=1), [1, 1]), atol=1e-7)


@pytest.mark.parametrize(("size", "rate"), [("0%", 44100), ("50%", 48000)])
def test_freeze_holds_bass_and_treble_for_a_minute(size, rate):
    midi = [cc(1, 20, 127), cc(20, 21, 127)]
    heard = wet(noise(1, rate), 62, FREEZE, rate, midi, size=size, damping="60%", shimmer="50%")
    treble = np.diff(heard, 4, axis=0)
    assert decibels(rms(heard[2 * rate : 3 * rate]) / rms(heard[rate // 2 : rate])) == pytest.approx(0, abs=3)
    for part in (heard, treble):
        assert np.ptp([decibels(rms(part[it * rate : (it + 1) * rate])) for it in range(2, 62)]) < 0.5


def test_what_is_played_over_a_freeze_stays_out_of_it_and_a_thaw_lets_it_die():
    midi, first = [cc(0.5, 20, 127), cc(3, 20, 0)], noise(0.4)
    alone = wet(first, 6, FREEZE, midi=midi)
    played_over = wet(np.concatenate([first, np.zeros(RATE), noise(1, seed=1)]), 6, FREEZE, midi=midi)
    np.testing.assert_allclose(played_over, alone, atol=1e-6)
    assert t60(alone[round(3.1 * RATE) :], RATE, 1000) == pytest.approx(2, rel=0.06)


def test_shimmer_adds_the_octaves_of_each_note_of_a_chord():
    chord = faded(sine(440, 2, level=0.1) + sine(554.4, 2, level=0.1))
    plain, bright = (wet(chord, 5, decay="4 s", shimmer=it) for it in ("0%", "70%"))
    for hertz in (440, 554.4):
        assert band_db(plain, 2 * hertz) < band_db(plain, hertz) - 80
        assert band_db(bright, 4 * hertz) > band_db(bright, hertz) - 12
        assert (
            band_db(bright, 2 * hertz, 0.015) > band_db(bright, 2 * hertz, 0.1) - 0.5
        )  # within a quarter of a semitone


@pytest.mark.parametrize(("rate", "size"), [(8000, "50%"), (44100, "0%"), (48000, "100%")])
def test_full_shimmer_in_the_longest_room_stays_bounded_and_dies_away(rate, size):
    dry = noise(2, rate, level=0.1) + sine(110, 2, rate, 0.2)
    heard = wet(dry, 100, rate=rate, decay="100 s", shimmer="100%", size=size, low_cut="10 Hz")
    assert np.abs(heard).max() < 1
    assert rms(heard[-5 * rate :]) < rms(heard[20 * rate : 25 * rate]) / 3


def test_a_little_shimmer_comes_and_goes_without_a_click():
    midi = [cc(1.0371 + 0.2713 * it, 20, 127 * (1 - it % 2)) for it in range(6)]
    mapping = "midi: [{cc: 20, to: it.shimmer, range: [0%, 8%]}]"
    assert click(wet(faded(sine(223.6, 3, level=0.2)), 3, mapping, midi=midi, tone="20 kHz")) < -90


def test_turning_the_size_neither_swells_nor_kills_the_tail():
    midi = [cc(1 + it, 21, 127 * (it % 2)) for it in range(12)]
    heard = wet(noise(0.5), 14, FREEZE, midi=midi, decay="100 s")
    levels = np.array([decibels(rms(heard[it * RATE : (it + 1) * RATE])) for it in range(1, 14)])
    assert np.all(np.diff(levels) < 0.2)
    assert levels[-1] > levels[0] - 15


def test_any_block_size_gives_the_same_sound_while_everything_moves():
    names = ["decay", "size", "predelay", "shimmer", "damping", "modulation", "freeze"]
    patch = node("reverb", f"midi: [{{cc: 20, to: [{', '.join(f'it.{name}' for name in names)}]}}]", mix="100%")
    midi = [cc(at, 20, value) for at, value in zip(times(1, 9), [30, 10, 50, 127, 0, 40, 90, 20, 5], strict=True)]
    first, *others = (rtfd.render(patch, noise(1), midi=midi, block=it) for it in (1, 23, 1000))
    assert rms(first) > 0.01
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-6)


def test_it_declares_its_memory():
    instance = Renderer(node("reverb"), RATE, 2, 128, None).session.song.graph.instances["it"]
    used = sum(it.array.nbytes for it in changeable_parts(instance.node) if isinstance(it, Buffer))
    assert instance.description.traits.size_in_bytes == pytest.approx(used, rel=0.05)
