"""Draw a beam's pattern beside the closed form, and print the figures of docs/accuracy.md.

Run it from the project's root: python -m scripts.figures.arrays
"""

import itertools

import numpy as np
import soundfile
from matplotlib.figure import Figure

from tests.support.arrays import closed_form, delay_errors, pattern, worst_difference
from tests.support.data import DATA, ROOT
from tests.support.signals import RATE, decibels, rms

TONES = (1000, 4000, 8000)
ANGLES = np.arange(-90, 90.5, 1.0)


def main() -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, hertz in zip(figure.subplots(1, 3, sharey=True), TONES, strict=True):
        axes.plot(ANGLES, decibels(closed_form(hertz, 30, ANGLES)), color="0.8", lw=4, label="Closed form")
        for reader, style in (("linear", "C1--"), ("minimax48", "k")):
            axes.plot(ANGLES, decibels(pattern(hertz, 30, ANGLES, RATE, reader=reader)), style, lw=0.9, label=reader)
        axes.set(title=f"{hertz // 1000} kHz", xlabel="Source, degrees", ylim=(-40, 2), xticks=range(-90, 91, 30))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Level, dB")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(ROOT / "docs" / "images" / "beam-pattern.png", dpi=90)
    for reader in ("minimax48", "sinc32", "lagrange5", "linear"):
        cases = itertools.product(TONES, (-47, 0, 30, 90), [ANGLES], (44100, 48000, 96000))
        print(f"{reader}: within {max(worst_difference(*it, reader=reader) for it in cases):.2g} dB")
    speech = soundfile.read(DATA / "audio" / "instruments" / "voice.wav")[0]
    for name, part in (("5 s", np.s_[:]), ("100 ms", np.s_[48000:52800])):
        print(name, *(f"{rms(delay_errors(speech, part, noise, 30)):.2g}" for noise in (0, 0.1)), "samples")


if __name__ == "__main__":
    main()
