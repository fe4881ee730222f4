"""What outlasts a song: `before`, `after` and the master controls."""

import numpy as np
import pytest

import rtfd
from tests.support.sessions import OfflineHost, levels, program, set_list
from tests.support.signals import RATE, click, decibels, noise, rms, sine

VOLUME = "midi: [{cc: 7, to: host.level, range: [-9 dB, 0 dB]}]"
ECHO = "nodes: {tail: {type: echo, time: 300 ms, feedback: 90%, mix: 50%}}\n"


def gain(name, level):
    return f"nodes: {{{name}: {{type: gain, level: {level} dB}}}}\n"


def rig(folder, *songs, extra="", **outer):
    for place, text in outer.items():
        (folder / f"{place}.yaml").write_text(text)
    return set_list(folder, *songs, extra="".join(f"{place}: {place}.yaml\n" for place in outer) + extra)


@pytest.mark.parametrize("place", ["before", "after"])
def test_an_echo_is_as_if_left_alone_across_ten_changes_of_song(tmp_path, place):
    path, audio = rig(tmp_path, *[gain("it", 0)] * 3, **{place: ECHO}), np.r_[noise(0.2), np.zeros(4 * RATE)]
    heard = rtfd.render(path, audio, midi=[program(0.3 * it, it % 3) for it in range(1, 11)])
    alone = rtfd.render(rtfd.loads(ECHO), audio)
    assert abs(decibels(rms(heard[-RATE:]) / rms(alone[-RATE:]))) < 0.01
    np.testing.assert_allclose(heard, alone, atol=1e-6)


def test_their_knobs_and_mappings_outlast_a_song(tmp_path):
    back = gain("back", -2) + "midi: [{cc: 2, to: back.level, range: [-20 dB, 0 dB]}]"
    extra = "midi: [{cc: 1, to: front.level, range: [-10 dB, 0 dB]}]"
    path = rig(tmp_path, gain("it", -4), gain("it", -8), before=gain("front", -1), after=back, extra=extra)
    assert levels(path, [0xFE], [0xB0, 1, 0], [0xC0, 1], [0xB0, 2, 0], [0xC0, 0]) == [-7, -16, -20, -38, -34]


def test_a_songs_node_hides_one_of_the_same_name(tmp_path):
    extra = "midi: [{cc: 1, to: back.level, range: [-10 dB, 0 dB]}]"
    path = rig(tmp_path, gain("back", -4), gain("it", -8), after=gain("back", -2), extra=extra)
    assert levels(path, [0xB0, 1, 0], [0xC0, 1], [0xB0, 1, 0]) == [-12, -10, -18]


def test_an_entry_sets_them_for_as_long_as_its_song_plays(tmp_path):
    path = rig(tmp_path, gain("it", 0), after=gain("back", -2), extra=VOLUME)
    entry = "{song: song0.yaml, set: {back.level: -20 dB, host.level: -3 dB, it.level: -1 dB}}"
    path.write_text(path.read_text().replace("[song0.yaml]", f"[{entry}, song0.yaml]"))
    assert levels(path, [0xFE], [0xC0, 1], [0xC0, 0], [0xB0, 7, 0], [0xC0, 1]) == [-24, -2, -24, -30, -11]


def test_a_snapshot_undoes_what_another_gave_a_master_control():
    patch = rtfd.loads("nodes: {}\nsnapshots: {verse: {}, solo: {host.level: 6 dB}}\n" + VOLUME)
    solo, verse = [0xC0, 1], [0xC0, 0]
    assert levels(patch, solo, verse, [0xB0, 7, 0], solo, solo, verse) == [6, 0, -9, 6, 6, -9]


def test_a_snapshots_boost_does_not_follow_into_the_next_song(tmp_path):
    song = "nodes: {}\nsnapshots: {solo: {host.level: 6 dB}}\nmidi: [{cc: 1, to: host.snapshot}]"
    assert levels(set_list(tmp_path, song, song), [0xB0, 1, 127], [0xC0, 1]) == [6, 0]


def test_a_stereo_before_feeds_both_sides_of_a_song(tmp_path):
    front, audio = "nodes: {front: {type: leslie}}", noise(0.2)
    heard = rtfd.render(rig(tmp_path, gain("it", -20), before=front), audio)
    np.testing.assert_allclose(heard, rtfd.render(rtfd.loads(front), audio) / 10, atol=1e-6)


def test_they_follow_the_songs_tempo_and_add_their_latency(tmp_path):
    back = "tempo: 60\nnodes: {late: {type: delay, time: 1/4}}"
    stream = rtfd.Stream(rig(tmp_path, "tempo: 150\nnodes: {}", after=back, before="nodes: {hot: {type: drive}}"))
    stream.set("hot.bypass", True)
    assert stream.process(np.r_[0.5, np.zeros(RATE)]).argmax() == 0.4 * RATE
    assert stream.latency == rtfd.Stream(rtfd.loads("nodes: {hot: {type: drive}}")).latency > 0


def test_an_after_is_added_edited_and_removed_without_a_click(tmp_path):
    path, tone = set_list(tmp_path, gain("it", 0), gain("it", 0)), sine(200, 0.5)
    (tmp_path / "after.yaml").write_text(gain("back", -6))
    show, heard, gains = OfflineHost(path), [], []
    edits = [(path, "setlist", "after: after.yaml\nsetlist"), (tmp_path / "after.yaml", "back", "other")]
    for edit in [None, *edits, (path, "after: after.yaml\n", "")]:
        if edit:
            show.edit(*edit)
        heard.append(show.play(tone))
        gains.append(round(float(decibels(rms(heard[-1][-4800:]) / rms(tone))), 1))
    assert gains == [0, -6, -6, 0]
    assert click(np.concatenate(heard)[:, 0], skip=0.1) < -80


def test_a_render_waits_for_the_tail_of_after(tmp_path):
    late = "nodes: {late: {type: delay, time: 2 s}}"
    output = rtfd.render(rig(tmp_path, late.replace("late", "it"), after=late), [0.5], tail=None)
    assert output.argmax() == 4 * RATE
