"""Every kind of control, heard as the level of a gain."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtfd
from tests.support.sessions import OfflineHost, levels, set_list
from tests.support.signals import RATE, cc, impulse, node

CC = 0xB0
KNOB = "range: [-63.5 dB, 0 dB]"  # half a decibel to a step
PAIR = "range: [-20 dB, -10 dB]"


def gain(*mappings, level="-3 dB", extra=""):
    entries = ", ".join(f"{{to: it.level, {it}}}" for it in mappings)
    return node("gain", f"midi: [{entries}]\n{extra}", level=level)


def knob(*values, number=7):
    return [[CC, number, value] for value in values]


def nrpn(number):
    return [CC, 99, number >> 7], [CC, 98, number & 127]


@pytest.mark.parametrize(
    ("mapping", "steps", "expected"),
    [
        (f"cc: 7, {KNOB}", [[CC, 8, 0], *knob(0, 100), [CC + 9, 7, 127]], [-3, -63.5, -13.5, 0]),
        ("cc: 7, range: [0 dB, -63.5 dB]", knob(0, 100, 127), [0, -50, -63.5]),
        (f"cc: 7, channel: 16, {KNOB}", [[CC, 7, 0], [CC + 15, 7, 107]], [-3, -10]),
        (f"note: C4, {KNOB}", [[0x90, 60, 87], [0x80, 60, 9], [0x90, 61, 1]], [-20, -20, -20]),
        (f"bend: true, {PAIR}", [[0xE0, 0, 0], [0xE0, 0, 32], [0xE0, 0, 64], [0xE0, 127, 127]], [-20, -17.5, -15, -10]),
        (f"pressure: true, {KNOB}", [[0xD0, 107], [0xA0, 60, 87]], [-10, -20]),
        (f"cc14: 7, {PAIR}", [([CC, 7, 32], [CC, 39, 0]), [CC, 39, 127], [CC, 7, 64]], [-17.5, -17.42, -15]),
        (f"cc14: 7, {PAIR}", knob(0, 64, 127), [-20, -15, -10]),
        (f"nrpn: 300, {PAIR}", [(*nrpn(300), [CC, 6, 32], [CC, 38, 127]), [CC, 6, 64]], [-17.42, -15]),
        (f"nrpn: 300, {PAIR}", [(*nrpn(301), [CC, 6, 0]), ([CC, 98, 44], [CC, 6, 0])], [-3, -20]),
        (f"nrpn: 0, {PAIR}", [(*nrpn(0), [CC, 6, 0]), ([CC, 101, 0], [CC, 100, 0], [CC, 6, 64])], [-20, -20]),
        (f"nrpn: 1, {PAIR}", [(*nrpn(1), [CC, 6, 0]), tuple(knob(*[0] * 164, number=96))], [-20, -19.9]),
        (f"cc: 7, {PAIR}, switch: momentary", knob(64, 63, 127, 0, 0), [-10, -20, -10, -20, -20]),
        (f"cc: 7, {PAIR}, switch: toggle", knob(127, 0, 70, 127, 0), [-20, -20, -10, -10, -10]),
        (f"cc: 7, {PAIR}, switch: toggle", knob(127, 127, 127), [-20, -10, -20]),
        (f"cc: 7, {PAIR}, switch: trigger", knob(127, 0, 0, 5), [-20, -10, -20, -10]),
        (f"note: 9, {PAIR}, switch: momentary", [[0x90, 9, 1], [0x90, 9, 0]], [-10, -20]),
        (f"note: 9, {PAIR}, switch: toggle", [[0x90, 9, 1], [0x80, 9, 99], [0x90, 9, 1]], [-20, -20, -10]),
    ],
)
def test_a_control_gives_the_values_of_its_range(mapping, steps, expected):
    assert levels(gain(mapping), *steps) == expected


@pytest.mark.parametrize(
    ("curve", "milliseconds"),
    [
        ("", 110),
        (", curve: linear", 110),
        (", curve: log", 10 * 41**0.25),
        (", curve: exp", 35),
        (", curve: smooth", 72.5),
    ],
)
def test_a_quarter_turn_follows_the_curve(curve, milliseconds):
    patch = node("delay", f"midi: [{{bend: true, to: it.time, range: [10 ms, 410 ms]{curve}}}]")
    output = rtfd.render(patch, np.r_[np.zeros(RATE // 2), impulse(RATE // 4)], midi=[(0, [0xE0, 0, 32])])
    assert output[RATE // 2 :].argmax() == round(milliseconds * 48)


def test_a_fader_at_half_way_gives_a_quarter_of_the_amplitude():
    assert levels(node("gain", "midi: [{bend: true, to: host.level}]"), [0xE0, 0, 64]) == [
        pytest.approx(-12.04, abs=0.03)
    ]


@pytest.mark.parametrize(
    ("encoding", "up", "down"), [("twos_complement", 2, 125), ("offset", 66, 61), ("signed_bit", 2, 67)]
)
def test_an_encoder_goes_on_from_the_present_value_and_stops_at_the_ends(encoding, up, down):
    patch = gain(f"cc: 7, range: [-10 dB, 0 dB], encoder: {encoding}, steps: 10")
    assert levels(patch, *knob(down, up, up, up, up, up, down)) == [-6, -4, -2, 0, 0, 0, -3]


def test_one_control_moves_many_parameters_each_in_its_own_range():
    patch = rtfd.loads("""
        nodes: {a: {type: gain}, b: {type: gain}, c: {type: gain}}
        midi: [{cc: 7, to: [a.level, b.level], range: [-10 dB, 0 dB]}, {cc: 7, to: c.level, range: [0 dB, -1 dB]}]
    """)
    assert levels(patch, *knob(0, 127)) == [-20, -1]


def test_pickup_waits_for_the_knob_and_does_so_again_after_a_snapshot():
    patch = gain(f"cc: 7, {KNOB}, pickup: true", level="-30 dB", extra="snapshots: {a: {it.level: -10 dB}, b: {}}")
    steps = [*knob(10, 60, 77, 67), [0xC0, 0], *knob(27), [0xC0, 1], *knob(28, 87)]
    assert levels(patch, *steps) == [-30, -30, -25, -30, -10, -10, -30, -30, -20]


def test_pickup_knows_that_the_knob_moved_during_another_song(tmp_path):
    song = f"nodes: {{it: {{type: gain, level: -30 dB}}}}\nmidi: [{{cc: 7, to: it.level, {KNOB}, pickup: true}}]"
    steps = [*knob(10), [0xC0, 1], *knob(120), [0xC0, 0], *knob(121, 60)]
    assert levels(set_list(tmp_path, song, "nodes: {}"), *steps) == [-30, 0, 0, -30, -30, -33.5]


def test_ports_are_told_apart_and_keep_their_own_coarse_bytes():
    show = OfflineHost(f"""
        nodes: {{a: {{type: gain}}, b: {{type: gain}}}}
        midi: [{{cc14: 7, port: PEDAL, to: a.level, {PAIR}}}, {{cc14: 7, port: keys, to: b.level, range: [0 dB, 2 dB]}}]
    """)
    for message in ([CC, 7, 0], [CC, 39, 0]):
        show.send(message, port="My pedal:out")
        show.send([*message[:2], 127], port="keys")
    assert show.level() == -18


@pytest.mark.parametrize("lose", [lambda show: show.router.lose("pedal"), lambda show: show.play(np.zeros(RATE // 2))])
def test_a_port_that_is_lost_or_stops_its_active_sensing_lifts_its_own_switches(lose):
    show = OfflineHost(f"nodes: {{it: {{type: gain}}}}\nmidi: [{{cc: 7, to: it.level, {PAIR}, switch: momentary}}]")
    show.send([0xFE], [CC, 7, 127], port="pedal")
    show.router.lose("keys")
    assert show.level() == -10
    lose(show)
    assert show.level() == -20


def test_a_key_that_works_a_switch_does_not_also_sound():
    patch = node("string", "midi: [{note: 36, to: host.tap}]")
    assert not rtfd.render(patch, seconds=0.1, midi=[(0, [0x90, 36, 100])]).any()
    assert rtfd.render(patch, seconds=0.1, midi=[(0, [0x90, 37, 100])]).any()


def test_a_time_that_outgrows_its_line_at_a_slow_tempo_stops_at_the_end():
    mappings = "midi: [{cc: 1, to: tempo, range: [30, 120]}, {cc: 2, to: it.time, range: [1/16, 1/4]}]"
    patch = node("delay", mappings, time="1/8", max_time="500 ms")
    output = rtfd.render(patch, np.r_[np.zeros(RATE // 4), impulse(RATE)], midi=[cc(0, 1, 0), cc(0.1, 2, 127)])
    assert 0.5 <= output[RATE // 4 :].argmax() / RATE < 0.56


def pairs(values, habit):
    """The bytes of a 14-bit pedal, as (fine or not, byte)."""
    last = None
    for coarse, fine in (divmod(value, 128) for value in values):
        both = [(False, coarse), (True, fine)][:: -1 if "fine first" in habit else 1]
        yield from [(True, fine)] if "sparing" in habit and coarse == last else both
        last = coarse


@pytest.mark.parametrize("gap", [0.0001, 0.001])
@pytest.mark.parametrize("habit", ["coarse first", "coarse first, sparing", "fine first", "fine first, sparing"])
@pytest.mark.parametrize(("source", "numbers"), [("cc14: 11", (11, 43)), ("nrpn: 5", (6, 38))])
def test_a_fine_pedal_makes_no_jump_when_its_coarse_byte_steps(source, numbers, habit, gap):
    show = OfflineHost(
        f"nodes: {{it: {{type: delay}}}}\nmidi: [{{{source}, to: it.time, range: [0 ms, 16383 samples]}}]"
    )
    show.send(*nrpn(5))
    values, given = [*range(100, 400), *range(398, 99, -1)], [None]
    for is_fine, byte in pairs(values, habit):
        show.play(np.zeros(round(gap * RATE)))
        show.send([CC, numbers[is_fine], byte])
        if (now := show.session.value("it.time")) != given[-1]:
            given.append(now)
    show.play(np.zeros(RATE // 10))
    heard = [round(it.number) for it in (*given[1:], show.session.value("it.time")) if it.unit == "samples"]
    assert list(dict.fromkeys(heard[:300]))[:299] == values[:299]
    assert np.abs(np.diff(heard)).max() <= 2
    assert heard[-1] == 100


def test_all_16384_values_of_a_pedal_are_heard():
    patch, hold = node("delay", "midi: [{cc14: 11, to: it.time, range: [10 samples, 16393 samples]}]", fade="0 ms"), 4
    start, midi = 16400, []
    for value in range(16384):
        at = start + hold * value
        midi += [cc(at / RATE, 11, value >> 7), cc((at + 1) / RATE, 43, value & 127)]
    ramp = np.arange(start + hold * 16384) / 2**17
    delays = (ramp - rtfd.render(patch, ramp, midi=midi)[:, 0])[start + 1 :] * 2**17
    np.testing.assert_allclose(delays, np.repeat(np.arange(10, 16394), hold)[:-1], atol=0.1)


def test_a_flood_loses_no_note_off_and_ends_on_the_last_value():
    patch = rtfd.loads(f"""
        nodes: {{s: {{type: string, decay: 20 s}}, it: {{type: gain}}}}
        midi: [{{cc: 7, to: it.level, {KNOB}}}]
    """)
    # All on one frame, so that they overfill the ring to the audio thread.
    midi = [(0, [0x90, 48, 100]), *(cc(0.1, 7, it % 128) for it in range(20_000)), (0.1, [0x80, 48, 0]), cc(0.1, 7, 87)]
    np.testing.assert_allclose(rtfd.render(patch, np.full(RATE, 0.5), midi=midi)[-4800:], 0.05, atol=1e-6)


def test_malformed_messages_are_counted_and_change_nothing(caplog):
    broken = [[], [7, 0], [CC, 7], [CC, 7, 0, 0], [CC, 7, 128], [CC, 7, 300], [0xF0, 1], [0xF4], [0xC0]]
    assert levels(gain(f"cc: 7, {KNOB}"), tuple(broken)) == [-3]
    assert "9 malformed" in caplog.text


ALL_KINDS = """
    nodes: {s: {type: string, voices: 2}, e: {type: echo, time: 1/4, max_time: 1 s}, l: {type: leslie}}
    snapshots: {a: {e.freeze: on, tempo: 20}, b: {e.time: 1/2, host.mute: on}}
    midi:
      - {cc: 1, to: [e.time, l.speed, host.snapshot], pickup: true}
      - {cc: 6, to: [l.speed, e.bypass, tempo], encoder: offset}
      - {cc14: 1, to: [tuning.a4, e.reader], switch: toggle}
      - {nrpn: 0, to: [host.tap, e.feedback]}
      - {note: 1, to: [e.freeze, host.panic, host.next]}
      - {bend: true, to: host.level, switch: momentary}
      - {pressure: true, to: l.speed, switch: trigger}
"""
DATA = st.sampled_from([0, 1, 6, 33, 38, 64, 96, 98, 99, 100, 101, 120, 121, 123, 127])


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.sampled_from([CC] * 6 + [*range(0x80, 0x100, 0x10), 0xF8, 0xFF]), DATA, DATA), max_size=60)
)
def test_no_run_of_messages_raises_or_gives_nan(messages):
    sizes = {0xC0: 2, 0xD0: 2, 0xF8: 1, 0xFF: 1}
    midi = [(index / 500, message[: sizes.get(message[0], 3)]) for index, message in enumerate(messages)]
    assert np.isfinite(rtfd.render(rtfd.loads(ALL_KINDS), np.full(7000, 0.1), midi=midi)).all()
