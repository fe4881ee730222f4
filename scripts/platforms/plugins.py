"""Plugins that are built here for another system, played there, beside our renders."""

import json
import tempfile
from pathlib import Path

import numpy as np

import rtfd
from scripts.platforms.renders import RATE, compared, plucks
from scripts.platforms.system import System
from scripts.plugin_checks.exports import COMB, examples_loaded, export

# On the edges of blocks, which is where pedalboard puts a controller or a bend.
_NOTES = [(2560, [0x90, 45, 100]), (14080, [0x90, 69, 80]), (28160, [0xE0, 0, 80]), (56320, [0x80, 45, 0])]
SCORES = {"echo": [], "string": _NOTES, "hall": [], "fifth-up": [], "comb": []}


def same_as_renders(system: System) -> str:
    dry = np.stack([plucks(), np.roll(plucks(), RATE // 10)], axis=1)
    with tempfile.TemporaryDirectory() as temporary, examples_loaded():
        folder, renders = Path(temporary), {}
        np.save(folder / "dry.npy", dry)
        (folder / "scores.json").write_text(json.dumps([RATE, SCORES]))
        (folder / "comb.yaml").write_text(COMB)
        for name, midi in SCORES.items():
            patch = folder / "comb.yaml" if name == "comb" else name
            export(patch, folder / name, system.target)
            score = [(frame / RATE, message) for frame, message in midi]
            renders[name] = rtfd.render(patch, None if midi else dry, midi=score, seconds=len(dry) / RATE)
        system.run("-m", "scripts.platforms.play_plugins", folder)
        with np.load(folder / "heard.npz") as file:
            heard = dict(file)
        for name in (it for it, midi in SCORES.items() if not midi):
            heard |= {f"{name} in {host}": it for host, it in system.lv2_hosts(folder / name, dry, RATE).items()}
    return compared({name: renders[name.split()[0]][-len(it) :] for name, it in heard.items()}, heard)
