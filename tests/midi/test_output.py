"""What `midi_out` sends, as a stream reports it."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import set_list
from tests.support.signals import RATE

SONG = """
nodes: {a: {type: gain}, b: {type: gain, level: -10 dB, bypass: true}}
midi:
  - {cc: 80, to: a.bypass, switch: toggle}
  - {note: 36, channel: 10, to: b.bypass, switch: toggle}
  - {cc: 11, to: b.level, range: [-20 dB, 20 dB]}
  - {cc: 82, to: host.snapshot, snapshot: solo}
  - {cc: 83, to: host.tap}
snapshots: {verse: {}, solo: {b.bypass: false}}
"""
MIRROR = "midi_out: [{port: pedal, mirror: true}]"
DOWN, UP = (0xB0, 80, 127), (0xB0, 80, 0)


def sent(stream, *messages, seconds=0.3):
    for message in messages:
        stream.send_midi(message)
    stream.process(np.zeros(round(seconds * RATE)))
    return [tuple(data) for _, _, data in stream.take_midi()]


def mirrored(text):
    stream = rtfd.Stream(rtfd.loads(f"{text}\n{MIRROR}"))
    return stream, sent(stream)


def test_every_control_is_sent_its_value_at_the_start_and_then_only_changes():
    stream, first = mirrored(SONG)
    assert first == [UP, (0x99, 36, 127), (0xB0, 11, 32), (0xB0, 82, 0)]
    assert sent(stream, DOWN, UP) == [DOWN]
    assert sent(stream, [0xC0, 1]) == [(0x99, 36, 0), (0xB0, 82, 127)]
    stream.set("b.level", "20 dB")
    assert stream.take_midi() == [(round(0.9 * RATE), "pedal", bytes([0xB0, 11, 127]))]
    assert sent(stream) == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("cc14: 1", [(0xB0, 1, 32), (0xB0, 33, 0)]),
        ("nrpn: 130", [(0xB0, 99, 1), (0xB0, 98, 2), (0xB0, 6, 32), (0xB0, 38, 0)]),
        ("bend: true", [(0xE0, 0, 32)]),
        ("pressure: true", []),
    ],
)
def test_a_fine_control_is_sent_both_bytes(source, expected):
    text = f"nodes: {{a: {{type: gain}}}}\nmidi: [{{{source}, to: a.level, range: [-4 dB, 12 dB]}}]"
    assert mirrored(text)[1] == expected


@pytest.mark.parametrize("delay", [0.002, 0.05, 0.2])
@pytest.mark.parametrize("switch", ["toggle", "trigger"])
def test_a_controller_that_echoes_starts_no_loop(switch, delay):
    stream = rtfd.Stream(rtfd.loads(SONG.replace("toggle", switch) + MIRROR))
    waiting, press = sent(stream, seconds=delay), [DOWN, UP] if switch == "toggle" else [DOWN]
    for expected in ("true", "false", "true"):
        waiting = sent(stream, *waiting, *press, seconds=delay)
        assert len(waiting) == 1
        waiting = sent(stream, *waiting)
        assert (waiting, stream.get("a.bypass"), stream.get("b.level")) == ([], expected, "-10 dB")


def test_a_quick_second_press_is_not_taken_for_an_echo():
    stream, _ = mirrored(SONG)
    for message in (DOWN, UP, DOWN, UP):
        sent(stream, message, seconds=0.06)
    assert stream.get("a.bypass") == "false"


@pytest.mark.parametrize("pause", [0, 0.003, 0.1])
@pytest.mark.parametrize(("node", "down", "up"), [("a", DOWN, UP), ("b", (0x99, 36, 127), (0x89, 36, 64))])
def test_a_press_just_after_its_lamp_was_lit_still_counts(node, down, up, pause):
    stream, states = rtfd.Stream(rtfd.loads(SONG + MIRROR)), []
    stream.set(f"{node}.bypass", True)
    for _ in range(6):
        sent(stream, down, seconds=pause)
        sent(stream, up, seconds=pause)
        states.append(stream.get(f"{node}.bypass"))
    assert states == ["false", "true"] * 3


def test_a_song_sends_its_messages_and_puts_out_the_lamps_that_it_does_not_use(tmp_path):
    amp = "nodes: {}\nmidi_out: [{port: amp, channel: 2, on_load: [{program: 12}, {cc: 20, value: 127}]}]"
    stream = rtfd.Stream(set_list(tmp_path, SONG, amp, extra=MIRROR))
    sent(stream)
    stream.send_midi([0xC0, 1])
    heard = [(port, tuple(data)) for _, port, data in stream.take_midi()]
    assert heard == [("amp", (0xC1, 12)), ("amp", (0xB1, 20, 127)), ("pedal", (0x99, 36, 0))]


@pytest.mark.parametrize("tempo", [120, 97.3])
def test_the_clock_is_within_half_a_frame_of_the_sound_for_ten_minutes(tempo):
    stream, frames = rtfd.Stream(rtfd.loads(f"tempo: {tempo}\nnodes: {{}}\nmidi_out: [{{clock: true}}]"), 8000), []
    for _ in range(60):
        stream.process(np.zeros(80_000, np.float32))
        frames += [frame for frame, port, data in stream.take_midi() if (port, data) == ("", b"\xf8")]
    assert len(frames) >= 240 * tempo - 1
    assert np.abs(frames - np.arange(len(frames)) * 8000 * 2.5 / tempo).max() <= 0.5001


def test_the_clock_follows_a_change_of_tempo_without_a_lost_or_double_tick():
    stream = rtfd.Stream(rtfd.loads("nodes: {}\nmidi_out: [{clock: true}]"))
    stream.process(np.zeros(10_500))
    stream.set("tempo", 60)
    stream.process(np.zeros(6000))
    assert [frame for frame, _, _ in stream.take_midi()] == [*range(0, 10_001, 1000), 11_500, 13_500, 15_500]
