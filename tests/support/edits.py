"""Patches in several styles, and random edits for any patch."""

from rtfd.effect.node import AudioNode
from rtfd.params.parameter import Continuous
from rtfd.patch.edits.mappings import mappings_in
from rtfd.patch.patch import SetList

STYLES = {
    "block": """# For Friday
name: Block
description: >
  Two lines
  of words
nodes:
    # the echo
    echo:
        type: echo
        mix: 30%  # not more
    wave:
        type: lfo

    duck:
        type: compressor
        sidechain:
            - input
            - echo
out:
- echo   # wet
- duck
modulate:
    from: wave
    to: echo.mix
    depth: 5%
midi:
-   cc: 11
    to:
    - echo.mix
    - duck.bypass
    range: [0, 1]
# the pedal
-   {cc: 12, to: host.snapshot, snapshot: solo}
snapshots:
    solo:
        echo.mix: 50%
    empty:""",
    "anchors": """nodes:
  a: &short {type: delay, time: &beat 90 ms, mix: 40%}  # first
  b: *short
  c:
    <<: *short
    feedback: 20%
  d: &plain
    type: gain
    in: &both [a, c]
  e: {type: echo, time: *beat, in: *both}
  f: *plain
midi:
  - &pedal {cc: 1, to: &mix a.mix}
  - {<<: *pedal, cc: 2}
  - {cc: 3, to: *mix}
snapshots:
  verse: &verse {a.mix: 10%, e.mix: 20%}
  again: *verse
  loud: {<<: *verse, d.level: 3 dB}
""",
    "flow": '{nodes: {a: {type: echo}, "B b": {type: gain}}, midi: {cc: 1, to: B b.level}}',
    "json": """{
  "nodes": {
    "a": {"type": "echo"},
    "b": {"type": "gain", "in": ["input", "a"]}
  },
  "snapshots": {"x": {"a.mix": "5%"}}
}
""",
    "empty": "nodes: {}  # none yet\n",
}
NAMES = ("<b>", "CON", "no", "null", "010", "a: b", "x, y", "#1", "Été", "*", "it's", "[", "lead", "solo")
TYPES = ("gain", "echo", "delay", "chorus", "compressor", "lfo", "envelope", "pan")


def random_edit(chance, editing):
    """The name of an edit and its arguments. It is likely to be sound."""
    pick, song, show = chance.choice, editing.song, editing.show
    nodes, name = sorted(song.nodes), pick(NAMES)
    audio = [it for it in nodes if issubclass(song.nodes[it].kind, AudioNode)]
    place = pick([{}, {"after": "input"}, *([{pick(["after", "before", "beside"]): pick(audio)}] * 4 if audio else [])])
    edits = [
        ("add_node", {"type": pick(TYPES), "name": pick([None, name])} | place),
        ("add_node", {"type": pick(TYPES)} | place),
        ("add_snapshot", {"name": name}),
        ("set_title", pick([{"name": name}, {"description": name}, {"description": ""}])),
        ("set_tuning", pick([{}, {"edo": 19}, {"temperament": "just", "root": "F#"}])),
    ]
    if audio:
        node, some = pick(nodes), chance.sample(["input", *audio], 2)
        parameters = song.nodes[node].kind.parameters.items()
        knob, parameter = pick([(key, it) for key, it in parameters if isinstance(it, Continuous) and it.live])
        address, value = f"{node}.{knob}", str(parameter.between(parameter.travel, 0.4, song.timing).rounded(3))
        edits += [
            ("remove_node", {"node": node}),
            ("rename_node", {"node": node, "name": name}),
            ("move_node", {"node": node} | place),
            ("set_inputs", {"node": pick([*audio, "output"]), "inputs": some, "sidechain": chance.random() < 0.2}),
            ("join_paths", {"nodes": some}),
            ("close_loop", {"source": pick(audio), "target": pick(audio)}),
            ("modulate", {"address": address, "type": pick(["lfo", "envelope"])}),
            ("set_value", {"address": address, "value": value}),
            ("add_mapping", {"fields": {"cc": chance.randrange(20, 30), "to": address}}),
        ]
    for it in song.modulations[:1]:
        edits.append(("unmodulate", {"address": it.address, "source": it.source}))
    if song.snapshots:
        which = {"snapshot": pick(list(song.snapshots))}
        edits += [("update_snapshot", which), ("remove_snapshot", which), ("rename_snapshot", which | {"name": name})]
        edits.append(("move_snapshot", which | {"to": chance.randrange(3)}))
    if mappings := mappings_in(editing.text(song), "song"):
        which = {"mapping": pick(list(mappings))}
        fields = pick([{"curve": "linear"}, {"range": None, "curve": None}, {"note": "C2"}, {"channel": 3}])
        edits += [("change_mapping", which | {"fields": fields}), ("remove_mapping", which)]
        edits.append(("move_mapping", which | {"to": chance.randrange(4)}))
    if isinstance(show, SetList):
        which = {"index": (index := chance.randrange(len(show.songs))), "title": show.songs[index].name}
        edits += 3 * [("add_song", {"patch": "leslie"}), ("remove_song", which), ("move_song", which | {"to": 1})]
    return pick(edits)
