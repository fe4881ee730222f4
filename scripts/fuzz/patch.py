"""Fuzz the patch reader, with its units and reader names: python scripts/fuzz/patch.py -max_total_time=600"""

import random
import re
import sys

import atheris

with atheris.instrument_imports(include=["rtfd"]):
    from rtfd.common.errors import InputError, PatchError
    from rtfd.common.text import decode
    from rtfd.nodes import node_types
    from rtfd.params.parameter import written_form
    from rtfd.params.units import Timing
    from rtfd.patch.controls import MAPPING_KEYS
    from rtfd.patch.library import SHIPPED
    from rtfd.patch.load import PATCH_KEYS, TUNING_KEYS, loads
    from rtfd.patch.midi_out import MESSAGE_KEYS, MIDI_OUT_KEYS
    from rtfd.patch.patch import GLOBALS, PRESSES, SWITCHES
    from rtfd.patch.set_list import ENTRY_KEYS, SET_LIST_KEYS

    TYPES = node_types()

PARAMETERS = [*GLOBALS.values(), *(it for kind in TYPES.values() for it in kind.parameters.values())]
STARTS = [path.read_text() for path in sorted(SHIPPED.iterdir())] + [
    "nodes: {a: &a {type: lfo}, b: {type: delay, in: [input], reader: {type: thiran, order: 5, prototype: 19}}}\n"
    "tempo: 120\nout: [b]\ntuning: {a4: 442 Hz, edo: 19}\nmodulate: [{from: a, to: b.time, depth: 1/8 dotted}]\n"
    "snapshots: {solo: {b.mix: 0,5}}\nmidi: [{note: C4, to: host.snapshot, snapshot: solo}]",
    "setlist: [delay, flanger]\nchannel: 2\nmidi: [{cc: 1, to: echo.time, range: [1 ms, 2 s]}]",
    "nodes: {e: {type: echo}}\nmidi:\n- {cc: 80, press: long, to: host.bypass, switch: hold}\n"
    "- {cc: 11, to: e.mix, follow: true}\nmidi_out:\n- {port: pedal, mirror: true, clock: true}\n"
    "- {channel: 2, on_load: [{program: 12}, {cc: 20, value: 127}, {note: C4, velocity: 1, channel: 3}]}",
    "before: chorus\nafter: delay\nsetlist:\n- flanger\n"
    "- {song: leslie, tempo: 72, set: {host.level: -3 dB, echo.time: 1/4, tuning.a4: 415 Hz}}\n"
    "midi: [{cc: 1, to: echo.mix}]\nmidi_out: {clock: true}",
]
WORDS = [
    *(*PATCH_KEYS, *SET_LIST_KEYS, *TUNING_KEYS, *MAPPING_KEYS, *GLOBALS, *TYPES, *(it.name for it in PARAMETERS)),
    *(*ENTRY_KEYS, *MIDI_OUT_KEYS, *MESSAGE_KEYS, *PRESSES, *SWITCHES),
    *(written_form(end) for it in PARAMETERS for end in (it.default, *it.travel)),
    *"in input auto null [] {} ~ *a << 0 -1 1e300 1e-300 0/4 samples bars % dB farrow sinc128 thiran16 taps".split(),  # noqa: SIM905
]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Bytes changed at random seldom leave a patch whole, so half of the changes are of words and lines."""
    chance = random.Random(seed)
    if chance.random() < 0.5:
        return bytes(atheris.Mutate(data, most))
    text = chance.choice(STARTS) if chance.random() < 0.1 else data.decode(errors="replace")
    if chance.random() < 0.2:
        parts, new = text.splitlines(keepends=True), chance.choice(chance.choice(STARTS).splitlines(keepends=True))
        parts.insert(chance.randint(0, len(parts)), new)
    else:
        parts = re.split(r"(: |, |[][{}\n.])", text)
        parts[chance.randrange(0, len(parts), 2)] = chance.choice(WORDS)
    return "".join(parts).encode()[:most]


def try_value(text: str) -> None:
    for parameter in PARAMETERS[len(text) % 8 :: 8]:
        try:
            value = parameter.parse(text, Timing())
        except InputError:
            continue
        assert parameter.parse(written_form(value), Timing()) == value


def try_input(data: bytes) -> None:
    if len(data) < 60:
        try_value(decode(data))
    try:
        loads(data)
    except PatchError as error:
        assert str(error).startswith("<text>:")


atheris.Setup(sys.argv, try_input, custom_mutator=mutate)
atheris.Fuzz()
