"""Fuzz the edits of a file's text. An input is a command of the panel's on one line, and then the patch."""

import random
from pathlib import Path

from rtfd.common.errors import InputError, PatchError
from rtfd.common.text import decode
from rtfd.panel.editing import arguments_for
from rtfd.patch.document import Problems, parse_document
from rtfd.patch.edits import EDITS, Editing
from rtfd.patch.edits.mappings import mappings_in
from rtfd.patch.load import from_text
from scripts.fuzz.inputs import as_json, changing_json, changing_words, from_json

FLOW = b"""name: Flow  # for Friday
nodes:
  a: &short {type: delay, time: &beat 90 ms, mix: 40%}  # first
  b: {<<: *short, in: [input, a]}
  wave: {type: lfo}
  room: {type: convolver}
modulate: [{from: wave, to: a.mix, depth: 5%}]
midi: [&pedal {cc: 1, to: a.mix}, {<<: *pedal, cc: 2}]
snapshots: {solo: &solo {a.mix: 10%, b.time: *beat}, again: *solo}
"""
BLOCK = b"""description: >
  Two lines
nodes:
    # the echo
    a:
        type: echo
    wave:
        type: lfo
    b:
        type: compressor
        sidechain:
            - input
out:
- a   # wet
- b
modulate:
    from: wave
    to: a.mix
    depth: 5%
midi:
-   cc: 1
    to: a.mix
-   cc: 11
    to:
    - a.mix
    range: [0, 1]
snapshots:
    solo:
        a.mix: 50%
    empty:"""
SET = b"setlist:\n- delay  # first\n- {song: flanger, tempo: 72}\nmidi: [{cc: 1, to: host.next}]\n"
_FIRST = next(iter(mappings_in("midi: [{cc: 1, to: a.mix}]", "song")))
SONG_EDITS = as_json(
    {"do": "add_node", "type": "gain", "name": "new", "after": "a", "part": "song"},
    {"do": "remove_node", "node": "a"},
    {"do": "rename_node", "node": "a", "name": "lead"},
    {"do": "move_node", "node": "b", "before": "a"},
    {"do": "set_inputs", "node": "output", "inputs": ["input", "b"], "sidechain": False},
    {"do": "join_paths", "nodes": ["a", "b"]},
    {"do": "close_loop", "source": "b", "target": "a"},
    {"do": "open_loop", "source": "b", "target": "a"},
    {"do": "modulate", "address": "a.feedback", "type": "envelope", "depth": "9%"},
    {"do": "unmodulate", "address": "a.mix", "source": "wave"},
    {"do": "set_value", "address": "a.time", "value": "1/8 dotted"},
    {"do": "set_file", "address": "room.file", "file": "hall.wav"},
    {"do": "set_tuning", "temperament": "just", "root": "F#"},
    {"do": "set_tuning", "edo": 19},
    {"do": "set_title", "name": "Other", "description": "Words"},
    {"do": "add_snapshot", "name": "verse"},
    {"do": "update_snapshot", "snapshot": "solo"},
    {"do": "rename_snapshot", "snapshot": "solo", "name": "loud"},
    {"do": "move_snapshot", "snapshot": "solo", "to": 1},
    {"do": "remove_snapshot", "snapshot": "solo"},
    {"do": "add_mapping", "fields": {"cc": 20, "to": "a.mix", "range": ["0%", "50%"]}},
    {"do": "add_mapping", "fields": {"cc": 20, "to": "a.mix", "port": "\ud800"}},
    {"do": "change_mapping", "mapping": _FIRST, "fields": {"note": "C2", "range": None}},
    {"do": "move_mapping", "mapping": _FIRST, "to": 1},
    {"do": "remove_mapping", "mapping": _FIRST},
    {"do": "make_set", "name": "Friday"},
)
SET_EDITS = as_json(
    {"do": "add_song", "patch": "delay", "to": 1},
    {"do": "add_part", "part": "before"},
    {"do": "move_song", "index": 0, "title": "Delay", "to": 1},
    {"do": "rename_song", "index": 0, "title": "Delay", "name": "Opener"},
    {"do": "remove_song", "index": 0, "title": "Delay"},
)
SEEDS = [edit + b"\n" + text for edit in SONG_EDITS for text in (FLOW, BLOCK)] + [it + b"\n" + SET for it in SET_EDITS]
_WORDS = ["a", "b", "input", "*short", "*beat", "&x a", "[a]", "{}", "null", "'a'", "a # x", "gain", "", "? a", "|"]
_change_command, _change_text = changing_json(SONG_EDITS + SET_EDITS), changing_words([FLOW, BLOCK, SET], _WORDS)


def mutate(data: bytes, chance: random.Random) -> bytes:
    command, _, text = data.partition(b"\n")
    if chance.random() < 0.6:
        return _change_command(command, chance) + b"\n" + text
    return command + b"\n" + _change_text(text, chance)


def try_input(data: bytes) -> None:
    """An edit may be refused, or give a patch that is. It must not break the YAML."""
    line, _, rest = data.partition(b"\n")
    command, text = from_json(line), decode(rest)
    if not (isinstance(command, dict) and (edit := EDITS.get(str(command.get("do"))))):
        return
    path = Path("edited.yaml").absolute()
    path.write_text(text, encoding="utf-8")
    try:
        arguments, show = arguments_for(edit, command, skipped=1), from_text(text, path)
    except InputError:
        return
    editing = Editing(show, values=show.songs[0].written_values(), files=lambda kind: {"hall.wav": Path("hall.wav")})
    try:
        edit(editing, **arguments)
    except InputError:
        return
    for written in editing.texts.values():
        written.encode()  # It raises if no file could hold it.
        try:
            parse_document(written, Problems("edited"))
        except PatchError as error:
            assert "not valid YAML" not in str(error), written
