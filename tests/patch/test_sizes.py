"""Lists, tables and products of sizes: each at its limit and past it, and how much work a refusal takes."""

import difflib
import itertools
import json
import logging
from unittest import mock

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.common import limits
from rtfd.files.audio_reader import AudioReader
from rtfd.fitting.take import read_take
from rtfd.live.recovery import Recovery
from rtfd.midi.controller import MOST_OUTPUTS
from rtfd.midi.decoder import MOST_PATTERNS
from rtfd.midi.output import MOST_LAMPS
from rtfd.midi.values import MOST_COVERS
from rtfd.nodes.instruments.string_voicing import COLUMNS
from rtfd.nodes.routing.gain import Gain
from rtfd.offline.alignment import measure
from rtfd.patch import load as loading
from rtfd.patch.merge import merge
from rtfd.patch.warnings import warnings_of
from rtfd.session.control_client import ControlClient


def listed(form, count):
    return ", ".join(form.replace("@", str(index)) for index in range(count))


def nodes(count, body="type: gain", name="n"):
    return f"nodes: {{{listed(f'{name}@: {{{body}}}', count)}}}\n"


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def songs(folder, count, text):
    names = [write(folder, f"{it}.yaml", text.replace("@", str(it))).name for it in range(count)]
    return f"setlist: [{', '.join(names)}]\n"


def counting(owner, name):
    return mock.patch.object(owner, name, side_effect=getattr(owner, name))


def entry(folder, count):
    write(folder, "front.yaml", nodes(300))
    return f"before: front.yaml\nsetlist: [{{song: delay, set: {{{listed('n@.level: 1 dB', count)}}}}}]"


def lamps(folder, count):
    write(folder, "song.yaml", nodes(1) + f"midi: [{listed('{nrpn: @, to: n0.level}', count)}]")
    return "setlist: [song.yaml]\nmidi_out: {mirror: true}\nmidi: {cc: 1, to: host.next}"


def one(body):
    return lambda folder, count: nodes(1, body(count))


SIZES = {
    "holes": (10, one(lambda n: f"type: bore, holes: [{listed('{at: 1@0 mm}', n)}]")),
    "letters": (10, one(lambda n: f"type: bore, holes: [{listed('{at: 1@0 mm}', 10)}], fingerings: {{60: {'x' * n}}}")),
    "positions": (64, one(lambda n: f"type: beam, positions: [{listed('@ cm', n)}]")),
    "scale": (128, one(lambda n: f"type: harmonizer, scale: [{listed('C', n)}]")),
    "partials": (64, one(lambda n: f"type: string, by_key: {{60: {{partials: [{listed('-@', n)}]}}}}")),
    "entry": (256, entry),
    "lamps": (512, lamps),
    "outputs": (32, lambda folder, n: songs(folder, n, "nodes: {}\nmidi_out: {port: p@, clock: true}")),
    "holds": (512, lambda _, n: nodes(1) + f"midi: [{listed('{nrpn: @, to: n0.bypass, switch: hold}', n)}]"),
}


@pytest.mark.parametrize("name", SIZES)
def test_at_a_limit_and_one_past_it(tmp_path, name):
    most, text_for = SIZES[name]
    rtfd.load(write(tmp_path, "it.yaml", text_for(tmp_path, most)))
    with pytest.raises(rtfd.PatchError, match=rf"it\.yaml:\d+: .*\b{most}\b"):
        rtfd.load(write(tmp_path, "it.yaml", text_for(tmp_path, most + 1)))


def test_what_is_allowed_fits_the_tables_of_the_control():
    assert limits.LAMPS <= MOST_LAMPS and limits.MIDI_OUTS <= MOST_OUTPUTS
    assert limits.PORT_NAMES + limits.MIDI_OUTS + 2 <= MOST_PATTERNS  # One is for any port, and one for none.
    assert limits.HOLDS + limits.ENTRY_VALUES < MOST_COVERS


def test_ranges_of_keys():
    ranges = listed("{note: all, to: tuning.root}", 16)
    assert len(rtfd.loads(f"nodes: {{}}\nmidi: [{ranges}]").mappings) == 2048
    with pytest.raises(rtfd.PatchError, match=r":2: .* 2048 keys"):
        rtfd.loads(f"nodes: {{}}\nmidi: [{ranges}, {{note: [1, 2], to: tuning.root}}]")


def test_snapshots_count_with_every_address_that_any_sets(tmp_path):
    write(tmp_path, "song.yaml", nodes(10) + f"snapshots: {{{listed('s@: {n@.level: 1 dB}', 10)}}}")
    with mock.patch.object(limits, "SNAPSHOT_VALUES", 200):
        rtfd.load(write(tmp_path, "set.yaml", "setlist: [song, song]"))
        with pytest.raises(rtfd.PatchError, match=r"set\.yaml:1: .* 300 values"):
            rtfd.load(write(tmp_path, "set.yaml", "setlist: [song, song, song]"))


def test_too_many_port_names_load_with_a_warning():
    for count, warned in ((990, 0), (991, 1)):
        patch = rtfd.loads(f"nodes: {{}}\nmidi: [{listed('{cc: 1, port: p@, to: tempo}', count)}]")
        assert sum("990" in it for it in warnings_of(patch)) == warned


@pytest.mark.parametrize(("method", "room"), [("port_number", 62), ("output_number", 32), ("pattern_number", 1022)])
def test_a_table_that_fills_up_while_playing_is_told_of(caplog, method, room):
    control = rtfd.Stream("delay")._renderer.session.control
    with mock.patch.object(ControlClient, "_match"), caplog.at_level(logging.WARNING):
        for number in range(room + 1):
            assert not caplog.text
            getattr(control, method)(f"port {number}")
    assert "Start rtfd again" in caplog.text


@pytest.mark.parametrize(("song", "most_read"), [(nodes(39, "type: string"), 9), (nodes(1000, "type: string"), 3)])
def test_a_set_that_is_too_large_is_not_read_to_its_end(tmp_path, song, most_read):
    path = write(tmp_path, "set.yaml", songs(tmp_path, 256, song))
    with counting(loading, "read_text") as read, pytest.raises(rtfd.PatchError, match="1024 MiB"):
        rtfd.load(path)
    assert read.call_count <= most_read


def test_an_entry_may_make_room_for_its_song(tmp_path):
    write(tmp_path, "song.yaml", nodes(1, "type: delay, max_time: 600 s"))
    text = f"setlist: [{listed('{song: song.yaml, set: {n0.max_time: 1 s}}', 9)}]"
    assert len(rtfd.load(write(tmp_path, "set.yaml", text)).songs) == 9


def test_a_set_is_refused_at_its_real_rate_before_any_code_is_asked_for(tmp_path):
    write(tmp_path, "song.yaml", nodes(2, "type: delay, max_time: 600 s"))
    show = rtfd.load(write(tmp_path, "set.yaml", "setlist: [song.yaml, song.yaml]"))
    with mock.patch("rtfd.session.code.require") as require, pytest.raises(rtfd.PatchError, match="1024 MiB"):
        rtfd.Stream(show, rate=96000)
    assert not require.called


def test_entries_do_not_each_check_all_of_before(tmp_path):
    write(tmp_path, "front.yaml", nodes(100))
    text = f"before: front.yaml\nsetlist: [{listed('{song: delay, set: {n@.level: 1 dB}}', 100)}]"
    with counting(Gain, "describe") as describe:
        rtfd.load(write(tmp_path, "set.yaml", text))
    assert describe.call_count <= 300


def test_channels_go_back_through_many_loops_in_linear_work():
    chain = "".join(
        f"  n{n}: {{type: delay, mix: 100%, in: [n{n + 1}, {f'n{n - 1}' if n else 'input'}]}}\n" for n in range(50)
    )
    patch = rtfd.loads(f"nodes:\n{chain}  n50: {{type: pan}}")
    with mock.patch("rtfd.patch.describe.issubclass", side_effect=issubclass, create=True) as visits:
        descriptions = loading.describe_nodes(patch, 48000, 1)
    assert {it.out_channels for it in descriptions.values()} == {2} and visits.call_count < 8 * 50


def test_one_response_in_many_nodes_is_read_once_until_it_changes(tmp_path):
    soundfile.write(tmp_path / "room.wav", np.ones(9) / 2, 48000)
    path = write(tmp_path, "it.yaml", nodes(50, "type: convolver, file: room.wav"))
    with mock.patch.object(AudioReader, "_open", autospec=True, side_effect=AudioReader._open) as opened:
        rtfd.load(path)
    assert opened.call_count <= 2
    soundfile.write(tmp_path / "room.wav", np.zeros(10), 48000)
    with pytest.raises(rtfd.PatchError, match="silent"):
        rtfd.load(path)


def test_an_excitation_counts_whole_and_at_the_rate_that_it_is_played(tmp_path):
    part = "type: string, excitation: long.wav, by_key: {60: {from: 0 s, to: 9 ms}}"
    for seconds, count, cause in ((1399, 1, "67,108,864 samples at 48000 Hz"), (1398, 4, "1024 MiB")):
        soundfile.write(tmp_path / "long.wav", np.zeros(1000 * seconds), 1000)
        with pytest.raises(rtfd.PatchError, match=cause):
            rtfd.load(write(tmp_path, "it.yaml", nodes(count, part)))


def test_positions_with_a_slip_at_their_end():
    """Each space once doubled the time that this took."""
    with pytest.raises(rtfd.PatchError, match="list of distances"):
        rtfd.loads(nodes(1, f'type: beam, positions: "[{"[1 m, 1 m] " * 64}x"'))


def test_the_fullest_table_passes_as_python_and_as_text():
    row = {name: str(it.low) for name, it in COLUMNS.items()} | {"partials": [-20] * 64}
    table = rtfd.loads(nodes(1, "type: string")).parameter("n0.by_key")
    text = rtfd.common.arguments.as_written(dict.fromkeys(range(128), row))
    assert len(table.parse(text, None).by_key) == 128
    with pytest.raises(rtfd.InputError, match="20,000 values"):
        table.parse(f"{{{listed('@: x', 10_001)}}}", None)
    with pytest.raises(rtfd.InputError, match="a row for each"):
        table.parse("[" * 100_000, None)


def test_endless_arguments():
    stream = rtfd.Stream("delay")
    for value in (range(10**15), np.broadcast_to(0.0, (10**6, 10**6)), [[0] * 1000] * 10**6):
        with pytest.raises(rtfd.InputError, match="20,000 values"):
            stream.set("tempo", value)
    with mock.patch.object(limits, "SCORE_EVENTS", 9), pytest.raises(rtfd.InputError, match="more than 9 items"):
        rtfd.render("delay", seconds=0, midi=itertools.repeat((0, [0xF8])))
    stream.send_midi(itertools.repeat(0xF8))
    assert stream._renderer.router.malformed == 1


def test_a_wide_take_is_refused_before_it_is_read(tmp_path):
    soundfile.write(tmp_path / "take.wav", np.zeros((9, 17)), 768_000)
    with mock.patch.object(AudioReader, "read", side_effect=AssertionError):
        with AudioReader(tmp_path / "take.wav") as reader, pytest.raises(rtfd.InputError, match="12,288,000"):
            measure(reader)
        with mock.patch.object(limits, "NODE_FILE_SAMPLES", 152), pytest.raises(rtfd.InputError, match="one channel"):
            read_take(tmp_path / "take.wav")


def test_a_file_of_effects_that_is_too_large(write_effect):
    write_effect("raise SystemExit".ljust(2**20, "\n"), "big.py")
    with pytest.raises(rtfd.PatchError, match=r"big\.py: is larger than 1024 KiB"):
        rtfd.loads(nodes(1, "type: big"))


def test_copies_of_unsaved_work(own_state_folder, caplog):
    sound = {"name": "it", "root": "it.yaml", "time": 0, "files": [["it.yaml", None, "nodes: {}"]]}
    slips = [{"time": float("nan")}, {"time": 10**400}, {"root": "\0"}, {"files": [["it.yaml", 0, ""]]}]
    texts = [*map(json.dumps, [sound] * 97 + [sound | it for it in slips]), "[" * 100_000]
    for number, text in enumerate(texts):
        (folder := own_state_folder / "rtfd" / "unsaved" / f"{number:03}").mkdir(parents=True)
        write(folder, "index.json", text)
    assert list(Recovery().copies) == [f"{it:03}" for it in range(2, 97)]
    assert "the last 100" in caplog.text and caplog.text.count("is damaged") == 5


def test_a_merge_of_long_texts_with_many_equal_lines():
    base = "".join(f"  n{it}:\n    type: gain\n" for it in range(1000))
    first, second = base.replace("n3:", "a:").replace("n999:", "z:"), base.replace("n900:", "b:")
    match, pairs = difflib.SequenceMatcher.find_longest_match, []

    def counted(self, *bounds):
        pairs.append(sum(len(it) ** 2 for it in self.b2j.values()))
        return match(self, *bounds)

    with mock.patch.object(difflib.SequenceMatcher, "find_longest_match", counted):
        assert merge(base, first, second) == (first.replace("n900:", "b:"), True)
    assert max(pairs) <= 2000
