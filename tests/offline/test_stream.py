import itertools
import threading

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import rtfd
from rtfd.patch.library import named_patches
from tests.support.sessions import set_list
from tests.support.signals import RATE, impulse, node, noise

LENGTHS = st.lists(st.sampled_from([0, 1, 128, 128, 128, 512, 2048, 2049]) | st.integers(0, 5000), max_size=25)
MESSAGES = st.one_of(
    st.tuples(st.sampled_from([0x90, 0x80]), st.sampled_from([45, 60]), st.just(90)),
    st.tuples(st.just(0xB0), st.sampled_from([1, 11, 33, 64, 80, 81, 82, 123]), st.sampled_from([0, 40, 127])),
    st.tuples(st.just(0xE0), st.just(0), st.integers(0, 127)),
    st.tuples(st.just(0xC0), st.integers(0, 2)),
)
SET_LIST = "setlist: [slapback, string, chorus]"
# Each controller stands for one call of `set`, so that `render` can make the same change on the same frame.
CHANGES = [("e.time", "7 ms"), ("e.time", "31.3 ms"), ("e.mix", "20%"), ("host.level", "-9 dB"), ("e.bypass", "on")]
WIRED = "nodes: {e: {type: echo, time: 20 ms}}\nmidi:\n" + "".join(
    f"  - {{cc: {70 + index}, to: {address}, range: [{value}, {value}]}}\n"
    for index, (address, value) in enumerate(CHANGES)
)


def in_blocks(stream, audio, size=128):
    return np.concatenate([stream.process(audio[start : start + size]) for start in range(0, len(audio), size)])


def gain_of(stream):
    """Once any change has settled."""
    return in_blocks(stream, np.full(RATE // 10, 0.125))[-1, 0] / 0.125


@given(
    patch=st.sampled_from([*named_patches(), *[SET_LIST] * 9]),
    rate=st.sampled_from([8000, 44100, 48000]),
    channels=st.integers(1, 2),
    dtype=st.sampled_from([np.float32, np.float64]),
    lengths=LENGTHS,
    messages=st.lists(st.tuples(st.integers(0, 24), MESSAGES), max_size=8),
)
@example(SET_LIST, 8000, 1, np.float32, [512] * 60, [(1, (0xC0, 1)), (8, (0xC0, 2)), (50, (0xC0, 0))])
def test_any_split_into_blocks_equals_a_render(patch, rate, channels, dtype, lengths, messages):
    show = rtfd.loads(patch) if ":" in patch else rtfd.load(patch)
    edges = np.cumsum([0, *lengths, 3000])
    audio = noise(edges[-1] / rate, rate, channels, level=0.2).astype(dtype)
    stream, blocks, midi = rtfd.Stream(show, rate, channels), [], []
    for index, (start, stop) in enumerate(itertools.pairwise(edges)):
        for message in [message for before, message in messages if before == index]:
            stream.send_midi(message)
            midi.append((start / rate, message))
        blocks.append(stream.process(audio[start:stop]))
    expected = rtfd.render(show, audio, rate=rate, midi=midi)
    np.testing.assert_allclose(np.concatenate(blocks), expected, rtol=0, atol=1e-6, strict=True)


@given(st.lists(st.tuples(st.integers(1, 3000), st.none() | st.integers(0, len(CHANGES) - 1)), max_size=12))
def test_set_acts_on_the_first_frame_of_the_next_block(steps):
    patch, audio = rtfd.loads(WIRED), noise(1, level=0.2)
    stream, blocks, midi, frame = rtfd.Stream(patch), [], [], 0
    for length, change in steps:
        blocks.append(stream.process(audio[frame : frame + length]))
        frame += length
        if change is not None:
            stream.set(*CHANGES[change])
            midi.append((frame / RATE, [0xB0, 70 + change, 127]))
    blocks.append(in_blocks(stream, audio[frame:]))
    np.testing.assert_allclose(np.concatenate(blocks), rtfd.render(patch, audio, midi=midi), rtol=0, atol=1e-6)


def test_an_echo_comes_in_a_later_block():
    output = in_blocks(rtfd.Stream(node("delay", time="300 samples")), impulse(1000))
    np.testing.assert_array_equal(output[:, 0], np.roll(impulse(1000), 300))


@pytest.mark.parametrize(
    ("audio", "expected"),
    [
        (np.array([16384, -32768], np.int16), [[0.5], [-1]]),
        (np.array([192, 128], np.uint8), [[0.5], [0]]),
        ([1, 0], [[1], [0]]),
        (np.array([0.5, 0.25], np.float16), [[0.5], [0.25]]),
        (np.array([[0.1, 0.2], [0.3, 0.4]], ">f4").T, [[0.1, 0.3], [0.2, 0.4]]),
        (np.array([[0.1, 0.2], [0.3, 0.4]], np.float32).T, [[0.1, 0.3], [0.2, 0.4]]),
        (np.array([0.1, 0.2, 0.3])[::-2], [[0.3], [0.1]]),
        (np.broadcast_to(np.float32(0.5), (3, 1)), [[0.5]] * 3),
        (np.array([0.5, 1e300, np.nan]), [[0.5], [0], [0]]),
        (np.zeros((0, 2)), np.zeros((0, 2))),
        ([], np.zeros((0, 1))),
    ],
)
@pytest.mark.filterwarnings("error")
def test_arrays_of_any_kind(audio, expected):
    stream = rtfd.Stream(node("gain"), channels=np.shape(expected)[1])
    for _ in range(3):  # The first call, the second and the rest go different ways.
        np.testing.assert_array_equal(stream.process(audio), np.float32(expected), strict=True)


def test_a_result_is_the_callers_own():
    stream, blocks = rtfd.Stream(node("gain")), noise(0.04).reshape(-1, 128)
    results = [stream.process(block) for block in blocks]
    del stream
    np.testing.assert_array_equal(np.ravel(results), noise(0.04))
    assert all(it.flags.writeable and it.flags.owndata for it in results)


@pytest.mark.parametrize("shape", [(128,), (128, 1), (128, 3), (2, 128), (2, 16), (128, 2, 1), ()])
def test_other_channels_are_refused_and_nothing_is_lost(shape):
    stream, audio = rtfd.Stream("echo", channels=2), noise(1, channels=2, level=0.2)
    first = in_blocks(stream, audio[:1280])
    with pytest.raises(rtfd.InputError, match=r"\(frames, channels\)"):
        stream.process(np.zeros(shape, np.float32))
    np.testing.assert_allclose([*first, *stream.process(audio[1280:])], rtfd.render("echo", audio), atol=1e-6)


def test_set_and_get():
    stream = rtfd.Stream(rtfd.loads("nodes: {g: {type: gain}}\nmidi: [{cc: 7, to: g.level, range: [0%, 25%]}]"))
    assert (stream.get("g.level"), stream.get("host.next"), gain_of(stream)) == ("0 dB", "false", 1)
    stream.set(" G.Level", "50%")
    for address, value, words in [("g.level", "99 dB", "out of range"), ("g.levl", "0 dB", "Did you mean 'g.level'")]:
        with pytest.raises(rtfd.InputError, match=words):
            stream.set(address, value)
    assert (stream.get("g.level"), gain_of(stream)) == ("50%", pytest.approx(0.5))
    stream.send_midi(b"\xb0\x07\x7f")
    assert (stream.get("g.level"), gain_of(stream)) == ("25%", pytest.approx(0.25))


def test_a_value_set_before_the_first_block_holds_from_its_first_frame():
    stream = rtfd.Stream(node("gain"))
    stream.set("it.level", "50%")
    stream.process([])
    stream.set("host.level", "50%")
    np.testing.assert_allclose(stream.process(np.ones(10)), 0.25, rtol=1e-6)


def test_a_time_beyond_the_line_builds_a_longer_one():
    stream = rtfd.Stream(node("delay"), 8000)
    in_blocks(stream, np.zeros(1000))
    stream.set("it.time", "3 s")
    in_blocks(stream, np.zeros(8000))
    assert np.flatnonzero(in_blocks(stream, impulse(25000))).tolist() == [24000]


@pytest.mark.parametrize("patch", ["tape-echo", "leslie", "string"])
def test_after_a_reset_it_sounds_as_new(patch):
    stream, audio, note = rtfd.Stream(patch), noise(0.5, level=0.2), [0x90, 60, 100]
    for message in ([0x90, 50, 100], [0xB0, 1, 127], [0xE0, 0, 100]):
        stream.send_midi(message)
    in_blocks(stream, audio[:9999])
    stream.reset()
    stream.send_midi(note)
    np.testing.assert_allclose(in_blocks(stream, audio), rtfd.render(patch, audio, midi=[(0, note)]), atol=1e-6)


def test_a_reset_keeps_what_was_set():
    stream = rtfd.Stream(node("delay", "midi: [{cc: 1, to: it.mix}]"))
    stream.process(noise(0.1))
    for address, value in [("it.max_time", "3 s"), ("it.time", "1/4"), ("tempo", 240), ("host.level", "50%")]:
        stream.set(address, value)
    stream.send_midi([0xB0, 1, 0])
    stream.reset()
    assert (stream.get("it.time"), stream.get("it.mix")) == ("1/4", "100%")
    np.testing.assert_allclose(in_blocks(stream, impulse(RATE))[:, 0], np.roll(impulse(RATE, 0.25), 12000), atol=1e-7)


def test_a_reset_keeps_a_value_that_a_patch_could_not_start_at():
    stream = rtfd.Stream(node("delay"))
    stream.set("it.time", "0 ms")  # The reader's minimum is 2 samples.
    stream.set("host.level", "50%")
    stream.reset()
    assert stream.get("it.time") == "0 ms"
    np.testing.assert_allclose(stream.process(impulse(4))[:, 0], [0, 0, 0.25, 0], atol=1e-7)


def test_a_set_list_changes_song_and_a_reset_goes_back_to_the_first(tmp_path):
    songs = [f"nodes: {{g: {{type: gain, level: {share}%}}}}" for share in (100, 50, 25)]
    stream = rtfd.Stream(set_list(tmp_path, *songs))
    stream.set("host.next")
    assert gain_of(stream) == pytest.approx(0.5)
    stream.send_midi([0xC0, 2])
    assert (stream.get("g.level"), gain_of(stream)) == ("25%", pytest.approx(0.25))
    stream.set("g.level", "10%")
    stream.set("host.level", "50%")
    stream.reset()
    assert gain_of(stream) == pytest.approx(0.5)
    stream.send_midi([0xC0, 2])
    assert gain_of(stream) == pytest.approx(0.05)


def test_half_of_a_14_bit_value_is_used_once_its_partner_is_overdue():
    stream = rtfd.Stream(node("gain", "midi: [{cc14: 1, to: it.level, range: [-12 dB, 0 dB], curve: linear}]"))
    stream.send_midi([0xB0, 1, 127])
    stream.send_midi([0xB0, 33, 127])
    assert gain_of(stream) == pytest.approx(1)
    stream.send_midi([0xB0, 1, 0])
    assert stream.get("it.level") == "0 dB"
    assert gain_of(stream) == pytest.approx(10 ** (-12 / 20), rel=2e-2)


def test_taps_are_timed_by_the_frames():
    stream = rtfd.Stream("echo")
    for _ in range(4):
        stream.set("host.tap")
        in_blocks(stream, np.zeros(round(0.6 * RATE)))
    assert float(stream.get("tempo").split()[0]) == pytest.approx(100)


def test_latency_is_in_seconds():
    assert rtfd.Stream(node("delay"), 8000).latency == 0
    assert rtfd.Stream(node("drive"), 3100).latency == 0.01


def test_each_kind_of_fault_is_told_once(caplog):
    stream = rtfd.Stream(node("gain"))
    in_blocks(stream, np.zeros(1000))
    for count, (sample, words) in enumerate([(np.nan, "NaN"), (2.0, "exceed full scale")], 1):
        in_blocks(stream, np.full(1280, sample))
        assert len(caplog.messages) == count
        assert words in caplog.messages[-1]
    stream.send_midi([0x90, 300])
    stream.send_midi("loud")
    assert caplog.messages[2:] == ["1 malformed MIDI messages were ignored."]


def test_threads_take_turns():
    """Each block comes back to the thread that gave it, whole, while another thread rebuilds the stream."""
    stream, wrong = rtfd.Stream(node("gain")), []

    def play(level):
        block = np.full(2000, level, np.float32)
        wrong.extend(level for _ in range(3000) if (stream.process(block) != level).any())
        wrong.append(None)

    threads = [threading.Thread(target=play, args=[level]) for level in (0.25, 0.5)]
    for thread in threads:
        thread.start()
    for _ in range(20):
        stream.set("it.level", "0 dB")
        stream.send_midi([0x90, 60, 100])
        stream.reset()
    for thread in threads:
        thread.join()
    assert wrong == [None, None]
