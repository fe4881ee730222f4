"""`tuning.root`, `tuning.temperament` and `tuning.edo` as addresses."""

import numpy as np
import pytest

import rtfd
from rtfd.tuning.tuning import ROOTS, TEMPERAMENTS, make_tuning
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, cc, click, node
from tests.support.strings import cents, on, partial, play

WHITE_KEYS = "12\n10\n120\n60\n62\n290.0\n7\n0\nx\n1\nx\n2\n3\nx\n4\nx\n5\nx\n6\n"


def are_alike(one, other):
    return np.allclose(np.array(one.table, float), np.array(other.table, float), rtol=1e-12, atol=0, equal_nan=True)


def sounds_as(host, **settings):
    host.session.client.sync()
    return are_alike(host.session.song.tuning, make_tuning(**settings))


@pytest.mark.parametrize("has_keymap", [False, True])
def test_a_turned_tuning_is_the_one_that_would_be_written(tmp_path, has_keymap):
    (tmp_path / "white.kbm").write_text(WHITE_KEYS)
    given = {"a4": 415} | ({"keymap": tmp_path / "white.kbm"} if has_keymap else {})
    host = OfflineHost(f"nodes: {{}}\ntuning: {{edo: 31, {', '.join(f'{key}: {it}' for key, it in given.items())}}}")
    for temperament in TEMPERAMENTS:
        host.session.set("tuning.temperament", temperament)
        for root in ROOTS:
            host.session.set("tuning.root", root)
            assert sounds_as(host, temperament=temperament, root=root, **given)
    for edo in (1, 12, 19, 12000):
        host.session.set("tuning.edo", edo)
        assert sounds_as(host, edo=edo, **given)


def test_the_temperament_and_the_steps_are_one_choice():
    stream = rtfd.Stream(rtfd.loads("nodes: {}\ntuning: {temperament: Werckmeister III, root: a flat}"))

    def values():
        return [stream.get(f"tuning.{it}") for it in ("temperament", "edo", "root")]

    assert values() == ["werckmeister3", "12", "G#"]
    for address, value in (("temperament", "just"), ("edo", 19.0), ("temperament", "young"), ("root", "bb")):
        stream.set(f"tuning.{address}", value)
    stream.process(np.zeros(10))
    assert values() == ["young", "12", "Bb"]
    stream.set("tuning.edo", 19)
    assert values() == ["equal", "19", "Bb"]
    for address, value in (("root", "H"), ("temperament", "scale"), ("edo", 0), ("edo", 19.5)):
        with pytest.raises(rtfd.InputError, match=f"tuning.{address}"):
            stream.set(f"tuning.{address}", value)


def test_switches_snapshots_and_songs_go_back_to_a_scala_scale(tmp_path):
    (tmp_path / "five.scl").write_text("five\n5\n231.0\n474.0\n3/2\n955.0\n2\n")
    song = """
        tuning: {scale: five.scl, a4: 440 Hz}
        nodes: {}
        midi:
          - {cc: 80, to: tuning.edo, range: [12, 19], switch: hold}
          - {cc: 81, to: tuning.temperament, range: [scale, just], switch: toggle}
        snapshots: {plain: {}, fine: {tuning.edo: 31}, old: {tuning.temperament: meantone, tuning.root: D}}
    """
    set_list(tmp_path, song).write_text("setlist: [song0.yaml, {song: song0.yaml, set: {tuning.edo: 22}}]")
    host, own = OfflineHost(tmp_path / "set.yaml"), {"scale": tmp_path / "five.scl", "a4": 440}
    for step, expected in [
        ([0xB0, 80, 127], {"edo": 19}),
        ([0xB0, 80, 0], own),
        ([0xB0, 81, 127], {"temperament": "just"}),
        ([0xB0, 80, 127], {"edo": 19}),
        ([0xB0, 80, 0], {"temperament": "just"}),
        ("fine", {"edo": 31}),
        ("old", {"temperament": "meantone", "root": "D"}),
        ("plain", own),
        ("fine", {"edo": 31}),
        ([0xC0, 1], {"edo": 22}),
        ([0xC0, 0], own),
    ]:
        host.session.set("host.snapshot", step) if isinstance(step, str) else host.send(step)
        assert sounds_as(host, **expected), step


def test_settings_and_edits(tmp_path):
    path = tmp_path / "song.yaml"
    path.write_text("tuning: {edo: 19}\nnodes: {a: {type: gain, level: 0 dB}}\n")
    host = OfflineHost(path, ["tuning.temperament=just", "tuning.root=E"])
    assert sounds_as(host, temperament="just", root="E")
    host.session.set("tuning.edo", 31)
    host.edit(path, "0 dB", "1 dB")
    assert sounds_as(host, edo=31)
    host.edit(path, "edo: 19", "temperament: young, root: F")
    assert sounds_as(host, temperament="young", root="F")


def test_a_setting_overrules_an_entry(tmp_path):
    set_list(tmp_path, "nodes: {}").write_text("setlist: [{song: song0.yaml, set: {tuning.edo: 22}}]")
    assert sounds_as(OfflineHost(tmp_path / "set.yaml", ["tuning.temperament=just"]), temperament="just")


@pytest.mark.parametrize("written", ["", "tuning: {edo: 19}", "tuning:\n  temperament: young\n  root: F#"])
@pytest.mark.parametrize("turned", [{"root": "C#"}, {"edo": "31"}, {"edo": "12"}, {"temperament": "just", "root": "D"}])
def test_what_is_turned_is_saved(tmp_path, written, turned):
    (tmp_path / "song.yaml").write_text(f"nodes: {{}}\n{written}\n")
    host = OfflineHost(tmp_path / "song.yaml")
    for name, value in turned.items():
        host.session.set(f"tuning.{name}", value)
    values = host.session.values
    host.reloader.save(None)
    host.watch()
    assert OfflineHost(tmp_path / "song.yaml").session.values == values == host.session.values


def test_a_save_keeps_a_scala_scale(tmp_path):
    (tmp_path / "two.scl").write_text("two\n2\n3/2\n2\n")
    (tmp_path / "song.yaml").write_text("nodes: {}\ntuning: {scale: two.scl}\n")
    host = OfflineHost(tmp_path / "song.yaml")
    for address, value in (("tuning.edo", 19), ("tuning.root", "D"), ("tempo", 90)):
        host.session.set(address, value)
    host.reloader.save(None)
    assert (tmp_path / "song.yaml").read_text() == "nodes: {}\ntuning: {scale: two.scl}\ntempo: 90 BPM\n"


@pytest.mark.parametrize("keys", ["[C1, B1]", "all, channel: 2"])
def test_the_key_that_is_played_names_the_root_and_is_lit(keys):
    text = f"nodes: {{}}\nmidi: [{{note: {keys}, to: tuning.root}}]\nmidi_out: [{{channel: 2, mirror: true}}]"
    stream = rtfd.Stream(rtfd.loads(text))
    for message in ([0x91, 26, 1], [0x91, 31, 127], [0x81, 26, 0], [0x81, 31, 0], [0x90, 60, 100]):
        stream.process(np.zeros(RATE // 3))
        stream.send_midi(message)
    lamps = {data[1]: data[2] for _, _, data in stream.take_midi()}
    assert stream.get("tuning.root") == "G"
    assert {key % 12 for key, value in lamps.items() if value} == {7}


def test_a_knob_passes_through_the_roots():
    stream, roots = rtfd.Stream(rtfd.loads("nodes: {}\nmidi: [{cc: 1, to: tuning.root, range: [D, F]}]")), []
    for value in (0, 40, 80, 127):
        stream.send_midi([0xB0, 1, value])
        roots.append(stream.get("tuning.root"))
    assert roots == ["D", "Eb", "E", "F"]


@pytest.mark.parametrize("kind", ["drone", "string"])
def test_a_sounding_note_glides_to_the_new_root(kind):
    patch = node(kind, "tuning: {temperament: just}\nmidi: [{note: A1, to: tuning.root}]", brightness="0%")
    still, moved = (play(patch, [on(0, 61), *more], 2) for more in ([], [on(1, 33)]))
    assert abs(cents(partial(moved[round(1.3 * RATE) :], 275)[0], 220 * 5 / 4)) < 0.1
    assert abs(cents(partial(still[round(1.3 * RATE) :], 281.6)[0], 264 * 16 / 15)) < 0.1
    assert click(moved, skip=0.9) < max(click(still, skip=0.9) + 6, -90)


@pytest.mark.parametrize("kind", ["drone", "string"])
def test_a_knob_swept_over_every_number_of_steps_stays_bounded(kind):
    patch = node(kind, "midi: [{cc: 1, to: tuning.edo, range: [1, 24]}]")
    keys = [on(0, key, 60) for key in (30, 60, 100)]
    output = play(patch, [*keys, *(cc(0.2 + at / 200, 1, abs(64 - at)) for at in range(129))], 1.5)
    assert np.abs(output).max() < 1.5 * np.abs(play(patch, keys, 1.5)).max()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("snapshots: {a: {tuning.edo: 19, tuning.temperament: just}}", "Keep one"),
        ("midi: [{note: [C1, B1], to: tempo}]", "names the root"),
        ("midi: [{note: [B1, C1], to: tuning.root}]", "lowest key first"),
        ("midi: [{note: [[C1], {a: b}], to: tuning.root}]", "not a note"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(rtfd.PatchError, match=words):
        rtfd.loads(f"nodes: {{}}\n{text}")
