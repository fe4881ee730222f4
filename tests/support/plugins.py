"""Exporting a patch, and playing the plugin in hosts that others wrote."""

import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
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


def through_minihost(bundle, audio, outputs, midi=(), rate=48000, block=128, tempo=None):
    """Either format, with MIDI at its frames. It leaves the latency in."""
    minihost = pytest.importorskip("minihost")  # It has no wheel for Linux on ARM.
    plugin = minihost.Plugin(str(bundle), rate, block, audio.shape[1], outputs)
    events, pieces = [(round(seconds * rate), *message, 0) for seconds, message in midi], []
    for start in range(0, len(audio), block):
        piece = np.ascontiguousarray(audio[start : start + block].T)
        pieces.append(np.zeros((outputs, piece.shape[1]), np.float32))
        if tempo:
            plugin.set_transport(tempo, is_playing=False)
        due = [(it[0] - start, *it[1:4]) for it in events if start <= it[0] < start + block]
        plugin.process_midi(piece, pieces[-1], due)
    plugin.close()
    return np.concatenate(pieces, axis=1).T


def pedalboard_error(plugin, patch, audio, rate=48000, block=128, **values):
    """Its largest difference from the render. pedalboard takes the latency off, and its tempo is always 120."""
    heard = plugin(np.ascontiguousarray(audio.T), rate, buffer_size=block).T
    rendered = rtfd.render(patch, audio, rate=rate, set={"tempo": 120} | values)[plugin.reported_latency_samples :]
    return error_of(heard[: len(rendered)], rendered)


def error_of(heard, rendered):
    """A mono output has the mean of a stereo patch's channels, and a stereo one has a mono patch's twice."""
    assert np.abs(rendered).max() > 1e-3, "there is nothing to compare"
    if heard.shape[1] < rendered.shape[1]:
        rendered = rendered.mean(axis=1, keepdims=True)
    return float(np.abs(heard - rendered).max())
