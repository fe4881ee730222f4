"""The files of an LV2 bundle. The order of the ports is that of `shim/lv2.c`."""

import zlib
from collections.abc import Iterable, Iterator

from rtfd.export.entries import ACTION, PRESET, QUANTITY
from rtfd.export.identity import Identity, as_label
from rtfd.export.order import GONE
from rtfd.export.parameters import BYPASS, HostParameter, presets_of
from rtfd.export.prepare import Prepared
from rtfd.export.targets import System
from rtfd.patch.patch import has_instrument

_LV2 = "http://lv2plug.in/ns/"
_PREFIXES = {name: f"{_LV2}ext/{name}#" for name in ("atom", "midi", "state", "time", "urid")} | {
    "doap": "http://usefulinc.com/ns/doap#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "lv2": f"{_LV2}lv2core#",
    "pprops": f"{_LV2}ext/port-props#",
    "pset": f"{_LV2}ext/presets#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "units": f"{_LV2}extensions/units#",
}
_CONTROL_INPUT = "a lv2:ControlPort, lv2:InputPort"
_UNITS = {"ms": "ms", "s": "s", "Hz": "hz", "dB": "db", "%": "pc", "st": "semitone12TET", "cents": "cent"}
_UNITS |= {"deg": "degree", "m": "m", "mm": "mm", "BPM": "bpm"}


def lv2_files(library: bytes, prepared: Prepared, identity: Identity, system: System) -> dict[str, bytes]:
    patch, binary, uri = prepared.patch, f"plugin{system.suffix}", f"<{identity.uri}>"
    parameters = [it for it in prepared.parameters if it.role != PRESET]
    ports = list(_fixed_ports(*prepared.variants[0].layout))
    for place, it in enumerate(prepared.orders["lv2"]):
        ports.append(_unused_port(place) if it == GONE else _control_port(prepared.parameters[it]))
    plugin = [
        "a lv2:Plugin, doap:Project" + ", lv2:InstrumentPlugin" * has_instrument(patch),
        f"doap:name {_text(identity.name)}",
        f"doap:maintainer [ foaf:name {_text('rtfd')} ]",
        *([f"rdfs:comment {_text(patch.description)}"] if patch.description else []),
        "lv2:minorVersion 2 ; lv2:microVersion 0",
        "lv2:optionalFeature lv2:hardRTCapable, urid:map",
        "lv2:extensionData state:interface",
        "lv2:port " + ", ".join(_blank([*it, f"lv2:index {index}"]) for index, it in enumerate(ports)),
    ]
    manifest, presets = {uri: ["a lv2:Plugin", f"lv2:binary <{binary}>", "rdfs:seeAlso <plugin.ttl>"]}, {}
    labels = prepared.parameters[-1].labels if patch.snapshots else []
    for label, values in zip(labels, presets_of(patch, prepared.parameters), strict=True):
        preset = f"<{identity.uri}:preset-{zlib.crc32(label.encode(errors='replace')):x}>"
        heading = ["a pset:Preset", f"lv2:appliesTo {uri}", f"rdfs:label {_text(label)}"]
        kept = [(it, values.get(at, it.initial)) for at, it in enumerate(parameters) if it.name != BYPASS]
        settings = (f"[ lv2:symbol {_text(it.symbol)} ; pset:value {_number(value)} ]" for it, value in kept)
        manifest[preset] = [*heading, "rdfs:seeAlso <presets.ttl>"]
        presets[preset] = [*heading, "lv2:port " + ",\n        ".join(settings)]
    files = {binary: library, "plugin.ttl": _turtle({uri: plugin})}
    return files | ({"presets.ttl": _turtle(presets)} if presets else {}) | {"manifest.ttl": _turtle(manifest)}


def _fixed_ports(inputs: int, outputs: int) -> Iterator[list[str]]:
    for kind, name, count in (("Input", "in", inputs), ("Output", "out", outputs)):
        for number in range(1, count + 1):
            yield [f"a lv2:AudioPort, lv2:{kind}Port", *_names(f"{name}_{number}", f"{kind} {number}")]
    # Some hosts of files take no plugin that insists on events.
    events = ["a atom:AtomPort, lv2:InputPort", "atom:bufferType atom:Sequence", "atom:supports time:Position"]
    events.append("lv2:portProperty lv2:connectionOptional")
    yield [*events, *_names("events", "MIDI"), "atom:supports midi:MidiEvent", "lv2:designation lv2:control"]
    yield [*events, *_names("time", "Time")]  # On an audio track, Ardour sends nothing to a port that takes MIDI.
    yield [
        *("a lv2:ControlPort, lv2:OutputPort", *_names("latency", "Latency"), "lv2:designation lv2:latency"),
        *("lv2:portProperty lv2:reportsLatency, lv2:integer, pprops:notOnGUI", "units:unit units:frame"),
        *_range(0, 0, 1 << 20),
    ]


def _unused_port(number: int) -> list[str]:
    """A parameter's symbol has no capitals."""
    hidden = "lv2:portProperty lv2:connectionOptional, pprops:notOnGUI"
    return [_CONTROL_INPUT, *_names(f"Unused{number}", f"Unused {number}"), hidden, *_range(0, 0, 1)]


def _control_port(it: HostParameter) -> list[str]:
    if it.name == BYPASS:
        toggle = ["lv2:designation lv2:enabled", "lv2:portProperty lv2:toggled"]
        return [_CONTROL_INPUT, *_names("enabled", "Enabled"), *toggle, *_range(0, 1 - it.initial, 1)]
    facts = [_CONTROL_INPUT, *_names(it.symbol, it.name), *([f"rdfs:comment {_text(it.help)}"] if it.help else [])]
    if it.role == QUANTITY:
        return [*facts, *_quantity(it)]
    facts += _range(0, it.initial, len(it.labels) - 1)
    if it.labels == ["Off", "On"]:
        return [*facts, "lv2:portProperty lv2:toggled" + ", pprops:trigger" * (it.role == ACTION)]
    points = (f"[ rdfs:label {_text(label)} ; rdf:value {at} ]" for at, label in enumerate(it.labels))
    return [*facts, "lv2:portProperty lv2:integer, lv2:enumeration", "lv2:scalePoint " + ", ".join(points)]


def _quantity(it: HostParameter) -> Iterator[str]:
    """A port holds no position, so its range may depend on the patch: the knob's travel and the patch's values."""
    values = [it.initial, *(value for value, _ in it.known)]
    low, high = min(*values, it.ends[1]), max(*values, it.ends[2] if it.most > it.ends[3] else it.most)
    yield from _range(min(low, it.ends[0]) if low >= high else low, it.initial, high)
    if it.is_whole or (it.curve == "log" and low > 0):
        yield f"lv2:portProperty {'lv2:integer' if it.is_whole else 'pprops:logarithmic'}"
    if it.unit in _UNITS:
        yield f"units:unit units:{_UNITS[it.unit]}"
    elif it.unit:
        unit, shown = _text(it.unit), _text(f"%f {it.unit}")
        yield f"units:unit [ a units:Unit ; rdfs:label {unit} ; units:symbol {unit} ; units:render {shown} ]"


def _names(symbol: str, name: str) -> list[str]:
    return [f"lv2:symbol {_text(symbol)}", f"lv2:name {_text(name)}"]


def _range(low: float, initial: float, high: float) -> list[str]:
    return [f"lv2:minimum {_number(low)} ; lv2:default {_number(initial)} ; lv2:maximum {_number(high)}"]


def _number(value: float) -> str:
    return repr(float(value))


def _text(text: str) -> str:
    return '"' + as_label(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _blank(facts: Iterable[str]) -> str:
    return "[\n        " + " ;\n        ".join(facts) + "\n    ]"


def _turtle(subjects: dict[str, list[str]]) -> bytes:
    prefixes = "".join(f"@prefix {name}: <{it}> .\n" for name, it in sorted(_PREFIXES.items()))
    bodies = (f"\n{subject}\n    " + " ;\n    ".join(facts) + " .\n" for subject, facts in subjects.items())
    return (prefixes + "".join(bodies)).encode()
