"""Parallel paths arrive together, and a patch states how late it is."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, click, decibels, impulse, noise, sine

CLEAN = "type: drive, drive: 0%, tone: 20 kHz"


def late(x, frames):
    return np.pad(x, (frames, 0))[: len(x)]


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_a_clean_drive_beside_the_input_is_flat(rate):
    heard = rtfd.render(rtfd.loads(f"{{nodes: {{d: {{{CLEAN}}}}}, out: [input, d]}}"), impulse(rate, 0.25), rate=rate)
    assert np.abs(decibels(np.abs(np.fft.rfft(heard[:, 0]))[50:8000] / 0.5)).max() < 0.01


@pytest.mark.parametrize(
    ("nodes", "out", "frames", "gain"),
    [
        (f"a: {{{CLEAN}}}, b: {{{CLEAN}}}", "[input, a, b]", 62, 3),
        (f"a: {{{CLEAN}}}, sum: {{type: gain, in: [a, input]}}, b: {{{CLEAN}}}", "[b, input]", 62, 3),
        (f"a: {{{CLEAN}, bypass: on}}", "[input, a]", 31, 2),
        (f"a: {{{CLEAN}, bypass: on}}, b: {{{CLEAN}, in: input}}", "[a, b]", 31, 2),
        ("a: {type: flanger, through_zero: on, delay: 2 ms, depth: 0 ms}", "[input, a]", 96, 2),
    ],
)
def test_every_path_waits_for_the_slowest(nodes, out, frames, gain):
    patch, x = rtfd.loads(f"{{nodes: {{{nodes}}}, out: {out}}}"), noise(0.05, level=0.2)
    np.testing.assert_allclose(rtfd.render(patch, x, block=17)[:, 0], gain * late(x, frames), atol=1e-6)
    assert rtfd.Stream(patch).latency == frames / RATE


def test_a_delay_that_is_the_effect_is_not_waited_for():
    patch, x = rtfd.loads("{nodes: {v: {type: vibrato, delay: 1 ms, depth: 0 ms}}, out: [input, v]}"), noise(0.05)
    np.testing.assert_allclose(rtfd.render(patch, x)[:, 0], x + late(x, 48), atol=1e-6)
    assert rtfd.Stream(patch).latency == 0


def test_a_bypass_with_no_path_beside_it_adds_no_delay():
    patch = rtfd.loads("{nodes: {d: {type: drive, bypass: on}, g: {type: gain}}, out: [d, g]}")
    np.testing.assert_array_equal(rtfd.render(patch, noise(0.05))[:, 0], 2 * noise(0.05))


@pytest.mark.parametrize("rate", [44100, 96000])
def test_the_leslie_says_when_its_sound_first_arrives(rate):
    patch = rtfd.loads("nodes: {l: {type: leslie, speed: stop, angle: 0 deg, balance: 100%, reflections: 0%}}")
    arrival = np.argmax(np.abs(rtfd.render(patch, impulse(1000), rate=rate)[:, 0]))
    assert rtfd.Stream(patch, rate).latency == pytest.approx(arrival / rate, abs=1 / rate)
    assert rtfd.Stream(patch, rate).latency == pytest.approx(0.00125, abs=1 / rate)


@pytest.mark.parametrize("edit", [("type: gain", CLEAN), ("[input, a]", "[input, a, b]")])
def test_an_edit_that_changes_a_latency_does_not_click(tmp_path, edit):
    (path := tmp_path / "it.yaml").write_text(f"nodes:\n  a: {{type: gain}}\n  b: {{{CLEAN}}}\nout: [input, a]\n")
    host, x = OfflineHost(path), sine(233, 2, level=0.2) * np.hanning(2 * RATE)
    before = host.play(x[: RATE + 77])
    host.edit(path, *edit)
    heard = np.concatenate([before, host.play(x[RATE + 77 :])])
    assert click(heard) < -80
    np.testing.assert_allclose(heard[-RATE // 2 :], rtfd.render(path, x)[-RATE // 2 :], atol=1e-6)
