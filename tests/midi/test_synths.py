"""`midi_out` with `tuning: mts` and `tuning: mpe`, as a synth hears it."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE
from tests.support.strings import rpn
from tests.support.synth import Synth

KEYS = np.arange(128)
NINETEEN = 69 + (KEYS - 69) * 12 / 19
THIRD = 12 * np.log2(5 / 4)
TENTH_OF_A_CENT = 0.001


def patch(way, tuning="edo: 19", more=""):
    return f"tuning: {{{tuning}}}\nnodes: {{}}\nmidi_out: [{{port: synth, tuning: {way}}}]\n{more}"


class Rig:
    def __init__(self, show):
        self.host, self.synth, self.log = OfflineHost(show), Synth(), []
        self.first = self.play(seconds=0.5)

    def play(self, *messages, seconds=0.02, port=""):
        self.host.send(*messages, port=port)
        self.host.play(np.zeros(round(seconds * RATE)))
        sent = self.host.session.client.engine.midi.outbox.take_all()
        self.log += sent
        for _, _, data in sent:
            self.synth.take(data)
        return [data for _, _, data in sent]

    def strike(self, *keys):
        return self.play(*([0x90, key, 100] for key in keys))

    def lift(self, *keys):
        return self.play(*([0x80, key, 0] for key in keys))

    def hears(self, *pitches):
        return self.synth.pitches == pytest.approx(sorted(pitches), abs=TENTH_OF_A_CENT)


def test_mts_sends_the_table_at_once_and_then_only_what_changes():
    rig = Rig(patch("mts"))
    assert rig.synth.table == pytest.approx(NINETEEN, abs=0.5 / 16384)
    assert {frame for frame, _, _ in rig.log} == {0}
    assert rig.synth.programs == dict.fromkeys({*range(16)} - {9}, 0)
    assert rig.strike(60) == []
    rig.host.session.set("tuning.a4", "415 Hz")
    rig.play()
    assert rig.synth.table == pytest.approx(NINETEEN + 12 * np.log2(415 / 440), abs=0.5 / 16384)
    rig.host.session.set("tuning.a4", "440 Hz")
    rig.play(seconds=0.5)
    change = bytes([0xF0, 0x7F, 0x7F, 8, 2, 0, 1, 60, 61, 64, 0, 0xF7])
    assert rig.play(change) == [change]


def test_mts_keeps_to_its_channel_and_to_the_pitches_that_it_can_name():
    synth = Rig(patch("mts, channel: 10", "edo: 5")).synth
    assert synth.programs == {9: 0}
    assert synth.table == pytest.approx(np.clip(69 + (KEYS - 69) * 2.4, 0, 128 - 2 / 16384), abs=0.5 / 16384)


@pytest.mark.parametrize("way", ["mts", "mpe"])
def test_a_swept_knob_fits_a_cable_and_held_notes_keep_up(way):
    rig, keys = Rig(patch(way, more="midi: [{cc14: 1, to: tuning.a4, range: [400 Hz, 480 Hz]}]")), range(20, 120, 10)
    rig.strike(*keys)
    for step in range(1, 1001):
        rig.play([0xB0, 1, step * 16 >> 7], [0xB0, 33, step * 16 & 127], seconds=0.002)
        shift = 12 * np.log2((400 + 80 * step * 16 / 16383) / 440)
        heard = rig.synth.pitches[0] if way == "mpe" else rig.synth.table[20]
        assert step < 300 or abs(heard - NINETEEN[20] - shift) < 0.08  # 50 ms of the sweep
    free_at = 0.0
    for frame, _, data in rig.log:
        free_at = max(free_at, frame / RATE) + len(data) / 3125
    assert free_at - rig.log[-1][0] / RATE < 0.03
    rig.play(seconds=0.4)
    assert rig.synth.table == pytest.approx(NINETEEN + shift if way == "mts" else KEYS, abs=1e-4)
    assert way == "mts" or rig.hears(*NINETEEN[keys] + shift)


def test_each_song_sends_its_table_after_its_program(tmp_path):
    songs = [patch("mts"), patch("mts, on_load: [{program: 3}]"), patch("mts", "a4: 440 Hz")]
    rig = Rig(set_list(tmp_path, *songs))
    rig.synth = Synth()
    assert rig.play([0xC0, 1])[0] == bytes([0xC0, 3])
    assert rig.synth.table == pytest.approx(NINETEEN, abs=1e-4)
    rig.play([0xC0, 2], seconds=1)
    assert rig.synth.table == pytest.approx(KEYS, abs=1e-4)


def test_mpe_plays_every_key_within_a_tenth_of_a_cent():
    rig = Rig(patch("mpe"))
    assert (rig.synth.members, rig.synth.ranges[1:]) == (15, [12] * 15)
    for key in KEYS:
        rig.strike(key)
        assert rig.hears(NINETEEN[key])
        rig.lift(key)


def test_mpe_bends_sounding_notes_to_a_new_root_and_strikes_again_what_it_cannot_reach():
    rig = Rig(patch("mpe", "temperament: just", "midi: [{note: [C1, B1], to: tuning.root}]"))
    rig.strike(69, 73)
    assert rig.hears(69, 69 + 12 * np.log2(2 * (16 / 15) / (5 / 3)))
    assert {data[0] & 0xF0 for data in rig.strike(33)} == {0xE0}
    assert rig.hears(69, 69 + THIRD)
    rig.host.session.set("tuning.edo", 2)
    rig.play()
    assert rig.hears(69, 93)


def test_mpe_passes_on_pedals_bend_pressure_and_unmapped_controls():
    rig = Rig(patch("mpe", more="midi: [{cc: 2, to: host.level}]"))
    rig.play([0xB0, 64, 127], [0x90, 69, 90], [0x90, 88, 90], [0x80, 69, 0], [0xE0, 0, 0], [0xD0, 20], [0xA0, 88, 30])
    rig.play(seconds=0.1)
    assert rig.hears(67, 79)
    assert [rig.synth.pressures[channel] for channel, _ in rig.synth.notes] == [20, 50]
    assert rig.play([0xB3, 1, 9], [0xB0, 2, 9], [0xB0, 6, 9]) == [bytes([0xB0, 1, 9])]
    rig.play([0xB0, 64, 0])
    assert rig.hears(79)


def test_an_mpe_keyboards_notes_keep_their_own_bends():
    rig = Rig(patch("mpe"))
    rig.play(*(data for _, data in rpn(0, 6, 15)), [0x91, 69, 90], [0x92, 88, 90], [0xE2, 0, 56], [0xB2, 74, 99])
    rig.play(seconds=0.1)
    assert rig.hears(69, 81 - 6)
    assert rig.synth.controls[rig.synth.notes[1][0], 74] == 99


def test_mpe_steals_a_note_under_the_pedal_before_the_oldest_held_one():
    rig = Rig(patch("mpe, voices: 3, bend_range: 2", "edo: 12"))
    rig.play([0xB0, 64, 127])
    rig.strike(60, 62, 64)
    rig.lift(62)
    rig.strike(65)
    assert rig.hears(60, 64, 65)
    rig.strike(67)
    assert rig.hears(64, 65, 67)
    assert (rig.synth.members, rig.synth.ranges[1:4]) == (3, [2] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_no_note_sticks_whatever_is_played(tmp_path, seed):
    songs = [patch("mpe"), patch("mpe, voices: 4", "edo: 7"), patch("mts"), "nodes: {}"]
    rig, rng, most = Rig(set_list(tmp_path, *songs)), np.random.default_rng(seed), 0
    for _ in range(600):
        channel, key = rng.integers(2), rng.integers(50, 70)
        choices = [[0x90 + channel, key, 99], [0x80 + channel, key, 0], [0xB0, 64, key + 4], [0xC0, key % 8 % 5]]
        rig.play(choices[rng.choice(4, p=[0.7, 0.2, 0.08, 0.02])], seconds=0.002)
        most = max(len(rig.synth.notes), most)
    rig.play(seconds=0.05)
    rig.play([0xB0, 64, 0], *([0x80 + channel, key, 0] for channel in range(2) for key in range(50, 70)))
    assert (most, rig.synth.notes) == (15, [])


def test_a_held_note_keeps_its_pitch_through_a_change_of_song(tmp_path):
    rig = Rig(set_list(tmp_path, patch("mpe"), patch("mpe", "edo: 12")))
    rig.strike(50)
    rig.play([0xC0, 1], [0x90, 51, 100])
    assert rig.hears(57, 51)


@pytest.mark.parametrize("cause", ["panic", "edit", "song", "lost port", "all sound off"])
def test_held_notes_end(tmp_path, cause):
    rig = Rig(set_list(tmp_path, patch("mpe"), "nodes: {}"))
    rig.play([0xB0, 64, 127], [0x90, 60, 100], [0x90, 64, 100], [0x80, 64, 0])
    assert len(rig.synth.notes) == 2
    {
        "panic": lambda: rig.host.session.set("host.panic"),
        "edit": lambda: rig.host.edit(tmp_path / "song0.yaml", "midi_out", "# midi_out"),
        "song": lambda: rig.host.send([0xC0, 1]),
        "lost port": lambda: rig.host.router.lose(""),
        "all sound off": lambda: rig.host.send([0xB0, 120, 0]),
    }[cause]()
    rig.play()
    assert rig.synth.notes == []


@pytest.mark.parametrize("ports", [[""], ["synth"], ["synth", "thru"]])
@pytest.mark.parametrize("way", ["mts", "mpe"])
def test_a_port_that_echoes_starts_no_loop(way, ports):
    rig = Rig("nodes: {}\n")
    rig.host = OfflineHost(patch(way, more="midi: [{cc: 20, to: tuning.a4, range: [220 Hz, 440 Hz]}]"))
    for messages in ([], [[0x90, 88, 100], [0xB0, 1, 5], [0xB0, 1, 6]], [[0xB0, 20, 0]]):
        sent = rig.play(*messages, seconds=0.2)
        for _ in range(4):
            for port in ports:
                rig.host.send(*sent, port=port)
            sent = rig.play(seconds=0.2)
        assert sent == []
    assert rig.hears(69) if way == "mpe" else rig.synth.table == pytest.approx(NINETEEN - 12, abs=1e-4)


def test_an_mpe_keyboard_that_repeats_itself_is_not_taken_for_an_echo():
    rig = Rig(patch("mpe, voices: 1", "edo: 12"))
    rig.play(*(data for _, data in rpn(0, 6, 15)))
    for _ in range(8):
        rig.play([0xE1, 0, 64], [0xB1, 74, 64], [0xD1, 0], [0x91, 60, 100])
        assert rig.hears(60)
        rig.play([0x81, 60, 64])
        assert rig.hears()


@pytest.mark.parametrize(
    ("entry", "words"),
    [("tuning: mps", "mp[et]|mts"), ("tuning: mts, voices: 4", "goes with"), ("tuning: mpe, voices: 16", "1 to 15")],
)
def test_a_mistake_in_the_entry_is_named(entry, words):
    with pytest.raises(rtfd.PatchError, match=words):
        rtfd.loads(f"nodes: {{}}\nmidi_out: [{{{entry}}}]")
