"""Songs, tails, snapshots and the master controls, in renders."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost, levels, program, set_list
from tests.support.signals import RATE, cc, click, decibels, impulse, node, noise, rms, sine

CC = 0xB0
ECHO = "nodes: {it: {type: delay, time: 300 ms, feedback: 60%, mix: 40%}}"
THROUGH = "nodes: {}"


def gains(*decibels):
    return [f"nodes: {{it: {{type: gain, level: {it} dB}}}}" for it in decibels]


def press(number):
    return [CC, number, 127], [CC, number, 0]


def burst(seconds, total):
    return np.r_[sine(220, seconds) * np.hanning(round(seconds * RATE)), np.zeros(round((total - seconds) * RATE))]


def peak(output, start, stop=None):
    return np.abs(output[round(start * RATE) : stop and round(stop * RATE)]).max()


def test_program_changes_pick_songs_on_the_sets_channel(tmp_path):
    show = set_list(tmp_path, *gains(-1, -2, -3), extra="channel: 2")
    assert levels(show, [0xC0, 2], [0xC1, 2], [0xC1, 3], [0xC1, 0], [0xC1, 0]) == [-1, -3, -3, -1, -1]


def test_footswitches_step_once_for_each_press_and_stop_at_the_ends(tmp_path):
    show = set_list(tmp_path, *gains(-1, -2, -3), extra="midi: [{cc: 1, to: host.next}, {note: 2, to: host.previous}]")
    back = [0x90, 2, 99], [0x80, 2, 99]
    steps = [[CC, 1, 70], [CC, 1, 127], [CC, 1, 0], press(1), press(1), back, back, back]
    assert levels(show, *steps) == [-2, -2, -2, -3, -3, -2, -1, -1]


def test_a_sets_mapping_reaches_each_song_that_has_the_address(tmp_path):
    mappings = "midi: [{cc: 7, to: it.level, range: [-9 dB, 0 dB]}]"
    show = set_list(tmp_path, *gains(-1, -2), THROUGH, extra=mappings)
    assert levels(show, [CC, 7, 0], [0xC0, 1], [CC, 7, 0], [0xC0, 2], [CC, 7, 0], [0xC0, 0]) == [-9, -2, -9, 0, 0, -1]


def test_every_song_is_checked_before_the_show(tmp_path):
    with pytest.raises(rtfd.PatchError, match=r"song1\.yaml:1.*tiem"):
        rtfd.load(set_list(tmp_path, ECHO, ECHO.replace("time", "tiem")))


def test_the_input_is_shared_out_exactly_so_a_change_leaves_no_gap(tmp_path):
    audio, show = noise(1), set_list(tmp_path, THROUGH, *gains(0, 0))
    output = rtfd.render(show, audio, midi=[program(0.1, 1), program(0.105, 2), program(0.11, 0), program(0.8, 1)])
    np.testing.assert_allclose(output[:, 0], audio, atol=2e-7)


def test_the_new_song_takes_the_input_on_the_frame_of_the_message(tmp_path):
    output = rtfd.render(set_list(tmp_path, *gains(-120, 0)), np.ones(RATE // 4), midi=[program(4801 / RATE, 1)])[:, 0]
    assert output[4800] < 1.1e-6 < output[4803]
    assert output[4801 + 22 * 48] > 0.99


@pytest.mark.parametrize(("old", "new"), [("delay", "flanger"), ("tape-echo", "leslie"), ("chorus", "ping-pong")])
def test_a_change_does_not_click(old, new):
    show = rtfd.loads(f"setlist: [{old}, {new}]")
    output = rtfd.render(show, sine(220, 3, level=0.2), midi=[program(1.5013, 1), program(2.2, 0)])
    assert click(output, skip=1.45) < -80


def test_the_old_echo_rings_out_as_it_would_have(tmp_path):
    audio, show = burst(0.2, 8), set_list(tmp_path, ECHO, "nodes: {it: {type: flanger}}")
    alone = rtfd.render(rtfd.loads(ECHO), audio)
    changed = rtfd.render(show, audio, midi=[program(0.25, 1)])
    np.testing.assert_allclose(changed, np.tile(alone, 2), atol=1e-5)
    assert abs(decibels(rms(changed[RATE:]) / rms(alone[RATE:]))) < 0.001


def test_a_tail_outlasts_a_silence_as_long_as_the_time_that_a_pedal_chose(tmp_path):
    song = "nodes: {it: {type: delay, time: 10 ms}}\nmidi: [{cc: 1, to: it.time, range: [10 ms, 5 s]}]"
    audio = np.r_[np.zeros(RATE // 2), impulse(6 * RATE)]
    output = rtfd.render(set_list(tmp_path, song, THROUGH), audio, midi=[cc(0, 1, 127), program(0.6, 1)])
    assert output[round(5.5 * RATE), 0] == pytest.approx(0.5)


def test_a_tail_stops_costing_time_soon_after_it_is_silent_and_never_comes_back(tmp_path):
    show = OfflineHost(set_list(tmp_path, "nodes: {it: {type: delay, time: 100 ms, max_time: 30 s}}", THROUGH))
    show.play(noise(1))
    show.session.set("host.next")
    show.play(np.zeros(RATE))
    assert show.session.sounding == [show.session.song]
    show.session.set("host.previous")
    show.session.set("it.time", "1500 ms")
    assert not show.play(np.zeros(RATE)).any()


def test_coming_back_to_a_song_that_still_rings_keeps_its_echoes(tmp_path):
    audio = burst(0.2, 2)
    output = rtfd.render(set_list(tmp_path, ECHO, THROUGH), audio, midi=[program(0.25, 1), program(0.7, 0)])
    np.testing.assert_allclose(output, rtfd.render(rtfd.loads(ECHO), audio), atol=1e-7)


def test_four_tails_ring_and_the_oldest_fades_out(tmp_path):
    show = set_list(tmp_path, *["nodes: {it: {type: delay, time: 2 s}}"] * 6)
    audio = np.tile(burst(0.1, 0.2), 5)
    output = rtfd.render(show, audio, tail=2, midi=[program(0.12 + 0.2 * it, it + 1) for it in range(5)])
    assert [round(peak(output, 2 + 0.2 * it, 2.2 + 0.2 * it), 1) for it in range(5)] == [0, 0.5, 0.5, 0.5, 0.5]


@pytest.mark.parametrize("songs", [2, 7, 50])
def test_fifty_changes_in_a_second_are_smooth_at_any_block_size(tmp_path, songs):
    show = rtfd.load(set_list(tmp_path, *[ECHO.replace("300", str(30 + 7 * it)) for it in range(songs)]))
    audio = sine(220, 2) * np.hanning(2 * RATE)
    midi = [program(0.5 + it / 50, (it + 1) % songs) for it in range(50)]
    output = rtfd.render(show, audio, midi=midi)
    assert click(output) < -80
    assert 0.2 < peak(output, 0) < 1.5
    np.testing.assert_allclose(rtfd.render(show, audio, midi=midi, block=17), output, atol=1e-6)


@pytest.mark.parametrize("ending", [[(1, [0x80, 48, 0])], [cc(0.1, 64, 127), (0.7, [0x80, 48, 0]), cc(1, 64, 0)]])
def test_a_note_held_across_a_change_ends_when_it_is_let_go(tmp_path, ending):
    strings, midi = "nodes: {it: {type: string, decay: 20 s}}", [(0, [0x90, 48, 100]), *ending]
    output = rtfd.render(set_list(tmp_path, strings, strings), seconds=2, midi=[*midi, program(0.5, 1)])
    np.testing.assert_allclose(output, rtfd.render(rtfd.loads(strings), seconds=2, midi=midi), atol=1e-5)
    assert peak(output, 1.5) < 1e-4 < 0.01 < peak(output, 0.9, 1)


def test_new_notes_go_to_the_new_song_alone(tmp_path):
    show = set_list(tmp_path, "nodes: {it: {type: string}}", THROUGH)
    assert not rtfd.render(show, seconds=0.3, midi=[program(0.1, 1), (0.1, [0x90, 48, 100])]).any()


HELD = {
    "freeze": ("{type: echo, time: 100 ms, feedback: 20%}}\nmidi: [{cc: 1, to: it.freeze}]", [cc(0.15, 1, 127)]),
    "drone": ("{type: drone, latch: on}}", [(0, [0x90, 48, 100]), (0.1, [0x80, 48, 0])]),
    "pedal": (
        "{type: delay, time: 99 ms}}\nmidi: [{cc: 1, to: it.feedback, range: [0%, 100%], switch: momentary}]",
        [cc(0, 1, 127)],
    ),
}


@pytest.mark.parametrize("kind", HELD)
def test_leaving_a_song_releases_what_it_holds(tmp_path, kind):
    song, midi = HELD[kind]
    show, audio = set_list(tmp_path, "nodes: {it: " + song, THROUGH), burst(0.2, 4)
    assert peak(rtfd.render(show, audio, midi=midi), 2.5) > 0.01
    output = rtfd.render(show, audio, midi=[*midi, program(1, 1), program(3, 0)])
    assert peak(output, 2.5) < 1e-5 < 0.01 < peak(output, 1, 1.1)
    assert click(output, skip=0.9) < -80


@pytest.mark.parametrize("kind", [*HELD, "string"])
def test_panic_silences_the_song_and_its_forerunners_and_the_input_is_heard_again(tmp_path, kind):
    song, midi = HELD.get(kind, ("{type: string, decay: 20 s}}", [cc(0, 64, 127), (0, [0x90, 48, 100])]))
    show = set_list(tmp_path, ECHO, "nodes: {it: " + song, extra="midi: [{cc: 9, to: host.panic}]")
    midi = [program(0.1, 1), *((0.1 + at, message) for at, message in midi), cc(1, 9, 127)]
    output = rtfd.render(show, np.r_[burst(0.3, 2), burst(0.2, 0.4)], midi=midi)
    assert peak(output, 1.07, 2) == 0
    assert min(peak(output, 0.7, 1), peak(output, 2)) > 0.01
    assert kind == "string" or click(output, skip=0.9) < -80


def test_bypass_keeps_its_tail_if_asked():
    audio, midi = burst(0.2, 1), [cc(0.22, 1, 127)]
    outputs = [
        rtfd.render(node("delay", "midi: [{cc: 1, to: it.bypass}]", time="400 ms", trails=it), audio, midi=midi)
        for it in ("on", "off")
    ]
    assert [round(peak(it, 0.3), 2) for it in outputs] == [0.5, 0]


SNAPSHOTS = """
    nodes: {a: {type: gain, level: -1 dB}, b: {type: gain}, c: {type: gain}}
    snapshots: {verse: {a.level: -2 dB}, Solo: {b.level: -10 dB}}
    midi:
      - {cc: 1, to: host.snapshot}
      - {cc: 2, to: host.snapshot, snapshot: solo}
      - {cc: 3, to: c.level, range: [-20 dB, 0 dB]}
"""


def test_snapshots_come_in_turn_by_name_or_by_program_and_leave_other_knobs_alone():
    steps = [press(1), press(1), press(1), [CC, 3, 0], press(2), [0xC0, 0], [0xC0, 2]]
    assert levels(rtfd.loads(SNAPSHOTS), *steps) == [-2, -11, -2, -22, -31, -22, -22]


def test_a_snapshot_is_set_by_its_name():
    show = OfflineHost(SNAPSHOTS)
    show.session.set("host.snapshot", "SOLO")
    with pytest.raises(rtfd.InputError, match="verse"):
        show.session.set("host.snapshot", "verze")
    assert show.level() == -11


@pytest.mark.parametrize(
    ("mapping", "level"),
    [
        ("host.level, range: [0 dB, -10 dB]", -12),
        ("host.input_level, range: [0 dB, 6 dB]", 4),
        ("host.mute", -600),
        ("host.mute, switch: momentary", -600),
        ("host.tuner", -600),
    ],
)
def test_master_controls_outlast_a_change_of_song(tmp_path, mapping, level):
    show = set_list(tmp_path, *gains(-1, -2), extra=f"midi: [{{cc: 7, to: {mapping}}}]")
    assert levels(show, [CC, 7, 127], [0xC0, 1], [CC, 7, 0])[1:] == [level, -2]


def test_a_mute_that_is_held_is_lifted_even_in_a_song_that_has_no_such_pedal(tmp_path):
    show = set_list(tmp_path, THROUGH + "\nmidi: [{cc: 7, to: host.mute, switch: momentary}]", THROUGH)
    assert levels(show, [CC, 7, 127], [0xC0, 1], [CC, 7, 0]) == [-600, -600, 0]


def test_the_input_level_lets_echoes_ring_and_mute_does_not():
    for address, expected in (("host.input_level, range: [0 dB, -120 dB]", 0.5), ("host.mute", 0)):
        patch = node("delay", f"midi: [{{cc: 7, to: {address}}}]", time="400 ms")
        assert round(peak(rtfd.render(patch, burst(0.2, 1), midi=[cc(0.2, 7, 127)]), 0.3), 2) == expected
