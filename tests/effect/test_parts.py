"""What a per-sample effect is made of, against scipy and closed forms."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from tests.support.signals import RATE, cc, click, decibels, gain_at, impulse, node, noise, rms, sine, times


def late(x, frames):
    return np.pad(x, (frames, 0))[: len(x)]


def lagrange(delay, order):
    """By the textbook, as a causal filter."""
    first = int(delay) - order // 2
    taps = [np.prod([(delay - first - j) / (k - j) for j in range(order + 1) if j != k]) for k in range(order + 1)]
    return np.r_[np.zeros(first), taps]


@pytest.mark.parametrize("block", [1, 17, 4096])
@pytest.mark.parametrize(("rate", "delay"), [(48000, 240), (44100, 220.5)])
def test_the_comb_equals_lfilter_in_each_channel(examples, rate, delay, block):
    x = noise(0.3, rate, channels=3, level=0.2)
    expected = signal.lfilter([1], np.r_[1, -0.5 * lagrange(delay, 5)[1:]], x, axis=0)
    np.testing.assert_allclose(rtfd.render(node("comb"), x, rate=rate, block=block), expected, atol=1e-6)


def test_a_parameter_is_smoothed_mapped_modulated_and_bypassed_as_any_other(examples):
    patch = node("comb", "midi: [{cc: 1, to: it.feedback}, {cc: 2, to: it.bypass}]", feedback="0%", delay="2 ms")
    heard = rtfd.render(patch, sine(500, 1.5, level=0.005), midi=[cc(0.2003, 1, 127), cc(1.3, 2, 127)])[:, 0]
    assert click(heard, skip=0.1) < -80
    assert gain_at(heard[-16000:-10000], 500) == pytest.approx(0.5, rel=0.02)
    assert gain_at(heard[-4800:], 500) == pytest.approx(0.005, rel=0.001)
    wired = "nodes: {l: {type: lfo, rate: 3 Hz}, r: {type: ring_modulator, rate: 100 Hz, mix: 50%}}\n"
    heard = rtfd.render(rtfd.loads(wired + "modulate: {from: l, to: r.mix, depth: 50%}"), np.ones(RATE))[:, 0]
    mix = 0.5 + 0.5 * sine(3, 1, level=1)
    np.testing.assert_allclose(heard, 1 - mix + mix * sine(100, 1, level=1), atol=1e-6)


@pytest.mark.parametrize("reader", ['"lagrange3"', "reader"])
def test_a_swept_line_is_the_delay_nodes_with_any_reader(write_effect, reader):
    write_effect(f"""
        class Sweep(Effect):
            reader = reader_choice("lagrange3")
            line = Line("20 ms", {reader})
            wave = Oscillator()

            def sample(self, x):
                self.line.write(x)
                return self.line.read(480 + 96 * self.wave.sine(1 / self.sample_rate))
    """)
    x = noise(0.5)
    for name in ("lagrange3", "sinc32", "thiran4", "farrow5")[: 4 if reader == "reader" else 1]:
        expected = rtfd.delay(x, 480 + sine(1, 0.5, level=96), reader=name)
        np.testing.assert_allclose(rtfd.render(node("sweep", reader=name), x)[1:, 0], expected[1:], atol=2e-6)


@pytest.mark.parametrize("reader", ["lagrange5", "sinc32"])
def test_a_read_out_of_range_is_held_within_the_line(write_effect, reader):
    write_effect(f"""
        class Wild(Effect):
            case = count(0, 0, 9, "")
            delays = [-5.0, math.nan, -math.inf, 0.0, 1.0, 1.5, 1e30, math.inf]
            line = Line("100 samples", "{reader}")

            def sample(self, x):
                y = self.line.read(self.delays[self.case])
                self.line.write(x)
                return y
    """)
    x = noise(0.05)
    for case, expected in enumerate([*[late(x, 1)] * 5, (late(x, 1) + late(x, 2)) / 2, *[late(x, 100)] * 2]):
        np.testing.assert_allclose(rtfd.render(node("wild", case=case), x)[:, 0], expected, atol=1e-6)


def cookbook(kind, hertz, q, gain):
    """Bristow-Johnson's analogue prototypes, through the bilinear transform."""
    a = 10 ** (gain / 40)
    root, plain = a**0.5 / q, [1, 1 / q, 1]
    b, a = {
        "lowpass": ([1], plain),
        "bandpass": ([1 / q, 0], plain),
        "highpass": ([1, 0, 0], plain),
        "notch": ([1, 0, 1], plain),
        "allpass": ([1, -1 / q, 1], plain),
        "peak": ([1, a / q, 1], [1, 1 / (a * q), 1]),
        "low_shelf": (a * np.array([1, root, a]), [a, root, 1]),
        "high_shelf": (a * np.array([a, root, 1]), [1, root, a]),
        "pole_low": ([1], [1, 1]),
        "pole_high": ([1, 0], [1, 1]),
        "pole_all": ([-1, 1], [1, 1]),
    }[kind]
    return signal.bilinear(b, a, 0.5 / np.tan(np.pi * hertz / RATE))


def test_the_filters_are_the_cookbooks(write_effect):
    plain, with_gain = ["lowpass", "bandpass", "highpass", "notch", "allpass"], ["peak", "low_shelf", "high_shelf"]
    calls = {it: f"self.two.{it}(x, self.cutoff, 2.0)" for it in plain}
    calls |= {it: f"self.two.{it}(x, self.cutoff, -9.0, q=2.0)" for it in with_gain}
    calls |= {f"pole_{it}": f"self.one.{it}pass(x, self.cutoff)" for it in ("low", "high", "all")}
    branches = "".join(
        f"        if self.mode == {i}:\n            return {it}\n" for i, it in enumerate(calls.values())
    )
    write_effect(f"""
class Filters(Effect):
    mode = choice("lowpass", {tuple(calls)}, "")
    cutoff = quantity(RATE, "3 kHz", "20 Hz", "20 kHz", "")
    one, two = OnePole(), Biquad()

    def sample(self, x):
{branches}        return 0
""")
    for kind in calls:
        expected = signal.lfilter(*cookbook(kind, 3000, 2, -9), noise(0.1))
        np.testing.assert_allclose(rtfd.render(node("filters", mode=kind), noise(0.1))[:, 0], expected, atol=1e-6)


def test_the_waves(write_effect):
    write_effect("""
        class Waves(Effect):
            wave = Oscillator()

            def sample(self, x):
                it, rate = self.wave, 2 / self.sample_rate
                if self.channel < 2:
                    return it.triangle(rate) if self.channel else it.sine(rate) + it.sine(rate, ahead=0.25)
                return it.saw(rate) if self.channel == 2 else it.square(rate) if self.channel == 3 else it.random(rate)
    """)
    both, triangle, saw, square, wander = rtfd.render(node("waves"), np.zeros((RATE, 5))).T
    angle = 4 * np.pi * times(1)
    np.testing.assert_allclose(both, np.sin(angle) + np.cos(angle), atol=1e-6)
    np.testing.assert_allclose(triangle, signal.sawtooth(angle + np.pi / 2, 0.5), atol=1e-6)
    flat = np.abs(np.sin(angle)) > 0.2
    np.testing.assert_allclose(saw[flat], signal.sawtooth(angle + np.pi)[flat] / 0.95, atol=1e-6)
    np.testing.assert_allclose(square[flat], signal.square(angle)[flat], atol=1e-6)
    assert np.ptp(wander) > 0.3 > 1000 * np.abs(np.diff(wander)).max() > 0


def test_state_lists_and_prepare_and_a_panic_that_puts_them_back(write_effect):
    write_effect("""
        def dot(taps, past, newest):
            total = 0.0
            for k in range(len(taps)):
                total += taps[k] * past[newest - k]
            return total

        class _Base(Effect):
            frames: int = 0

        class FIRFilter(_Base):
            taps: list[float] = [0.0] * 3
            past: list[float] = [0.0] * 4
            gain = 0

            def prepare(self):
                self.gain = self.sample_rate / 96000
                for k, tap in enumerate([1, -2, 0.5]):
                    self.taps[k] = tap

            def sample(self, x):
                self.frames += 1
                self.past[self.frames] = x
                self.taps[0] = 0.0 if x > 0.9 else self.taps[0]
                return self.gain * dot(self.taps, self.past, self.frames)
    """)
    x = noise(0.5)
    x[4000] = 1
    heard = rtfd.render(node("fir_filter", "midi: {cc: 9, to: host.panic}"), x, midi=[cc(0.2, 9, 127)])[:, 0]
    for span, first in ((slice(4000), 0.5), (slice(4000, 9600), 0), (slice(-4800, None), 0.5)):
        np.testing.assert_allclose(heard[span], signal.lfilter([first, -1, 0.25], 1, x)[span], atol=1e-6)


def test_the_stereo_example_sends_each_repeat_to_the_other_side(examples):
    x = np.outer(sine(300, 0.1, level=0.01) * np.hanning(4800), [1, 0])
    heard = rtfd.render(node("drifting_echo"), x, tail=0.8).reshape(3, -1, 2)
    levels = np.array([[rms(it[:, side]) for side in (0, 1)] for it in heard]) / rms(heard[0, :, 0])
    np.testing.assert_allclose(levels, [[1, 0], [0.5, 0], [0, 0.25]], atol=0.003)
    assert rtfd.render(node("drifting_echo"), x[:, 0]).shape == (4800, 2)


def test_a_sidechain_is_the_input_unless_it_is_wired_and_is_aligned_with_it(examples, write_effect):
    ducked = "nodes:\n  quiet: {type: gain, level: -20 dB}\n  it: {type: ducker, threshold: -20 dB%s}"
    for wiring, level in (("", -26.02), (", sidechain: input", -40.83), (", sidechain: []", -20)):
        assert decibels(rtfd.render(rtfd.loads(ducked % wiring), np.ones(RATE))[-1, 0]) == pytest.approx(
            level, abs=0.01
        )
    write_effect("""
        class Late(Effect):
            latency = 7
            line = Line("7 samples")

            def sample(self, left, right, sidechain):
                self.line.write(left - sidechain)
                return self.line.read(7), left
    """)
    patch = rtfd.loads("nodes: {d: {type: drive, drive: 0%, tone: 20 kHz}, it: {type: late, sidechain: input}}")
    np.testing.assert_allclose(rtfd.render(patch, noise(0.1)), np.outer(late(noise(0.1), 31), [0, 1]), atol=1e-7)
    assert rtfd.Stream(patch).latency == 38 / RATE


SAMPLER = """
    class Sampler(Effect):
        sound = audio_file("What is played")
        play = action("Start it")
        position: int = 1 << 40

        def sample(self, x):
            self.position = 0 if self.play else self.position + 1
            return self.sound[self.position] if self.position < len(self.sound) else 0.0
"""


def test_an_action_fires_on_its_frame_and_a_file_is_found_from_the_patch(write_effect, tmp_path):
    write_effect(SAMPLER)
    soundfile.write(tmp_path / "a hit.wav", noise(0.01, channels=2), RATE, "FLOAT")
    soundfile.write(tmp_path / "low.flac", sine(1000, 0.2, 22050), 22050)
    (tmp_path / "it.yaml").write_text("nodes: {s: {type: sampler, sound: A Hit.wav}}\nmidi: {cc: 1, to: s.play}")
    heard = rtfd.render(tmp_path / "it.yaml", np.zeros((2000, 2)), midi=[cc(1001 / RATE, 1, 127)])
    np.testing.assert_array_equal(heard, np.pad(noise(0.01, channels=2), ((1001, 519), (0, 0))))
    stream = rtfd.Stream(tmp_path / "it.yaml")
    stream.process(impulse(100))
    stream.set("s.sound", "low.flac")
    stream.set("s.play")
    assert stream.get("s.sound") == "low.flac"
    np.testing.assert_allclose(stream.process(np.zeros(9000))[4000:, 0], sine(1000, 1)[4000:9000], atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "s.sound: needs a file"),
        (", sound: none.wav", "s.sound: .*none.wav: cannot be"),
        (", sound: empty.wav", "s.sound: .*empty.wav: holds no sound"),
        (", sound: [a, b]", "s.sound: must be one value"),
        (", sound: one.wav, play: on", "has no 'play'"),
    ],
)
def test_a_wrong_file_or_a_written_action_is_refused_on_its_line(write_effect, tmp_path, settings, message):
    write_effect(SAMPLER)
    soundfile.write(tmp_path / "empty.wav", [], RATE)
    soundfile.write(tmp_path / "one.wav", [0.5], RATE)
    (tmp_path / "it.yaml").write_text(f"nodes:\n  s: {{type: sampler{settings}}}")
    with pytest.raises(rtfd.PatchError, match=f"it.yaml:2: .*{message}"):
        rtfd.load(tmp_path / "it.yaml")
