"""The convolver, against scipy's convolution."""

import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from rtfd.common import limits
from rtfd.offline.render import Renderer
from rtfd.patch.describe import describe_nodes
from tests.support.data import DATA, needs_data
from tests.support.responses import response, written_response
from tests.support.signals import RATE, cc, decibels, impulse, node, noise, rms

REAL = ["cabinet-4x12-greenback.wav", "room-studio.wav", "hall-jack-lyons.wav"]


def exact(audio, taps):
    return signal.fftconvolve(np.float64(audio).reshape(len(audio), -1), np.float64(taps), axes=0)


def error(heard, wanted):
    assert heard.shape[1] == wanted.shape[1]
    return decibels(np.abs(heard - wanted[: len(heard)]).max() / np.abs(wanted).max())


def raw(file, **values):
    return node("convolver", file=file, normalize="off", **values)


def gains(patch, hertz, rate, seconds=0.3):
    heard = rtfd.render(patch, impulse(int(seconds * rate), 0.01), rate=rate)[:, 0] / 0.01
    return decibels(np.abs(signal.freqz(heard, worN=np.float64(hertz), fs=rate)[1]))


@pytest.mark.parametrize("block", [1, 2, 17, 64, 127, 128, 333, 1000])
def test_three_seconds_are_exact_at_any_block_size(block):
    audio = noise(3.5, level=0.25)
    heard = rtfd.render(raw(written_response(3 * RATE)), audio, block=block)
    assert error(heard, exact(audio, response(3 * RATE))) < -120


@pytest.mark.parametrize("taps", [1, 2, 128, 129, 192, 193, 3200, 3201, 25_600, 25_601, 204_800, 204_801, 30 * RATE])
def test_every_tap_is_heard_on_both_sides_of_each_change_of_scheme(taps):
    audio = np.pad(noise(0.05, level=0.25), (0, taps))
    heard = rtfd.render(raw(written_response(taps)), audio, block=100)
    assert error(heard[:-1], exact(audio, response(taps))) < -120


@pytest.mark.parametrize(("channels", "sides"), [(1, 2), (2, 1), (2, 2), (5, 1)])
def test_channels(channels, sides):
    audio = noise(0.3, channels=channels, level=0.25)
    heard = rtfd.render(raw(written_response(5000, sides)), audio)
    assert error(heard, exact(audio, response(5000, sides))) < -120


@needs_data
@pytest.mark.parametrize("name", REAL)
def test_real_responses_are_exact_and_normalize_keeps_the_loudness(name):
    path, audio = DATA / "responses" / name, noise(3, level=0.01)
    assert error(rtfd.render(raw(path), audio), exact(audio, soundfile.read(path, always_2d=True)[0])) < -120
    hertz = np.fft.rfftfreq(8 * RATE, 1 / RATE).clip(1)
    pink = np.fft.irfft(np.fft.rfft(noise(8)) * (hertz > 80) * (hertz < 5000) / np.sqrt(hertz))
    assert abs(decibels(rms(rtfd.render(node("convolver", file=path), pink)) / rms(pink))) < 0.7


@pytest.mark.parametrize("normalize", ["on", "off"])
@pytest.mark.parametrize(("own_rate", "rate"), [(44100, 48000), (48000, 44100), (48000, 96000), (96000, 44100)])
def test_the_tone_and_the_level_are_the_same_at_another_rate(tmp_path, own_rate, rate, normalize):
    taps, hertz = [0.8, 0.5, 0.1, -0.1], [50, 1000, 4000, 10_000]  # It starts at once, and ends abruptly.
    soundfile.write(tmp_path / "sharp.flac", taps, own_rate)
    wanted = decibels(np.abs(signal.freqz(taps, worN=np.float64(hertz), fs=own_rate)[1]))
    heard = gains(node("convolver", file=tmp_path / "sharp.flac", normalize=normalize), hertz, rate)
    # With no latency, such a start cannot be band-limited exactly, and that shows in the treble.
    assert np.all(np.abs(heard - wanted + wanted[1] * (normalize == "on")) < [0.1, 0.1, 0.1, 0.5])


def test_a_response_with_only_treble_is_not_turned_up_to_a_blast(tmp_path):
    soundfile.write(tmp_path / "hiss.wav", signal.firwin(255, 10_000, pass_zero=False, fs=RATE), RATE, "FLOAT")
    assert 0 < gains(node("convolver", file=tmp_path / "hiss.wav"), [15_000], RATE) < 10


@pytest.mark.parametrize(("rate", "values"), [(44100, {}), (96000, {"file": "auto"})])
def test_with_no_file_it_is_a_cabinet(rate, values):
    rumble, body, presence, fizz = gains(node("convolver", **values), [40, 120, 2400, 10_000], rate)
    assert max(abs(body), abs(presence)) < 5 and rumble < -12 and fizz < -25


def test_mix_and_level_and_no_latency():
    audio, patch = noise(0.1, level=0.25), raw(written_response(300), mix="25%", level="-20 dB")
    wanted = 0.75 * audio[:, None] + 0.025 * exact(audio, response(300))[: len(audio)]
    assert error(rtfd.render(patch, audio), wanted) < -120
    assert rtfd.Stream(patch, RATE).latency == 0


def test_the_tail_outlasts_a_long_silence_within_the_response(tmp_path):
    soundfile.write(tmp_path / "late.wav", impulse(4 * RATE) + impulse(4 * RATE)[::-1], RATE)
    heard = rtfd.render(raw(tmp_path / "late.wav"), impulse(100), tail=None)
    assert heard[4 * RATE - 1, 0] == pytest.approx(0.25, abs=1e-5)


def test_after_a_panic_it_is_empty_and_exact():
    first, later = noise(0.2, level=0.25), noise(1, level=0.25, seed=1)
    audio = np.concatenate([first, np.zeros(RATE - len(first)), later])
    patch = node("convolver", "midi: {cc: 9, to: host.panic}", file=written_response(RATE), normalize="off")
    heard = rtfd.render(patch, audio, midi=[cc(0.2513, 9, 127)])
    assert error(heard[RATE:], exact(later, response(RATE))) < -120


@pytest.mark.parametrize("block", [32, 100, 128])
def test_the_work_is_shared_evenly_among_blocks(block):
    """By the stages' own account. `scripts/bench convolver` times it."""
    renderer = Renderer(raw(written_response(3 * RATE)), RATE, 1, block, None)
    stages, totals = renderer.session.song.graph.instances["it"].node.convolutions[0].stages, []
    for count in range(1, 10_000 // block):
        renderer.process(noise(block / RATE, channels=1), np.empty((block, 1), np.float32))
        totals.append(sum(count * block // it.size * it.round_cost + it.spent for it in stages.items))
    assert np.diff(totals).max() < 1.6 * np.diff(totals).mean()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot be read as audio.*Check the path"),
        (b"", "is empty"),
        (b"not audio at all", "cannot be read as audio"),
        (np.zeros(0), "is empty"),
        (np.zeros(9000), "is silent"),
        (np.array([np.nan, np.inf, 0]), "is silent"),
        (np.ones((10, 4)), "4 channels.*mono or a stereo"),
        (np.ones(30_001), r"30\.001 s.*30 s.*Cut it"),
    ],
)
def test_a_bad_file_is_refused_when_the_patch_is_loaded(tmp_path, content, words):
    if isinstance(content, bytes):
        (tmp_path / "bad.wav").write_bytes(content)
    elif content is not None:
        soundfile.write(tmp_path / "bad.wav", content, 1000, "FLOAT")
    (tmp_path / "song.yaml").write_text("nodes:\n  room:\n    type: convolver\n    file: bad.wav\n")
    with pytest.raises(rtfd.PatchError, match=rf"song\.yaml:4: room\.file: .*bad\.wav: .*{words}"):
        rtfd.load(tmp_path / "song.yaml")


def test_its_memory_is_declared_and_counts_toward_the_limit(monkeypatch):
    patch = raw(written_response(10 * RATE, 2))
    declared = describe_nodes(patch, RATE, 2)["it"].traits.size_in_bytes
    Renderer(raw(written_response(300)), RATE, 2, 128, None)  # The code is loaded first.
    tracemalloc.start()
    renderer = Renderer(patch, RATE, 2, 128, None)
    taken = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert renderer.channels == 2 and taken == pytest.approx(declared, rel=0.15)
    monkeypatch.setattr(limits, "DELAY_BYTES", declared - 1)
    with pytest.raises(rtfd.PatchError, match="the limit"):
        rtfd.render(patch, noise(0.01, channels=2))
