"""The graph, events, modulation and the guard, through `rtfd.render`."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, cc, click, decibels, impulse, node, noise, rms, sine, times
from tests.support.strings import bend, off, on

RIG = """
nodes:
  sweep: {type: lfo, rate: 3 Hz}
  touch: {type: envelope}
  strings: {type: string, voices: 3, stiffness: 20%}
  jet: {type: flanger, delay: 0.4 ms, depth: 0.3 ms, rate: 2 Hz, feedback: 80%, damping: 30%, reader: thiran4}
  line: {type: delay, time: 2 ms, feedback: 70%, mix: 40%, change: splice}
  tape: {type: echo, time: 30 ms, feedback: 60%, wow: 50%, low_cut: 100 Hz, saturation: 30%}
  spin: {type: leslie, drive: 30%, in: jet}
  wide: {type: chorus, voices: 5, tone: 5 kHz}
  up: {type: harmonizer, shift: 7 st, in: input}
  sum: {type: gain, level: -10 dB, in: [tape, wide, up]}
modulate:
  - {from: sweep, to: line.time, depth: 1.9 ms}
  - {from: sweep, to: jet.feedback, depth: 10%}
  - {from: touch, to: tape.tone, depth: -6 kHz}
midi:
  - {cc: 1, to: [line.time, tape.time], range: [3 ms, 90 ms]}
  - {cc: 2, to: [sweep.rate, jet.rate, spin.speed, wide.voices, strings.brightness, up.shift]}
  - {cc: 80, to: [jet.bypass, tape.freeze], switch: toggle}
"""
PLAYING = [
    on(0.0101, 40),
    on(0.05, 64),
    bend(0.1003, 0.7),
    cc(0.12, 1, 90),
    cc(0.125, 1, 20),
    on(0.2, 88),
    on(0.21, 70),
]
PLAYING += [cc(0.25, 2, 100), off(0.3, 64), cc(0.33, 80, 127), cc(0.4, 2, 30), cc(0.5, 80, 127)]


@pytest.mark.parametrize("block", [1, 17, 4096])
def test_the_block_size_does_not_matter(block):
    usual, other = (rtfd.render(rtfd.loads(RIG), noise(0.6, level=0.2), block=it, midi=PLAYING) for it in (128, block))
    assert rms(usual) > 0.02
    np.testing.assert_allclose(other, usual, rtol=0, atol=1e-6)


def test_an_event_lands_on_its_frame():
    patch = node(
        "delay", "midi: [{cc: 1, to: it.time, range: [0 ms, 1 ms]}]", time="0 ms", fade="0 ms", reader="linear"
    )
    x = noise(0.1)
    heard = rtfd.render(patch, x, midi=[cc(1001 / RATE, 1, 127)])[:, 0]
    np.testing.assert_array_equal(heard, np.concatenate([x[:1001], x[1001 - 48 : -48]]))


def test_modulations_add_at_every_sample():
    patch = rtfd.loads("""
        nodes: {a: {type: lfo, rate: 700 Hz}, b: {type: lfo, rate: 3 Hz, phase: 90 deg}, g: {type: gain, level: -12 dB}}
        modulate: [{from: a, to: g.level, depth: 6 dB}, {from: b, to: g.level, depth: -3 dB}]
    """)
    t = times(1)
    exact = -12 + 6 * np.sin(2 * np.pi * 700 * t) - 3 * np.cos(2 * np.pi * 3 * t)
    np.testing.assert_allclose(decibels(rtfd.render(patch, np.ones(RATE))[:, 0]), exact, atol=1e-4)


@pytest.mark.parametrize("block", [7, 128, 256])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 5, 6, 15, 16, 17, 40, 64])
def test_parallel_branches_are_summed_in_every_channel(channels, block):
    patch = rtfd.loads("""
        nodes:
          early: {type: delay, time: 10 samples}
          late: {type: delay, time: 25 samples, in: input}
          half: {type: gain, level: 50%, in: [early, late]}
        out: [half, input]
    """)
    x = noise(0.05, channels=channels, level=0.3)
    early, late = (np.pad(x, ((it, 0), (0, 0)))[: len(x)] for it in (10, 25))
    np.testing.assert_allclose(rtfd.render(patch, x, block=block), x + (early + late) / 2, atol=1e-6)


def test_mono_feeds_both_sides_of_a_sum():
    patch = rtfd.loads("{nodes: {left: {type: pan, position: -100%}}, out: [left, input]}")
    np.testing.assert_allclose(rtfd.render(patch, impulse(10, 0.25))[0], [0.25 + 0.25 * 2**0.5, 0.25], atol=1e-6)


@pytest.mark.parametrize("block", [1, 16, 128])
def test_samples_within_full_scale_pass_untouched_and_louder_ones_are_kept(block, caplog):
    x = np.float32([1, -1, 1e-30, 0.3, *noise(0.01)])
    np.testing.assert_array_equal(rtfd.render(rtfd.loads("nodes: {}"), x, block=block)[:, 0], x)
    assert not caplog.text
    np.testing.assert_array_equal(rtfd.render(rtfd.loads("nodes: {}"), 2 * x, block=block)[:, 0], 2 * x)
    assert "2 samples exceed full scale (peak +6.0 dB)" in caplog.text


@pytest.mark.parametrize("channels", [1, 2, 8])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_input_sample_is_silence_and_poisons_no_loop(bad, channels, caplog):
    patch, clean = node("delay", time="1 ms", feedback="90%"), noise(0.1, channels=channels, level=0.1)
    spoilt = clean.copy()
    clean[1000, -1], spoilt[1000, -1] = 0, bad
    np.testing.assert_array_equal(rtfd.render(patch, spoilt), rtfd.render(patch, clean))
    assert "NaN or infinite" in caplog.text


def test_the_sound_recovers_after_a_node_overflows(caplog):
    up, down = (
        ", ".join(f"{it}{n}: {{type: gain, level: {level} dB}}" for n in range(12))
        for it, level in (("u", 60), ("d", -60))
    )
    patch = rtfd.loads(f"nodes: {{{up}, loop: {{type: delay, time: 1 ms, feedback: 50%}}, {down}}}")
    x = sine(1000, 1, level=1e-3)
    x[4800] = 1e8
    heard = rtfd.render(patch, x)
    assert np.isfinite(heard).all()
    assert rms(heard[-4800:]) == pytest.approx(rms(x[-4800:]), rel=0.01)
    assert "The node 'u10' gave NaN or infinity" in caplog.text


@pytest.mark.parametrize("kind", ["delay", "flanger", "echo"])
def test_full_feedback_does_not_run_away(kind):
    time = {"depth": "0 ms", "delay": "10 ms"} if kind == "flanger" else {"time": "10 ms"}
    assert np.abs(rtfd.render(node(kind, feedback="100%", mix="100%", **time), sine(100, 20, level=1))).max() < 3


def test_a_tail_ends_in_zeros_without_passing_through_denormals():
    heard = rtfd.render(node("delay", time="1 ms", feedback="50%"), impulse(RATE // 4))
    assert np.abs(heard[heard != 0]).min() == pytest.approx(np.finfo(np.float32).tiny, rel=0.01, abs=0)
    assert np.float32(1e-38) / np.float32(100) > 0  # Python's own arithmetic is as it was.


@pytest.mark.parametrize("seconds", [0.02, 3])
def test_a_knob_on_a_level_has_no_steps(seconds):
    patch = node("gain", "midi: [{cc: 7, to: it.level, range: [-40 dB, 0 dB]}]", level="-40 dB")
    turn = [cc(0.5 + seconds * value / 127, 7, value) for value in range(128)]
    assert click(rtfd.render(patch, sine(220, 1 + seconds), midi=turn), skip=0.4) < -100
