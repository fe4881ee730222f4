"""Exporting a patch, and playing the plugin in hosts that others wrote."""

import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import rtfd
from rtfd.export.export import FORMATS, export
from rtfd.export.targets import system_named


class Bundles(NamedTuple):
    vst3: Path
    lv2: Path

    @classmethod
    def in_folder(cls, folder):
        return cls(*(next(folder.glob(f"*.{it}")) for it in FORMATS))

    @property
    def uri(self):
        return re.search("<(urn:.*?)>", (self.lv2 / "manifest.ttl").read_text())[1]


def as_patch(patch):
    """From a name or a text."""
    return rtfd.loads(patch) if ":" in patch else rtfd.load(patch)


def export_to(folder, patch, target=None):
    return Bundles(*export(as_patch(patch), folder, FORMATS, system_named(target)))


def load_vst3(bundles):
    import pedalboard

    return pedalboard.load_plugin(str(bundles.vst3))


def lilv(bundles, *command):
    """What one of lilv's programs prints, when it can see no other plugin."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "only.lv2").symlink_to(bundles.lv2.absolute())
        done = subprocess.run(command, env=os.environ | {"LV2_PATH": folder}, capture_output=True, text=True)
    assert done.returncode == 0 and "error" not in done.stderr, done.stderr
    return done.stdout


def through_lv2apply(bundles, audio, rate=48000, **controls):
    """It runs one frame at a time."""
    with tempfile.TemporaryDirectory() as folder:
        dry, wet = Path(folder, "dry.wav"), Path(folder, "wet.wav")
        soundfile.write(dry, audio, rate, "FLOAT")
        settings = [word for symbol, value in controls.items() for word in ("-c", symbol, str(value))]
        lilv(bundles, "lv2apply", "-i", dry, "-o", wet, *settings, bundles.uri)
        return soundfile.read(wet, dtype=np.float32, always_2d=True)[0]
