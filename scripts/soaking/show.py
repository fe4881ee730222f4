"""The set that is played: `demo-set`, and further songs that have every other type of node. All files are copies."""

import os
import shutil
from pathlib import Path

import numpy as np
import soundfile
import yaml

import rtfd
from rtfd.patch.library import SHIPPED

RATE, PERIOD = 48000, 128
DEMO = ("demo-rhythm", "demo-ambient", "demo-ballad", "demo-solo")
# Only four songs ring on, so the instruments come last, where a stuck note of theirs is still heard in the ruler.
INSTRUMENTS = ("steel-guitar", "winds", "chalumeau")
SONGS = (*DEMO, "edited", "poly-octave", "voice", "spiral", "motion", *INSTRUMENTS, "ruler")
OWN_SONGS = Path(__file__).with_name("songs")


def environment(folder: Path) -> dict[str, str]:
    """It keeps the user's own patches, effects and unsaved edits out of reach."""
    effects = Path(rtfd.__file__).with_name("examples")
    homes = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME"), os.fspath(folder / "home"))
    return homes | {"RTFD_EFFECTS": os.fspath(effects)}


def write_show(folder: Path) -> Path:
    for name in (*SONGS, "demo-before", "demo-after"):
        own = OWN_SONGS / f"{name}.yaml"
        shutil.copy(own if own.exists() else SHIPPED / own.name, folder)
    decay = np.exp(-np.linspace(0, 7, 3 * RATE))[:, None]
    soundfile.write(folder / "room.wav", 0.2 * decay * np.random.default_rng(0).normal(size=(len(decay), 2)), RATE)
    show = yaml.safe_load((SHIPPED / "demo-set.yaml").read_text())
    entries = [it if isinstance(it, dict) else {"song": it} for it in (*show["setlist"], *SONGS[len(DEMO) :])]
    entries[-1]["set"] = {f"{it}.bypass": True for it in ("squeeze", "cabinet", "hall", "wall")}
    show["setlist"] = [it | {"song": f"{it['song']}.yaml"} for it in entries]
    show |= {part: f"{show[part]}.yaml" for part in ("before", "after")}
    show["midi_out"] = [{"port": "pedal", "mirror": True}, {"clock": True}]
    (path := folder / "soak.yaml").write_text(yaml.safe_dump(show, sort_keys=False))
    return path
