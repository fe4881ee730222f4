"""Draw the spectrograms of docs/effects.md. Run it from the project's root: python -m scripts.figures.effects"""

import io

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

import rtfd
from tests.support.data import ROOT
from tests.support.signals import RATE, cc, node, noise, times
from tests.support.strings import bend, off, on, rpn

T = times(6)
SAW = sum(0.1 * np.sin(2 * np.pi * 440 * k * T) / k for k in range(1, 19))
BLIP = noise(6) * (T < 0.04)
TURN = [cc(1 + it / 32, 11, it) for it in range(128)]
PICTURES = {
    "delay": ("patch delay, on a burst of noise", "delay", BLIP, []),
    "flanger": ("patch flanger, on noise", "flanger", noise(6, level=0.2), []),
    "chorus": ("patch chorus, on a sawtooth", "chorus", SAW, []),
    "vibrato": ("patch vibrato, on a sawtooth; the mod wheel goes up at 3 s", "vibrato", SAW, [cc(3, 1, 127)]),
    "leslie": ("patch leslie, on a sawtooth; fast from 2 s to 4 s", "leslie", SAW, [cc(2, 64, 127), cc(4, 64, 0)]),
    "echo": ("patch tape-echo, on a burst of noise", "tape-echo", BLIP, [cc(0, 1, 90)]),
    "harmonizer": ("patch whammy, on a sawtooth; the pedal goes down", "whammy", SAW, TURN),
    "reverb": ("patch shimmer, on half a second of a sawtooth", "shimmer", SAW * np.clip(5 - 10 * T, 0, 1), []),
    "phaser": ("patch phaser, on noise", "phaser", noise(6, level=0.2), []),
    "drive": ("full drive, on a rising sine", node("drive", drive=1), 0.3 * signal.chirp(T, 100, 6, 8000, phi=90), []),
    "filter": ("patch auto-wah, on swells of noise", "auto-wah", noise(6, level=0.3) * np.sin(np.pi * T / 2) ** 4, []),
    "string": (
        "patch string: A2, then A4 bent by an octave",
        "string",
        0 * T,
        [*rpn(0, 0, 12), on(0.1, 45), off(2, 45), on(2.4, 69), *(bend(3 + it / 100, it / 100) for it in range(101))],
    ),
    "sympathetic": ("patch sympathetic, on a burst of noise", "sympathetic", noise(6) * (T < 0.5), []),
    "drone": ("patch just-drone: C4, then G4, then C4 again", "just-drone", 0 * T, [on(0.2, 60), on(2, 67), on(4, 60)]),
}


def main() -> None:
    for name, (title, patch, audio, midi) in PICTURES.items():
        heard = rtfd.render(patch, audio, midi=midi)[:, 0]
        hertz, seconds, power = signal.spectrogram(heard, RATE, "blackmanharris", 1536, 1280, 2048)
        shown = 10 * np.log10(power[hertz <= 8000] / power.max() + 1e-12)
        figure = Figure(figsize=(7.5, 2.6), layout="constrained")
        axes = figure.subplots()
        image = axes.imshow(shown, "magma", vmin=-80, origin="lower", aspect="auto", extent=(0, seconds[-1], 0, 8))
        axes.set(xlabel="s", ylabel="kHz")
        axes.set_title(title, fontsize=10)
        figure.colorbar(image, label="dB", pad=0.01)
        figure.savefig(drawn := io.BytesIO(), dpi=90)
        Image.open(drawn).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE).save(
            ROOT / "docs" / "images" / f"{name}.png", optimize=True
        )


if __name__ == "__main__":
    main()
