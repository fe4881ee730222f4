"""Fuzz the reader of patches and set lists."""

from rtfd.common.errors import PatchError
from rtfd.nodes import node_types
from rtfd.params.parameter import written_form
from rtfd.patch.controls import MAPPING_KEYS
from rtfd.patch.library import SHIPPED
from rtfd.patch.load import PATCH_KEYS, TUNING_KEYS, loads
from rtfd.patch.midi_out import MESSAGE_KEYS, MIDI_OUT_KEYS
from rtfd.patch.patch import GLOBALS, PRESSES, SWITCHES
from rtfd.patch.set_list import ENTRY_KEYS, SET_LIST_KEYS
from rtfd.patch.warnings import warnings_of
from scripts.fuzz.inputs import changing_words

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
    "nodes:\n  s: {type: string, keys: [C1, B2], by_key: {E2: {decay: 6 s, second_level: 0 dB, partials: [-9, -20]}}}\n"
    "  b: {type: bore, holes: [{at: 222 mm, radius: 3 mm}, {at: 26 cm}], fingerings: {G3: xx, A3: x5}}\n"
    "  h: {type: harmonizer, scale: G major, steps: 2}\n  r: {type: retune, notes: [C, Eb, G]}\n"
    "  m: {type: beam, array: speakers, positions: [[0 m, 0 m], [1 m, 2 m]]}\n"
    "midi: [{note: [C1, B1], to: tuning.root}]\nmidi_out: [{tuning: mpe, voices: 4, bend_range: 48}]",
    "nodes:\n  line: {type: delay, time: 400 ms, mix: 100%, in: [input, back]}\n  back: {type: pan}\n"
    "  duck: {type: compressor, in: line, sidechain: input}\n  l: {type: looper, max_time: 9 s}\nout: [input, duck]",
]
WORDS = [
    *(*PATCH_KEYS, *SET_LIST_KEYS, *TUNING_KEYS, *MAPPING_KEYS, *GLOBALS, *TYPES, *(it.name for it in PARAMETERS)),
    *(*ENTRY_KEYS, *MIDI_OUT_KEYS, *MESSAGE_KEYS, *PRESSES, *SWITCHES),
    *(written_form(end) for it in PARAMETERS for end in (it.default, *it.travel)),
    *"in input auto null [] {} ~ *a << 0 -1 1e300 1e-300 0/4 samples bars % dB farrow sinc128 thiran16 taps".split(),  # noqa: SIM905
]


SEEDS = [it.encode() for it in STARTS]
mutate = changing_words(SEEDS, WORDS)


def try_input(data: bytes) -> None:
    try:
        warnings_of(loads(data))
    except PatchError as error:
        assert str(error).startswith("<text>:")
