"""The compressor, the gate and the limiter."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, cc, click, decibels, gain_at, node, noise, rms, sine, times


def heard(patch, audio, rate=RATE, **options):
    """Without the latency that the patch declares."""
    late = round(rtfd.Stream(patch, rate=rate).latency * rate)
    return np.squeeze(rtfd.render(patch, audio, rate=rate, tail=0.05, **options)[late : late + len(audio)])


def curve(level, threshold, ratio, knee):
    """Giannoulis, Massberg and Reiss's soft knee."""
    if 2 * (level - threshold) <= -knee:
        return level
    if 2 * (level - threshold) >= knee:
        return threshold + (level - threshold) / ratio
    return level + (1 / ratio - 1) * (level - threshold + knee / 2) ** 2 / (2 * knee)


@pytest.mark.parametrize("hertz", [30, 82.4, 997, 10000])
@pytest.mark.parametrize(("ratio", "knee", "attack", "release"), [(2, 0, 1, 20), (4, 12, 30, 50), (20, 6, 0, 100)])
def test_the_compressors_curve(hertz, ratio, knee, attack, release):
    moves = {"attack": f"{attack} ms", "release": f"{release} ms"}
    patch = node("compressor", threshold="-24 dB", ratio=ratio, knee=f"{knee} dB", level="3 dB", **moves)
    for level in (-40, -27, -24, -22, -12, -1):
        output = heard(patch, sine(hertz, 1, level=10 ** (level / 20)))[RATE // 2 :]
        assert decibels(gain_at(output, hertz)) == pytest.approx(curve(level, -24, ratio, knee) + 3, abs=0.05)
        assert gain_at(output, 3 * hertz) < 1e-3 * gain_at(output, hertz)


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("hertz", [0, 2000])
@pytest.mark.parametrize(("attack", "release"), [(3, 20), (10, 150), (100, 30), (5, 1000)])
def test_the_compressors_times(attack, release, hertz, rate):
    t = times(3, rate)
    dry = np.cos(2 * np.pi * hertz * t) * np.where((t >= 0.5) & (t < 1.5), 0.5, 0.01)
    patch = node("compressor", threshold="-26 dB", ratio=4, knee="0 dB", attack=f"{attack} ms", release=f"{release} ms")
    clear = np.abs(dry) > 1e-3
    share = -decibels(heard(patch, dry, rate)[clear] / dry[clear]) / (0.75 * (26 + decibels(0.5)))
    t = t[clear]
    assert 1000 * (t[share > 1 - 1 / np.e][0] - 0.5) == pytest.approx(attack, rel=0.05)
    assert 1000 * (t[share > 1 / np.e][-1] - 1.5) == pytest.approx(release, rel=0.05)


def test_a_compressor_mixes_in_the_dry_sound():
    output = heard(node("compressor", threshold="-26 dB", ratio=2, mix="25%"), sine(440, 1, level=10**-0.3))
    assert gain_at(output[RATE // 2 :], 440) == pytest.approx(0.75 * 10**-0.3 + 0.25 * 10**-0.8, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "gains"), [("compressor, threshold: -26 dB, ratio: 2", (1, 10**-0.5)), ("gate", (0, 1))]
)
def test_a_sidechain_is_obeyed_and_not_heard(kind, gains):
    patch = rtfd.loads(f"""
        nodes:
          key: {{type: channel, number: 2}}
          sound: {{type: channel, number: 1, in: input}}
          it: {{type: {kind}, sidechain: key}}
    """)
    dry = np.column_stack([sine(440, 2), sine(1000, 2, level=10**-0.3) * (times(2) > 1)])
    output = rtfd.render(patch, dry)[:, 0]
    for part, gain in zip((slice(RATE // 2, RATE), slice(-RATE // 2, None)), gains, strict=True):
        np.testing.assert_allclose(output[part], dry[part, 0] * gain, atol=1e-3)


@pytest.mark.parametrize("kind", ["compressor", "gate, threshold: -20 dB", "limiter, ceiling: -12 dB"])
@pytest.mark.parametrize("loud", [0, 1])
def test_the_quiet_side_gets_the_loud_sides_gain(kind, loud):
    dry = np.full((RATE, 2), 0.01)
    dry[:, loud] = np.where(times(1) % 0.5 < 0.1, 0.9, 0.02)
    gains = heard(node(kind), dry) / dry
    assert np.ptp(gains[:, loud]) > 0.5
    np.testing.assert_allclose(gains[:, 0], gains[:, 1], atol=1e-6)


def gate_gains(key, **values):
    """Heard on a second channel, too faint to open it."""
    return heard(node("gate", **values), np.column_stack([key, np.full(len(key), 1e-6)]))[:, 1] / 1e-6


def openings(gains):
    return np.count_nonzero(np.diff((gains > 0.5).astype(int)) == 1)


def test_a_note_that_beats_as_it_dies_opens_the_gate_once():
    t = times(4)
    note = sine(82.4, 4, level=0.1) * 10 ** (-0.75 * t) * (1 + 0.3 * np.sin(2 * np.pi * 4 * t)) + noise(4, level=2e-4)
    gains = gate_gains(note, hold="0 ms", release="10 ms")
    assert (openings(gains), gains[-1]) == (1, 0)
    assert openings(gate_gains(note, hold="0 ms", release="10 ms", hysteresis="0 dB")) > 1


def test_the_lowest_note_does_not_flutter_an_open_gate():
    dry = sine(21, 1, level=0.0102)
    output = heard(node("gate", threshold="-40 dB", hysteresis="0 dB", hold="0 ms", release="0 ms"), dry)
    np.testing.assert_array_equal(output[RATE // 10 :], dry[RATE // 10 :].astype(np.float32))


def test_the_gate_opens_at_its_threshold_and_shuts_lower():
    level = -60 + 30 * (1 - np.abs(times(6) / 3 - 1))
    is_open = gate_gains(10 ** (level / 20), threshold="-40 dB", hysteresis="9 dB", hold="25 ms", release="1 ms") > 0.5
    assert level[is_open][[0, -1]] == pytest.approx([-40, -49.25], abs=0.05)


def test_the_gates_times_and_floor():
    t = times(2)
    gains = gate_gains(0.5 * (t < 0.5), attack="10 ms", hold="200 ms", release="500 ms")
    moments = t[gains > 0.9][0], t[gains > 0.99][-1] - 0.5, t[gains > 1e-3][-1] - 0.7
    assert moments == pytest.approx((0.01, 0.2, 0.5), rel=0.03)
    assert gate_gains(0.5 * (t < 0.5), floor="-20 dB")[-1] == pytest.approx(0.1, rel=1e-4)


def test_the_gate_opens_and_shuts_on_a_tone_without_a_click():
    patch = node("gate", "midi: [{cc: 20, to: it.threshold, range: [0 dB, -40 dB]}]", threshold="0 dB")
    output = heard(patch, sine(223.6, 2), midi=[cc(0.2, 20, 127), cc(0.6, 20, 0), cc(0.71, 20, 127), cc(1.1, 20, 0)])
    assert np.abs(output[-1000:]).max() == 0
    assert click(output) < -70


def hard_sounds(rate):
    rng, frames = np.random.default_rng(1), rate // 2
    yield rng.normal(0, 3, (frames, 2))
    yield np.clip(rng.standard_cauchy((frames, 2)) ** 3, -1e9, 1e9)
    yield (rng.random((frames, 2)) < 0.001) * rng.uniform(-50, 50, (frames, 2))
    yield np.outer(np.geomspace(1e-3, 1e4, frames) * (-1) ** np.arange(frames), [1, 0])
    yield np.outer(np.geomspace(1e4, 1e-3, frames), [0, -1])


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
@pytest.mark.parametrize(("ceiling", "release"), [(0, "1 ms"), (-1, "80 ms"), (-60, "1 ms")])
def test_nothing_passes_the_ceiling(ceiling, release, rate):
    for dry in hard_sounds(rate):
        output = heard(node("limiter", ceiling=f"{ceiling} dB", release=release), dry, rate, block=61)
        assert 0.99 < float(np.abs(output).max()) / 10 ** (ceiling / 20) <= 1


@pytest.mark.parametrize("frames", [7, 100, 1500])
def test_each_sample_is_under_the_ceiling_that_it_came_in_with(frames):
    for dry in hard_sounds(RATE):
        stream, pieces = rtfd.Stream(node("limiter", release="1 ms"), channels=2), []
        blocks = np.split(dry, range(frames, len(dry), frames))[:300]
        ceilings = np.random.default_rng(0).integers(-60, 1, len(blocks))
        for block, ceiling in zip(blocks, ceilings, strict=True):
            stream.set("it.ceiling", f"{ceiling} dB")
            pieces.append(stream.process(block))
        sizes = np.abs(np.concatenate(pieces)).max(axis=1)[round(stream.latency * RATE) :]
        assert 0 < (sizes / np.repeat(10 ** (ceilings / 20), frames)[: len(sizes)]).max() <= 1


def test_nothing_passes_a_modulated_ceiling():
    wiring = "  wave: {type: lfo, rate: 170 Hz}\nmodulate: [{from: wave, to: it.ceiling, depth: 10 dB}]"
    output = heard(node("limiter", wiring, ceiling="-12 dB", release="1 ms"), np.full(RATE // 2, 3.0))
    assert 0.9 < (output / 10 ** ((sine(170, 0.5, level=10) - 12) / 20)).max() <= 1


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_under_the_ceiling_the_limiter_is_only_as_late_as_it_says(rate):
    patch, dry = node("limiter"), noise(0.2, rate, 2, level=0.89)
    assert rtfd.Stream(patch, rate=rate).latency == pytest.approx(0.0015, abs=1 / rate)
    np.testing.assert_array_equal(heard(patch, dry, rate), dry)


@pytest.mark.parametrize("hertz", [20, 82.4, 1000])
def test_a_limited_tone_is_only_turned_down(hertz):
    dry = sine(hertz, 1)
    output = heard(node("limiter", gain="18 dB", release="1 ms"), dry)
    assert rms((output - dry * 2 * 10**-0.05)[RATE // 2 : -RATE // 10]) < 1e-4


def test_the_limiter_recovers_in_its_release_time():
    t = times(3)
    dry = np.where(t < 0.5, 1.0, 0.1)
    gains = heard(node("limiter", ceiling="-12 dB", release="400 ms"), dry) / dry
    assert (1 - gains[round(1.4 * RATE)]) / (1 - gains[RATE]) == pytest.approx(1 / np.e, rel=0.01)


@pytest.mark.parametrize("kind", ["gate", "compressor"])
def test_it_hears_every_channel_of_a_sidechain_that_an_edit_has_widened(kind, tmp_path):
    path = tmp_path / "song.yaml"
    text = "nodes:\n  key: {type: pan, position: 100%}\n  it: {type: KIND, in: input, sidechain: []}\n"
    path.write_text(text.replace("KIND", kind))
    host, tone = OfflineHost(path), sine(440, 1)
    unheard = host.play(tone)
    host.edit(path, "sidechain: []", "sidechain: key")
    heard, fresh = host.play(tone), rtfd.render(path, tone)
    assert np.abs(unheard - fresh)[-1000:].max() > 0.1
    np.testing.assert_allclose(heard[-1000:], fresh[-1000:], atol=1e-3)
    assert len(host.session.song.graph.instances["it"].node.side.channels) == 2
