"""The same job on each side, checked and then timed."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import signal

import rtfd
from rtfd.native.memory import Floats
from scripts.benchmarks import reverb
from scripts.benchmarks.sides import RATE, Audio, Side, csound, faust, in_turns, ours, pedalboard_chorus, twang

FRAMES = 1 << 16
TIMES = np.arange(FRAMES) / RATE
TONE = Floats.table(0.25 * np.sin(2 * np.pi * 1000 * TIMES)).array
_KEYS = range(40, 88, 3)
_HERTZ = [440 * 2 ** ((key - 69) / 12) for key in _KEYS]
_PLUCK = np.float32(np.random.default_rng(0).uniform(-0.05, 0.05, FRAMES) * (np.arange(FRAMES) < 60))
FAUST_READERS = {
    "linear": "fdelay",
    "lagrange3": "fdelay3",
    "lagrange5": "fdelay5",
    "allpass": "fdelay1a",
    "thiran4": "fdelay4a",
}


@dataclass
class Job:
    name: str
    ours: Callable[[], Side]
    peer_name: str
    peer: Callable[[], list[Side]]  # its builds, of which the quickest counts
    check: Callable[[Audio], str]  # of the first output; it raises if that is not the job
    audio: Audio = field(default_factory=lambda: TONE)


def sweep_patch(reader: str, rates: Sequence[float] = (1,)) -> str:
    delay = f"{{type: delay, time: 480 samples, max_time: 600 samples, reader: {reader}}}"
    nodes = "".join(f"  sweep{n}: {{type: lfo, rate: {it} Hz}}\n  line{n}: {delay}\n" for n, it in enumerate(rates))
    links = "".join(f"  - {{from: sweep{n}, to: line{n}.time, depth: 96 samples}}\n" for n in range(len(rates)))
    return f"nodes:\n{nodes}modulate:\n{links}"


def error_of(output: Audio, exact: Callable[[int], Audio], most: float, first: int = 2000) -> str:
    """Over the first second, before a peer's float32 oscillator drifts. That may start a frame early or late."""
    span = slice(first, RATE)
    errors = [np.std((output - exact(lead))[span]) / np.std(output[span]) for lead in (-1, 0, 1)]
    if not (error := 20 * np.log10(min(errors))) < most:
        raise SystemExit(f"An output errs by {error:.0f} dB, so it is not doing the job.")
    return f"{error:.0f} dB"


def _delays(centre: float, depth: float, lead: int) -> Audio:
    return centre + depth * np.sin(2 * np.pi * (TIMES + lead / RATE))


def _check_sweep(output: Audio) -> str:
    return error_of(output, lambda lead: 0.25 * np.sin(2 * np.pi * 1000 * (TIMES - _delays(480, 96, lead) / RATE)), -15)


def _check_flanger(output: Audio) -> str:
    def exact(lead: int) -> Audio:
        """Each trip round the loop is the tone at an earlier time."""
        total, when = 0.5 * TONE, TIMES + 0.0
        for trip in range(30):
            when -= (144 + 96 * np.sin(2 * np.pi * (when + lead / RATE))) / RATE
            total = total + 0.5 * 0.7**trip * 0.25 * np.sin(2 * np.pi * 1000 * when) * (when > 0)
        return total

    return error_of(output, exact, -30)


def _check_chorus(output: Audio) -> str:
    """A swept copy beside the dry tone makes its level swing."""
    level = np.abs(signal.hilbert(output))[4000:-4000]
    if not level.min() < 0.2 * level.max() > 0.04:
        raise SystemExit("A chorus does not beat against its dry signal.")
    return "-"


def _check_strings(output: Audio) -> str:
    """Each string must still ring in the second half second, within a peer's 40 cents."""
    spectrum = np.abs(np.fft.rfft(output[RATE // 2 : RATE] * signal.windows.blackmanharris(RATE // 2), RATE))
    if min(spectrum[int(0.975 * hertz) : int(1.025 * hertz)].max() for hertz in _HERTZ) < 1e-4 * spectrum.max():
        raise SystemExit("A string is not sounding.")
    return "-"


def jobs() -> Iterator[Job]:
    for reader, name in FAUST_READERS.items():
        program = f"process = de.{name}(1024, 480 + 96 * os.oscrs(1));"
        yield Job(
            f"Swept `{reader}`",
            lambda it=reader: ours(sweep_patch(it)),
            f"Faust `de.{name}`",
            lambda it=program: faust(it),
            _check_sweep,
        )
    instrument = "adelay = (480 + poscil:a(96, 1)) / sr\nout vdelayx(inch:a(1), adelay, 0.02, 32)"
    yield Job(
        "Swept `sinc32`",
        lambda: ours(sweep_patch("sinc32")),
        "Csound `vdelayx`",
        lambda: [csound(instrument)],
        _check_sweep,
    )
    jet = "nodes: {jet: {type: flanger, delay: 3 ms, depth: 2 ms, rate: 1 Hz, feedback: 70%, reader: lagrange3}}"
    # Faust's loop adds a sample, which the delay gives back.
    loop = "process(x) = 0.5 * (x + ((de.fdelay3(512, 143 + 96 * os.oscrs(1)) <: x + 0.7 * _, _) ~ _ : !, _));"
    yield Job("Flanger with feedback", lambda: ours(jet), "Faust", lambda: faust(loop), _check_flanger)
    voice = "nodes: {one: {type: chorus, voices: 1, delay: 7 ms, depth: 2.5 ms, rate: 1 Hz, reader: linear}}"
    settings = {"rate_hz": 1, "depth": 0.25, "centre_delay_ms": 7, "feedback": 0, "mix": 0.5}
    yield Job(
        "One-voice chorus",
        lambda: ours(voice),
        "pedalboard `Chorus`",
        lambda: [pedalboard_chorus(**settings)],
        _check_chorus,
    )
    yield Job("Stereo reverb", reverb.our_side, "Faust `re.jpverb`", reverb.jpverb, reverb.check, reverb.BURST)
    yield from map(_comb, (240, 240.5))
    yield _strings("allpass", "STK `Twang`", lambda: [twang(_HERTZ)])
    string = "string(period) = + ~ (de.fdelay3(1024, period - 1.5) <: 0.498 * (_ + mem));"
    bank = f"{string} process = _ <: {', '.join(f'string({RATE / hertz})' for hertz in _HERTZ)} :> _;"
    for reader in ("lagrange3", "lagrange7"):
        yield _strings(reader, "Faust, fixed pitches, `de.fdelay3`", lambda: faust(bank))


def _comb(samples: float) -> Job:
    """The example effect, whose delay and feedback are knobs on both sides."""
    os.environ["RTFD_EFFECTS"] = str(Path(rtfd.__file__).with_name("examples"))
    knobs = f'hslider("delay", {samples}, 48, 2400, 0.1) - 1) * hslider("feedback", 0.5, 0, 0.99, 0.01)'
    gain = 1 / (1 - 0.5 * np.exp(-2j * np.pi * 1000 * samples / RATE))
    return Job(
        f"A user's comb, of {samples} samples",
        lambda: ours(f"nodes: {{comb: {{type: comb, delay: {samples} samples}}}}"),
        "Faust `de.fdelay5`",
        lambda: faust(f"process = + ~ (de.fdelay5(4096, {knobs});"),
        lambda output: error_of(output, lambda _: (0.25 * gain * np.exp(2j * np.pi * 1000 * TIMES)).imag, -50),
    )


def _strings(reader: str, peer_name: str, peer: Callable[[], list[Side]]) -> Job:
    patch = f"nodes: {{strings: {{type: string, voices: 16, reader: {reader}}}}}"
    return Job(f"16 strings, `{reader}`", lambda: ours(patch, _KEYS), peer_name, peer, _check_strings, _PLUCK)


def report(word: str = "") -> None:
    compare(it for it in jobs() if word in it.name)
    floor = np.median(in_turns([ours("nodes: {}")], [TONE]))
    print(f"| The floor: a patch that copies its input | | {floor:.2f} | | | | | |")


def compare(jobs: Iterable[Job]) -> None:
    print(
        "| Job | Peer | rtfd, ns | Peer, ns | Ratio | Spread | Error, rtfd | Error, peer |", "|---" * 8 + "|", sep="\n"
    )
    for job in jobs:
        sides = [job.ours(), *job.peer()]
        errors = [job.check(side(job.audio)[0]) for side in sides]
        times = in_turns(sides, [job.audio] * len(sides))
        best = 1 + int(np.argmin(np.median(times[1:], axis=1)))
        low, ratio, high = np.percentile(times[best] / times[0], [10, 50, 90])
        figures = f"{np.median(times[0]):.2f} | {np.median(times[best]):.2f} | {ratio:.1f} | {low:.1f}-{high:.1f}"
        print(f"| {job.name} | {job.peer_name} | {figures} | {errors[0]} | {errors[best]} |", flush=True)
