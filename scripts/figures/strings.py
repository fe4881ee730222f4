"""Draw the strings' tuning beside STK's and Csound's, and print the figures of docs/accuracy.md.

After scripts/bench has installed the peers, run it from the project's root: python -m scripts.figures.strings
"""

import itertools

import numpy as np
from matplotlib.figure import Figure

from scripts.benchmarks.sides import Side, csound, twang
from tests.support.data import ROOT
from tests.support.signals import RATE, impulse, node
from tests.support.strings import cents, fundamental, hertz_of, partial

KEYS = range(21, 109)
PEERS = {
    "STK Twang": lambda hertz: twang([hertz]),
    "Csound wguide1": lambda hertz: csound(f"out wguide1(inch:a(1), {hertz}, 10000, 0.995)"),
    "Csound pluck": lambda hertz: csound(f"out pluck(0.5, {hertz}, {hertz}, 0, 1)"),
}


def peer_error(side: Side, hertz: float) -> float:
    heard = side(impulse(128 * int((0.1 + 30 / hertz) * RATE / 128)))[0]
    return cents(partial(np.float64(heard[int(3 * RATE / hertz) :]), hertz)[0], hertz)


def main() -> None:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, make in PEERS.items():
        errors = np.abs([peer_error(make(hertz_of(key)), hertz_of(key)) for key in KEYS])
        axes.semilogy(KEYS, errors, ".-", lw=0.7, label=name)
        print(f"{name}: {errors[: 84 - 20].max():.1f} cents to C6, {errors.max():.1f} to C8")
    axes.semilogy(KEYS, [abs(fundamental(node("string"), key)[0]) for key in KEYS], "k.-", lw=0.7, label="rtfd")
    axes.set(xlabel="MIDI key", ylabel="Error of the fundamental, cents", ylim=(1e-7, 500))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(ROOT / "docs" / "images" / "tuning-error.png", dpi=90)
    for reader in ("lagrange7", "linear", "allpass", "lagrange3", "thiran4"):
        results = [
            fundamental(patch, key, rate)
            for rate, brightness, stiffness in itertools.product((44100, 48000, 96000), (0, 1), (0, 1))
            for patch in [
                node("string", voices=1, reader=reader, brightness=brightness, stiffness=stiffness, decay_tracking=0)
            ]
            for key in KEYS
        ]
        errors, decays = np.transpose(results)
        print(f"{reader}: {np.abs(errors).max():.3f} cents; decay within {100 * np.abs(decays / 4 - 1).max():.1f}%")


if __name__ == "__main__":
    main()
