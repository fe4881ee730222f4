"""Any node in a patch of its own, from its declarations alone."""

import re

import rtfd
from rtfd.effect.node import Modulator
from rtfd.nodes import node_types
from rtfd.params.parameter import Action, written_form

PARAMETERS = [(kind, name) for kind, declared in node_types().items() for name in declared.parameters]
PARAMETERS = [(kind, name) for kind, name in PARAMETERS if not isinstance(node_types()[kind].parameters[name], Action)]
# One line of code moves all of a bore's holes, so its first and its last are tried.
PARAMETERS = [it for it in PARAMETERS if not re.fullmatch(r"bore (open|shift)[2-9]", " ".join(it))]
BORE = {
    "holes": "[" + ", ".join(f"{{at: {200 + 24 * it} mm}}" for it in range(10)) + "]",
    "fingerings": "{45: xxxxxxxxxx, 73: xxxxxxxxx5}",
}
PRESS = 102  # the CC that works a looper
LOOPING = [(it, [0xB0, PRESS, 127]) for it in (0.0, 0.11, 0.14, 0.19)]  # Record, play, overdub and play.
CHORD = [(0.01 * i, [0x90, key, 90]) for i, key in enumerate((45, 57, 64, 73))]


def patch_of(kind, values, *moved):
    return rtfd.loads(text_of(kind, values, *moved))


def text_of(kind, values, *moved):
    """The node as `it`. A modulator is heard through a gain, and CC 20 and up move each (name, start, end)."""
    if kind == "bore" and not values.keys() & {"length", "radius", "holes"}:  # It comes with no holes.
        values = BORE | values
    settings = "".join(f", {name}: {written_form(value)}" for name, value in values.items())
    text = f"nodes:\n  it: {{type: {kind}{settings}}}\n"
    if issubclass(node_types()[kind], Modulator):
        text += "  heard: {type: gain, level: -6 dB}\nmodulate: [{from: it, to: heard.level, depth: 6 dB}]\n"
    mappings = [
        f"{{cc: {number}, to: it.{name}, range: [{written_form(start)}, {written_form(end)}]}}"
        for number, (name, start, end) in enumerate(filter(None, moved), 20)
    ]
    mappings += [f"{{cc: {PRESS}, to: it.press}}"] * (kind == "looper")
    return f"{text}midi: [{', '.join(mappings)}]"
