"""What a release promises, as plain data. It uses only what every release has, so it can be run on an old checkout:

PYTHONPATH=CHECKOUT python tests/release/record.py tests/release/format1
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
import typer.main

import rtfd
import rtfd.design
from rtfd.cli.app import app
from rtfd.patch.schema import schema

RATE, SLICES = 48000, 6


def sound_print(path):
    """For each half second and channel: the rms, and a projection on noise, which a shift of one sample changes."""
    t, rng = np.arange(3 * RATE) / RATE, np.random.RandomState(0)  # This generator's numbers never change.
    tone = sum(np.sin(2 * np.pi * 147 * partial * t + partial) / partial for partial in range(1, 30))
    audio = (0.1 * tone * np.exp(-3 * (t % 0.8)) + rng.uniform(-0.003, 0.003, len(t))) * (t < 2.2)
    midi = [(0.05, [0x90, 45, 100]), (0.4, [0x90, 64, 70]), (1.3, [0x80, 45, 0]), (1.4, [0xE0, 0, 80])]
    midi += [(1.0, [0xB0, 1, 90]), (1.2, [0xB0, 11, 40]), (1.6, [0xC0, 1]), (1.8, [0xB0, 21, 30])]
    midi += [(2.5, [0xB0, 80, 127])]
    slices = rtfd.render(path, audio, midi=midi).astype(np.float64).reshape(SLICES, RATE // 2, -1)
    weights = rng.choice([-1.0, 1.0], RATE // 2) / np.sqrt(RATE // 2)
    figures = [np.sqrt((slices**2).mean(axis=1)), np.einsum("sfc,f->sc", slices, weights)]
    return [round(float(it), 7) for it in np.ravel(figures)]


def flags():
    """By command: its arguments in order, and its options, each with what it takes."""
    main = typer.main.get_command(app)
    return {
        name: [
            f"{opt} {'' if getattr(it, 'is_flag', False) else 'VALUE'}".strip() if opt[0] == "-" else "ARGUMENT"
            for it in command.params
            for opt in it.opts
        ]
        for name, command in {"": main, **main.commands}.items()
    }


def signatures():
    public = {name: getattr(rtfd, name) for name in rtfd.__all__}
    public |= {f"design.{name}": getattr(rtfd.design, name) for name in rtfd.design.__all__}
    public |= {f"Host.{name}": it for name, it in vars(rtfd.Host).items() if name[0] != "_"}
    return {name: _signature(it) for name, it in public.items()}


def _signature(thing):
    if isinstance(thing, property):
        return []
    if isinstance(thing, type) and issubclass(thing, Exception):
        return [f"base {it.__name__}" for it in thing.__mro__[1:]]
    return [
        f"{'keyword' if it.kind is it.KEYWORD_ONLY else index} {it.name}"
        + ("" if it.default is it.empty else f"={it.default!r}")
        for index, it in enumerate(inspect.signature(thing).parameters.values())
    ]


def parameters():
    """By node type, which gives every address of MIDI and OSC."""
    rules = schema()["properties"]["nodes"]["additionalProperties"]["allOf"]
    return {
        rule["if"]["properties"]["type"]["const"]: [
            f"{name}={it['default']}" for name, it in rule["then"]["properties"].items() if "default" in it
        ]
        for rule in rules
    }


def stored_files(folder):
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*.yaml"))}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    sounds = {name: sound_print(path) for name, path in stored_files(folder).items()}
    for name, found in (("sounds", sounds), ("flags", flags()), ("python", signatures()), ("nodes", parameters())):
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(it)}" for key, it in found.items())
        (folder / f"{name}.json").write_text(f"{{\n{rows}\n}}\n")
