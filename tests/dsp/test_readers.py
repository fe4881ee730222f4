"""Each reader through a patch, against textbook coefficients and closed forms."""

import math

import numpy as np
import pytest
from scipy import signal, special

import rtfd
from rtfd.params.readers import parse_reader
from tests.support.signals import RATE, cc, click, decibels, impulse, node, noise, rms, sine, sweep_error

POLYNOMIALS = [
    "linear",
    *(f"{family}{order}" for family in ("lagrange", "farrow", "newton") for order in (2, 3, 5, 15)),
]
POLYNOMIALS += ["{type: farrow, order: 7, modified: true}", "lagrange7", "lagrange23"]
THIRANS = ["allpass", *(f"thiran{order}" for order in (2, 3, 4, 5, 8, 10, 16))]
TRUNCATED = "{type: thiran, order: 5, prototype: 19}"
DESIGNED = [
    "sinc8",
    "sinc32",
    "sinc64",
    "minimax8",
    "minimax47",
    "minimax64",
    "least_squares16",
    "spline12",
    "oetken10",
    "antialias32",
]
DESIGNED += ["{type: farrow, design: minimax, taps: 24, degree: 8}"]
EVERY = [*POLYNOMIALS, *THIRANS, TRUNCATED, *DESIGNED]


def textbook(reader, delay):
    """(b, a) for a total delay, with the filter's own delay in its central interval."""
    spec = parse_reader(reader)
    order, whole = spec.order, math.floor(delay - spec.minimum)
    own, k = delay - whole, np.arange(spec.order + 1)
    if spec.type != "thiran":
        return np.pad([np.prod([(own - j) / (i - j) for j in k if j != i]) for i in k], (whole, 0)), [1]
    size, d = spec.prototype or order, own - order
    a = np.array([(-1) ** i * special.comb(size, i) * special.poch(d, i) / special.poch(d + size + 1, i) for i in k])
    return np.pad(a[::-1], (whole, 0)), a


@pytest.mark.parametrize("reader", [*POLYNOMIALS, *THIRANS, TRUNCATED])
def test_a_fixed_time_is_the_textbook_filter(reader):
    x = noise(0.1)
    for delay in (parse_reader(reader).minimum + 0.01, 30.25, 30.499, 30.5, 700.9):
        heard = rtfd.render(node("delay", time=f"{delay} samples", reader=reader), x)[:, 0]
        np.testing.assert_allclose(heard, signal.lfilter(*textbook(reader, delay), x), atol=1e-6)


@pytest.mark.parametrize("reader", EVERY)
def test_a_whole_delay_is_exact(reader):
    x = noise(0.1)
    heard = rtfd.render(node("delay", time="10 ms", reader=reader), x, rate=44100)[:, 0]
    np.testing.assert_array_equal(heard, np.pad(x, (441, 0))[: len(x)])


@pytest.mark.parametrize(
    ("reader", "bound"),
    [
        ("linear", -55),
        ("lagrange3", -104),
        ("farrow3", -104),
        ("lagrange5", -125),
        ("newton9", -125),
        ("allpass", -72),
        ("thiran2", -100),
        ("thiran4", -125),
        ("thiran10", -125),
    ],
)
def test_the_sweep_at_1_khz(reader, bound):
    assert sweep_error(reader, 1000) <= bound


@pytest.mark.parametrize("centre", [480, 4 * RATE])
@pytest.mark.parametrize(("reader", "bound"), [("sinc32", -76), ("minimax48", -115)])
def test_the_sweep_at_every_frequency(reader, bound, centre):
    frequencies = [20, 100, *range(500, 20001, 500)] if centre == 480 else [1000, 10000, 19500, 20000]
    assert max(sweep_error(reader, hertz, centre) for hertz in frequencies) <= bound


@pytest.mark.parametrize("reader", ["allpass", *(f"thiran{order}" for order in range(2, 9))])
def test_a_step_leaves_no_transient(reader):
    x, step = noise(0.1), 2400
    for old, new in ((100.2, 100.5), (100.5, 37.499), (40.0, 300.51)):
        mapping = f"midi: [{{cc: 1, to: it.time, range: [{old} samples, {new} samples]}}]"
        patch = node("delay", mapping, time=f"{old} samples", fade="0 ms", reader=reader)
        heard = rtfd.render(patch, x, midi=[cc(step / RATE, 1, 127)])[step:, 0]
        assert decibels(np.abs(heard - signal.lfilter(*textbook(reader, new), x)[step:]).max() / rms(x)) < -115


@pytest.mark.parametrize("reader", EVERY)
def test_no_frequency_gains_in_a_loop(reader):
    for fraction in (0.1, 0.25, 0.5, 0.8):
        patch = node("delay", time=f"{1000 + fraction} samples", feedback="100%", reader=reader)
        heard = rtfd.render(patch, impulse(2500, 0.25))[:, 0].astype(np.float64)
        first, second = (np.abs(np.fft.rfft(heard[start : start + 1000], 4096)) for start in (500, 1500))
        assert np.all(second <= first + 1e-6)


@pytest.mark.parametrize("reader", ["allpass", "thiran8", TRUNCATED, "minimax8", "lagrange4"])
@pytest.mark.parametrize("rate", ["37 Hz", "3 kHz", "19 kHz"])
def test_audio_rate_modulation_cannot_make_a_loop_run_away(reader, rate):
    extra = f"  fast: {{type: lfo, rate: {rate}}}\nmodulate: [{{from: fast, to: it.time, depth: 30 samples}}]"
    heard = rtfd.render(node("delay", extra, time="20 samples", feedback="-100%", reader=reader), noise(1.0))
    assert 0.1 < np.abs(heard).max() < 8


@pytest.mark.parametrize("reader", ["lagrange5", "farrow3", "newton9", "thiran4", "sinc32"])
def test_a_sweep_of_any_speed_gives_each_frame_its_own_fixed_filter(reader):
    x, t = noise(0.01), np.arange(480) / RATE
    for hertz, depth in ((5, 40), (20, 40), (150, 40), (5000, 20)):
        extra = f"  o: {{type: lfo, rate: {hertz} Hz}}\nmodulate: [{{from: o, to: it.time, depth: {depth} samples}}]"
        heard = rtfd.render(node("delay", extra, time="60.1 samples", reader=reader), x)[:, 0]
        delays = 60.1 + depth * np.sin(2 * np.pi * hertz * t)
        expected = [rtfd.delay(x, delays[n], reader)[n] for n in range(100, 480)]
        np.testing.assert_allclose(heard[100:], expected, atol=2e-6)


def test_a_time_below_the_minimum_is_refused_with_it_and_clamped_under_modulation():
    with pytest.raises(rtfd.PatchError, match=r"minimum of sinc32, 15 samples"):
        node("delay", time="14 samples", reader="sinc32")
    extra = "  o: {type: lfo, rate: 0 Hz, phase: -90 deg}\nmodulate: [{from: o, to: it.time, depth: 100 samples}]"
    assert np.argmax(rtfd.render(node("delay", extra, time="20 samples", reader="sinc32"), impulse(100))) == 15


def test_the_order_of_the_series_changes_while_it_plays():
    mapping = "midi: [{cc: 1, to: it.reader, range: [newton3, newton15]}]"
    patch = node("delay", mapping, time="100.3 samples", reader="newton3")
    assert (
        click(rtfd.render(patch, sine(220, 1), midi=[cc(0.3 + it / 400, 1, it) for it in range(128)]), skip=0.2) < -110
    )
    x = noise(0.1)
    heard = rtfd.render(patch, x, midi=[cc(0.05, 1, 127)])[2400:, 0]
    np.testing.assert_allclose(heard, signal.lfilter(*textbook("lagrange15", 100.3), x)[2400:], atol=1e-6)
