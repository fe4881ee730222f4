"""A wrong patch gets its file, line, cause and cure."""

import re

import pytest

import rtfd

START = "nodes:\n  e:\n    type: delay\n"


@pytest.mark.parametrize(
    ("rest", "line", "words"),
    [
        ("    mix: 10%\n    Mix: 20%", 5, "duplicate key, first on line 4"),
        ("\tmix: 10%", 4, "tab"),
        ("    time: 1:30", 4, "'1:30' is not a time"),
        ("    time: 1,000 ms", 4, "ambiguous"),
        ("  f: {type: delay, time: 1,000 ms}", 4, "ambiguous"),
        ("    time: 0.5", 4, "'0.5 s' or '0.5 ms'"),
        ("    mix:3", 4, "Write 'mix: 3'"),
        ("  f:\n    mix:3\n\n    type: delay", 5, "Write 'mix: 3'"),
        ("  f: {type: gain, level:3}", 4, "Write 'level: 3'"),
        ("    mix: .nan", 4, "not an amount"),
        ("    mix:", 4, "no value"),
        ("    mix: 50", 4, "0% to 100%.*'50%'"),
        ("    fedback: 50%", 4, "Did you mean 'feedback'"),
        ("    change: glid", 4, "Did you mean 'glide'"),
        ("    time: 3 s\n    max_time: 2 s", 4, "Raise max_time"),
        ("    time: 1 samples\n    reader: sinc32", 4, "15 samples"),
        ("  f: {type: dealy}\nmidi: [{cc: 1, to: f.time}]", 4, "Did you mean 'delay'"),
        ("  f: delay", 4, "{type: delay}"),
        ("  f: {mix: 1}", 4, "needs a 'type'"),
        ("  host: {type: gain}", 4, "reserved"),
        ("  a.b: {type: gain}", 4, "address"),
        ("  f: {type: gain\n  g: {type: gain}", 4, "Close the bracket"),
        ("    in: f\n    mix: 50%\n  f: {type: gain}", 2, "cycle: e -> f -> e"),
        ("    in: inptu", 4, "Did you mean 'input'"),
        ("rtfd: 2\nnovelty: 1", 4, "version 2.*Upgrade"),
        ("temp: 90", 4, "Did you mean 'tempo'"),
        ("---\nnodes: {}", 5, "second document"),
        ("name: !include other.yaml", 4, "tag '!include'"),
        ("name: !!python/object/apply:os.getcwd []", 4, "tag"),
        ("name: &a [*a]", 4, "anchor"),
        ("name: \0", 4, "control character"),
        ("tuning: {scale: absent.scl}", 4, "absent.scl: cannot be read"),
        ("modulate: [{from: e, to: e.mix, depth: 1%}]", 4, "not a modulation source"),
        ("  l: {type: lfo}\nmodulate: [{from: l, to: e.reader, depth: 1}]", 5, "cannot be modulated"),
        ("  l: {type: lfo}\nmodulate: [{from: l, to: e.mix, depth: 20}]", 5, "far more than the range"),
        ("midi: [{cc: 128, to: e.mix}]", 4, "0 to 127"),
        ("midi: [{cc: 1, channel: 0, to: e.mix}]", 4, "1 to 16"),
        ("midi: [{cc: 1, note: 2, to: e.mix}]", 4, "one source"),
        ("midi: [{cc: 1, to: e.mix, steps: 9}]", 4, "encoder"),
        ("midi: [{cc: 1, to: ee.mix}]", 4, "Did you mean 'e.mix'"),
        ("midi: [{cc: 1, to: hots.mute}]", 4, "Did you mean 'host.mute'"),
        ("midi: [{cc: 1, to: e.max_time}]", 4, "fixed"),
        ("midi: [{cc: 1, to: e.mix, range: [0,0,5]}]", 4, "two ends"),
        ("snapshots: {a: {host.next: on}}", 4, "action"),
        ("midi: [{cc: 1, to: e.bypass, press: lnog}]", 4, "Did you mean 'long'"),
        ("midi: [{cc: 1, to: e.mix, press: long, encoder: offset}]", 4, "encoder is turned"),
        ("midi: [{bend: true, to: e.bypass, press: double}]", 4, "bend is turned"),
        ("midi: [{cc: 1, to: e.bypass, press: long, switch: trigger}]", 4, "no release"),
        ("midi: [{cc: 1, to: e.mix, press: long, pickup: true}]", 4, "not pressed"),
        ("midi: [{cc: 1, to: host.tap, follow: true}]", 4, "action.*Remove 'follow'"),
        ("midi: [{cc: 1, to: host.tap, switch: hold}]", 4, "action.*Remove 'switch: hold'"),
        ("midi: [{cc: 1, to: e.bypass, switch: toggle, follow: true}]", 4, "toggle has no position"),
        ("midi: [{cc: 1, to: e.mix, encoder: offset, follow: true}]", 4, "encoder has no position"),
        ("midi: [{cc: 1, to: e.bypass, press: long, follow: true}]", 4, "long press has no position"),
        ("midi_out: [{port: amp}]", 4, "sends nothing"),
        ("midi_out: [{port: amp, on_load: []}]", 4, "sends nothing"),
        ("midi_out: [amp]", 4, "must be a mapping"),
        ("midi_out: [{miror: true}]", 4, "Did you mean 'mirror'"),
        ("midi_out: [{clock: true, channel: 17}]", 4, "1 to 16"),
        ("midi_out: [{on_load: [{program: 128}, {program: 128}]}]", 4, "0 to 127"),
        ("midi_out: [{on_load: [12]}]", 4, "such as {program: 12}"),
        ("midi_out: [{on_load: [{cc: 20}]}]", 4, "needs a 'value'"),
        ("midi_out: [{on_load: [{cc: 20, value: 1, program: 2}]}]", 4, "this has 2"),
        ("midi_out: [{on_load: [{note: C4, value: 1}]}]", 4, "'value' goes with 'cc'"),
        ("midi_out: [" + "{clock: true}," * 33 + "]", 4, "at most 32"),
        ("midi_out: {on_load: [" + "{program: 1}," * 129 + "]}", 4, "at most 128"),
    ],
)
def test_one_slip_is_one_message(rest, line, words):
    with pytest.raises(rtfd.PatchError) as refusal:
        rtfd.loads(START + rest)
    assert re.fullmatch(f"<text>:{line}: .*{words}.*", str(refusal.value))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# only a comment", "empty"),
        ("- a", "not a patch"),
        ("nodes:", "no nodes"),
        ("name: x", "needs 'nodes:'"),
        ("{\\rtf1\\ansi nodes:", "rich text"),
        ("setlist: []", "0 songs"),
        ("setlist: [flangr]", "Did you mean 'flanger'"),
        ("setlist: [flanger.yaml]", "write 'flanger'"),
        ("{setlist: [flanger], midi: [{cc: 1, to: nowhere.mix}]}", "not an address"),
    ],
)
def test_what_is_no_patch(text, words):
    with pytest.raises(rtfd.PatchError, match=f"^<text>:1: .*{words}"):
        rtfd.loads(text)


def test_all_problems_are_told_at_once_in_order(tmp_path):
    path = tmp_path / "song.yaml"
    path.write_text(START + "    mix: 200%\n    mix: 1\n    time: 0 ms\n  f: {type: x}\nmidi: [{cc: 200, to: e.mix}]")
    (tmp_path / "set.yaml").write_text("setlist:\n - song.yaml\n - set.yaml")
    with pytest.raises(rtfd.PatchError) as refusal:
        rtfd.load(tmp_path / "set.yaml")
    assert re.findall(r"song\.yaml:(\d+):", str(refusal.value)) == ["4", "5", "6", "7", "8"]
    assert re.search(r"set\.yaml:3: .*a set list cannot be a song", str(refusal.value))


def test_a_message_cannot_command_the_terminal():
    with pytest.raises(rtfd.PatchError) as refusal:
        rtfd.loads('nodes: {a: {type: "\\e[2J"}}')
    assert "\x1b" not in str(refusal.value)
