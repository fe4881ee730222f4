"""Draw a slurred phrase on each wind, and print their figures in docs/accuracy.md.

Run it from the project's root: python -m scripts.figures.winds
"""

import io
import itertools

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

from tests.support.data import ROOT
from tests.support.signals import RATE, cc
from tests.support.strings import off, on, play
from tests.support.winds import blown_note

PHRASE = [
    on(0.1, 62),
    *(it for i, key in enumerate((65, 69, 74)) for it in (on(0.5 + i / 2, key), off(0.8 + i / 2, key))),
]
PHRASE += [off(2.1, 62), cc(2.3, 2, 0), on(2.3, 69), *(cc(2.3 + it / 100, 2, it) for it in range(128)), off(3.8, 69)]


def main() -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, patch in zip(figure.subplots(1, 2, sharey=True), ("clarinet", "flute"), strict=True):
        hertz, seconds, power = signal.spectrogram(play(patch, PHRASE, 4), RATE, "blackmanharris", 1536, 1280, 2048)
        shown = 10 * np.log10(power[hertz <= 6000] / power.max() + 1e-12)
        image = axes.imshow(shown, "magma", vmin=-80, origin="lower", aspect="auto", extent=(0, seconds[-1], 0, 6))
        axes.set(xlabel="s", ylabel="kHz", title=patch)
        axes.label_outer()
    figure.colorbar(image, label="dB", pad=0.01)
    figure.savefig(drawn := io.BytesIO(), dpi=90)
    picture = Image.open(drawn).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE)
    picture.save(ROOT / "docs" / "images" / "wind.png", optimize=True)
    for blown, keys in itertools.product(("reed", "jet"), (range(48, 97), range(36, 109))):
        results = np.array(
            [[blown_note(blown, key, it, rate) for key in keys for rate in (44100, 48000)] for it in (1, 64, 127)]
        )
        print(f"{blown}, {keys}: {results[..., 0].max():.3f} cents, {1000 * results[-1, :, 1].max():.0f} ms")


if __name__ == "__main__":
    main()
