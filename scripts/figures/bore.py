"""Draw the bore's impedance over that of transfer matrices, and print its figures in docs/accuracy.md.

It needs ../shared/yardsticks. Run it from the project's root: python -m scripts.figures.bore
"""

import numpy as np
from matplotlib.figure import Figure

from tests.support.bores import bore, errors, fingered, impedance, is_clear_peak, random_bore
from tests.support.data import ROOT, yardstick
from tests.support.signals import decibels

KNOWN = yardstick("instruments")


def six_holes(fingering: str) -> tuple:
    return KNOWN.LENGTH, KNOWN.RADIUS, fingered(KNOWN.HOLES, fingering)


def print_errors() -> None:
    for rate in (8000, 44100, 48000, 96000, 192000):
        cents = [errors(bore(*six_holes(name)), it, rate) for name, it in KNOWN.OPENWIND.items()]
        print(f"Nine fingerings at {rate} Hz: {np.abs(cents).max(axis=0).round(1)} cents at worst")
    cents = np.full((100, 3), np.nan)
    for seed, row in enumerate(cents):
        sizes = random_bore(seed)
        resonances = KNOWN.bore_resonances(*sizes)
        clear = is_clear_peak(KNOWN, resonances, *sizes)
        row[clear] = np.abs(errors(bore(*sizes), resonances[clear]))
    median, worst = np.nanmedian(cents, axis=0).round(1), np.nanmax(cents, axis=0).round(1)
    print(f"Random bores: median {median}, worst {worst}; {np.isnan(cents).sum()} ripples left out")


def main() -> None:
    print_errors()
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    points = np.arange(4 * 60, 4 * 3000)
    for axes, fingering in zip(figure.subplots(2, sharex=True), ("xxxxxx", "xxoxxo"), strict=True):
        sizes = six_holes(fingering)
        own = KNOWN.DENSITY * KNOWN.SPEED / (np.pi * KNOWN.RADIUS**2)
        wanted = np.abs(KNOWN.bore_impedance(points / 4, *sizes)) / own
        axes.plot(points / 4, decibels(wanted), lw=4, alpha=0.4, label="Transfer matrices")
        axes.plot(points / 4, decibels(impedance(bore(*sizes))[points]), "k", lw=0.8, label="rtfd")
        axes.set(ylabel=f"Impedance of {fingering}, dB")
        axes.grid(alpha=0.3)
    axes.set(xlabel="Hz", xlim=(0, 3000))
    figure.legend(handles=list(axes.lines), loc="outside upper center", ncols=2)
    figure.savefig(ROOT / "docs" / "images" / "bore-impedance.png", dpi=90)


if __name__ == "__main__":
    main()
