"""Feedback between nodes."""

import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, cc, click, impulse, noise, rms, sine


def looped(settings, level="70%", more=""):
    nodes = f"line: {{type: delay, {settings}, in: [input, back]}}, back: {{type: gain, level: {level}}}"
    return rtfd.loads(f"nodes: {{wave: {{type: lfo, rate: 7 Hz}}, {nodes}}}\nout: line\n{more}")


def own(settings, level="70%", more=""):
    return rtfd.loads(
        f"nodes: {{wave: {{type: lfo, rate: 7 Hz}}, line: {{type: delay, {settings}, feedback: {level}}}}}\n{more}"
    )


@pytest.mark.parametrize("block", [1, 17, 128, 4096])
@pytest.mark.parametrize("reader", ["linear", "lagrange5", "allpass", "thiran4", "sinc32", "minimax8"])
@pytest.mark.parametrize("time", ["1 ms", "1.013 ms", "5.4 ms", "40 ms"])
def test_it_equals_the_delays_own_feedback(time, reader, block):
    """The input is loud enough for the limiter."""
    settings, x = f"time: {time}, reader: {reader}", noise(0.2, 44100, level=0.9)
    expected = rtfd.render(own(settings, "90%"), x, rate=44100)
    assert np.abs(expected).max() > 1.2
    np.testing.assert_allclose(rtfd.render(looped(settings, "90%"), x, rate=44100, block=block), expected, atol=1e-5)


@pytest.mark.parametrize("block", [1, 128, 4096])
@pytest.mark.parametrize("change", ["auto", "glide", "crossfade", "splice"])
def test_it_still_does_while_the_time_is_swept_and_turned(change, block):
    more = "modulate: {from: wave, to: line.time, depth: 0.9 ms}\nmidi: {cc: 1, to: line.time, range: [2 ms, 30 ms]}"
    settings, x = f"time: 20 ms, change: {change}", noise(0.6, level=0.2)
    midi = [cc(0.1003, 1, 0), cc(0.11, 1, 127), cc(0.3, 1, 3), cc(0.45, 1, 5)]
    expected = rtfd.render(own(settings, more=more), x, midi=midi)
    np.testing.assert_allclose(rtfd.render(looped(settings, more=more), x, midi=midi, block=block), expected, atol=1e-5)


def test_a_time_that_is_turned_too_short_stops_at_a_millisecond():
    patch = looped("time: 5 ms, fade: 0 ms", "50%", "midi: {cc: 1, to: line.time, range: [0 ms, 5 ms]}")
    x = noise(0.05, level=0.2)
    expected = signal.lfilter(np.arange(49) == 48, np.r_[1, np.zeros(47), -0.5], x)
    for block in (1, 100):
        np.testing.assert_allclose(rtfd.render(patch, x, midi=[cc(0, 1, 0)], block=block)[:, 0], expected, atol=1e-6)


def test_two_delays_and_a_sum_before_them_make_one_loop():
    patch = rtfd.loads("""
        nodes:
          sum: {type: gain, in: [input, back]}
          short: {type: delay, time: 10 samples}
          long: {type: delay, time: 90 samples}
          back: {type: gain, level: 50%}
        out: sum
    """)
    x = noise(0.1, level=0.2)
    np.testing.assert_allclose(
        rtfd.render(patch, x)[:, 0], signal.lfilter([1], np.r_[1, np.zeros(99), -0.5], x), atol=1e-6
    )


def test_a_stereo_node_makes_the_whole_loop_stereo():
    nodes = "line: {type: delay, time: 100 samples, in: [input, left]}, left: {type: pan, position: -100%}"
    heard = rtfd.render(rtfd.loads(f"{{nodes: {{{nodes}}}, out: line}}"), impulse(300, 0.25))
    np.testing.assert_allclose(heard[[100, 200]], [[0.25, 0.25], [0.25 * 2**0.5, 0]], atol=1e-6)


def test_what_enters_a_loop_does_not_lengthen_it():
    patch = rtfd.loads("""
        nodes:
          late: {type: drive, drive: 0%, tone: 20 kHz}
          sum: {type: gain, in: [late, line]}
          line: {type: delay, time: 100 samples}
        out: sum
    """)
    assert list(np.flatnonzero(rtfd.render(patch, impulse(300)))) == [31, 131, 231]


def test_each_repeat_of_a_shimmer_is_an_octave_higher_and_a_gain_cannot_run_away():
    nodes = "line: {type: delay, time: 400 ms, in: [input, back]}, up: {type: harmonizer, shift: 12 st, mix: 100%}"
    patch = rtfd.loads(f"{{nodes: {{{nodes}, back: {{type: gain, level: -6 dB}}}}, out: line}}")
    heard = rtfd.render(patch, sine(200, 0.3) * np.hanning(0.3 * RATE), tail=1.3)[:, 0].reshape(4, -1)
    assert [np.argmax(np.abs(np.fft.rfft(it))) / 0.4 for it in heard[1:]] == pytest.approx([200, 400, 800], abs=3)
    assert np.abs(rtfd.render(looped("time: 1 ms", "40 dB"), noise(1))).max() < 2.6


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mix: 50%", "cycle: line -> back -> line. A loop must pass through the 'in' of a delay whose mix is 100%"),
        ("time: 0.9 ms", "line.time: 0.9 ms is shorter than 1 ms"),
        ("time: 1 ms, reader: sinc128", "below the minimum of sinc128 with feedback"),
    ],
)
def test_a_loop_that_cannot_run_is_refused(line, message):
    with pytest.raises(rtfd.PatchError, match=message):
        looped(line)


def test_a_loop_is_closed_and_opened_while_it_plays_with_no_click_and_no_lost_echo(tmp_path):
    text = "nodes:\n  line: {type: delay, time: 70 ms, in: [input]}\n  back: {type: gain, level: 50%}\nout: line\n"
    (path := tmp_path / "it.yaml").write_text(text)
    host, x = OfflineHost(path), sine(200, 3, level=0.2) * np.minimum(np.hanning(3 * RATE) * 20, 1)
    heard = [host.play(x[:RATE])]
    host.edit(path, "[input]", "[input, back]")
    heard.append(host.play(x[RATE : 2 * RATE]))
    host.edit(path, "[input, back]", "[input]")
    heard.append(host.play(x[2 * RATE :]))
    assert click(np.concatenate(heard)) < -80
    levels = [rms(heard[1][:2400]), rms(heard[1][-2400:]), rms(heard[2][12000:14400])]
    assert levels == pytest.approx(np.array([1, 2, 1]) * 0.2 / 2**0.5, rel=0.01)
