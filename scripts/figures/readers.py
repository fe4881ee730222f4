"""Print the figures of docs/readers.md. Run it from the project's root: python -m scripts.figures.readers"""

import numpy as np
from scipy import signal

import rtfd
from rtfd.offline.render import Renderer
from rtfd.params.readers import USUAL
from tests.support.signals import RATE, cc, decibels, node, noise, rms, sweep_error, sweep_patch, swept_sine, times


def sweeps() -> None:
    for reader in USUAL:
        print(f"| `{reader}` |", " | ".join(f"{sweep_error(reader, it):.0f}" for it in (1000, 10000, 18000)), "|")
    frequencies = range(250, 20001, 250)
    for reader in ("sinc32", "minimax48"):
        worst = [max(sweep_error(reader, it, centre) for it in frequencies) for centre in (480, 4 * RATE)]
        print(f"| `{reader}` | {worst[0]:.1f} | {worst[1]:.1f} | {after_an_hour(reader, frequencies):.1f} |")


def after_an_hour(reader: str, frequencies: range) -> float:
    """The tones and the sweep all repeat each second, so the exact answer needs no large angle."""
    renderer, out, errors = Renderer(sweep_patch(reader), RATE, 1, 128, None), np.empty((RATE, 1), np.float32), []
    for seconds, hertz in [(3600, 1000), *((2, it) for it in frequencies)]:
        tone = np.float32(0.5 * np.sin(2 * np.pi * hertz * times(1)))[:, None]
        for _ in range(seconds):
            renderer.process(tone, out)
        errors.append(decibels(rms(out[:, 0] - swept_sine(hertz, times(1))) / rms(tone)))
    return max(errors)


def steps() -> None:
    """To d = -0.5, the slowest pole. Unsuppressed, the filter keeps its state and takes the new coefficients."""
    x, step = noise(0.1), 2400
    for order in range(1, 9):
        old, new = rtfd.design.thiran(order, order + 0.4), rtfd.design.thiran(order, order - 0.5)
        steady = signal.lfilter(*new, x)[step:]
        unsuppressed = signal.lfilter(*new, x[step:], zi=signal.lfilter(*old, x[:step], zi=np.zeros(order))[1])[0]
        mapping = f"midi: [{{cc: 1, to: it.time, range: [1 s, {order - 0.5} samples]}}]"
        patch = node("delay", mapping, time=f"{order + 0.4} samples", fade="0 ms", reader=f"thiran{order}")
        heard = rtfd.render(patch, x, midi=[cc(step / RATE, 1, 127)])[step:, 0]
        print(order, *(f"{decibels(np.abs(it - steady).max() / rms(x)):.0f}" for it in (heard, unsuppressed)))


if __name__ == "__main__":
    sweeps()
    steps()
