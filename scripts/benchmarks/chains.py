"""Nine nodes in a row, each with an oscillator of its own, beside the same chain in Faust."""

from collections.abc import Iterator

import numpy as np

from rtfd.native.memory import Floats
from scripts.benchmarks.peers import FAUST_READERS, TIMES, TONE, Job, compare, error_of, sweep_patch
from scripts.benchmarks.sides import RATE, Audio, faust_chain, ours

_COUNT = 9
_RATES = [1 + number / 16 for number in range(_COUNT)]  # Faust would share an oscillator between equal rates.
_FAINT = 1e-3  # Nine resonances in line gain a thousandfold, and only ours has a limiter.
_FLANGER = "type: flanger, delay: 3 ms, depth: 2 ms, feedback: 70%, reader: lagrange3"
# Faust's loop adds a sample, which the delay gives back.
_FAUST_FLANGER = (
    "stage(rate, x) = 0.5 * (x + ((de.fdelay3(512, 143 + 96 * os.oscrs(rate)) <: x + 0.7 * _, _) ~ _ : !, _));"
)


def _tone_at(seconds: Audio) -> Audio:
    return 0.25 * np.sin(2 * np.pi * 1000 * seconds)


def _check_sweeps(output: Audio) -> str:
    def exact(lead: int) -> Audio:
        when = TIMES + 0.0
        for rate in reversed(_RATES):
            when -= (480 + 96 * np.sin(2 * np.pi * rate * (when + lead / RATE))) / RATE
        return _tone_at(when)

    return error_of(output, exact, -3, first=_COUNT * 600)


def _check_flangers(output: Audio) -> str:
    """Against the same loops in float64, with cubic Lagrange weights."""

    def exact(lead: int) -> Audio:
        sound, pad = _tone_at(TIMES) * _FAINT, 256
        for rate in _RATES:
            delays = 144 + 96 * np.sin(2 * np.pi * rate * (TIMES + lead / RATE))
            newest, position = pad + np.arange(len(sound)) - delays.astype(int) + 1, delays % 1 + 1
            weights = [np.prod([(position - j) / (k - j) for j in range(4) if j != k], axis=0) for k in range(4)]
            line, wet = np.zeros(pad + len(sound)), np.zeros(len(sound))
            for span in (slice(start, start + 32) for start in range(0, len(sound), 32)):
                wet[span] = sum(it[span] * line[newest[span] - k] for k, it in enumerate(weights))
                line[pad:][span] = sound[span] + 0.7 * wet[span]
            sound = 0.5 * (sound + wet)
        return sound

    return error_of(output, exact, -20)


def jobs() -> Iterator[Job]:
    for reader, name in FAUST_READERS.items():
        stage = f"stage(rate) = de.{name}(1024, 480 + 96 * os.oscrs(rate));"
        yield Job(
            f"Nine swept `{reader}`",
            lambda it=reader: ours(sweep_patch(it, _RATES)),
            f"Faust `de.{name}`",
            lambda it=stage: faust_chain(it, _RATES),
            _check_sweeps,
        )
    patch = "nodes:\n" + "".join(f"  jet{at}: {{{_FLANGER}, rate: {rate} Hz}}\n" for at, rate in enumerate(_RATES))
    yield Job(
        "Nine flangers with feedback",
        lambda: ours(patch),
        "Faust",
        lambda: faust_chain(_FAUST_FLANGER, _RATES),
        _check_flangers,
        Floats.table(TONE * _FAINT).array,
    )


def report(word: str = "") -> None:
    compare(it for it in jobs() if word in it.name)
