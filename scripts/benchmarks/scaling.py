"""How cost grows, and what one callback of a full rig takes."""

import time

import numpy as np

import rtfd
from rtfd.engine.runner import callback, read_ticks
from rtfd.native.loader import callable_from_python
from rtfd.offline.render import Renderer
from scripts.benchmarks.peers import sweep_patch
from scripts.benchmarks.sides import RATE, Audio, Side, in_turns, ours, timed

RIG = """
nodes:
  strings: {type: string, voices: 32, decay: 8 s}
  chorus: {type: chorus}
  leslie: {type: leslie, drive: 30%}
  echo: {type: echo, feedback: 50%}
midi:
  - {cc: 1, to: leslie.speed}
  - {cc: 11, to: echo.time, range: [200 ms, 500 ms]}
  - {cc: 70, to: chorus.depth}
  - {cc: 71, to: strings.brightness}
"""
_KEYS = range(36, 100, 2)
_BLOCK, _SECONDS, _REPEATS = 64, 20, 5


def _noise(channels: int = 1, level: float = 0.2) -> Audio:
    return np.float32(np.random.default_rng(0).uniform(-level, level, (1 << 16, channels)))


def _playing(knobs: tuple[int, ...], bends: bool) -> dict[int, list[list[int]]]:
    """By callback: all 32 strings within a second, then ten notes a second, and a knob turned every two seconds."""
    rng, events = np.random.default_rng(0), {}

    def add(seconds: float, *message: int) -> None:
        events.setdefault(int(seconds * RATE / _BLOCK), []).append(list(message))

    for index, key in enumerate(_KEYS):
        add(index / 32, 0x90, key, 70)
    for index in range(10, 10 * _SECONDS):
        add(index / 10, 0x90, _KEYS[index * 7 % 32], int(rng.integers(40, 110)))
    for turn in range(1, _SECONDS // 2):
        for step in range(64):
            value = 32 + (step if turn // len(knobs) % 2 else 63 - step)
            add(2 * turn + step / 100, 0xB0, knobs[turn % len(knobs)], value)
            if bends:
                add(2 * turn + 1 + step / 100, 0xE0, 0, 64 + min(step, 63 - step))
    return events


def _callbacks(events: dict[int, list[list[int]]]) -> list[int]:
    """Ticks of the processor's counter in each call of the very function that PortAudio calls."""
    renderer = Renderer(rtfd.loads(RIG), RATE, 1, _BLOCK, None)
    inputs, outputs = np.zeros((_BLOCK, 1), np.float32), np.zeros((_BLOCK, 2), np.float32)
    engine, call, totals = renderer.client.engine, callable_from_python(callback), [0]
    for index in range(_SECONDS * RATE // _BLOCK):
        for message in events.get(index, ()):
            renderer.router.take(bytes(message))
        call(inputs.ctypes.data, outputs.ctypes.data, _BLOCK, 0, 0, engine)
        totals.append(engine.busy_ticks)
    assert outputs.any() and not engine.output.not_finite
    return list(np.diff(totals)[RATE // _BLOCK :])


def report_rig() -> None:
    print(
        "| Arriving | Share of a core | Median, µs | 99.9th percentile, µs | Ratio | Longest, µs |",
        "|---" * 6 + "|",
        sep="\n",
    )
    ticks = callable_from_python(read_ticks)
    for name, knobs, bends in (
        ("Notes, and the effects' knobs", (1, 11, 70), False),
        ("Also the strings' brightness", (1, 11, 70, 71), False),
        ("Also the bend wheel", (1, 11, 70, 71), True),
    ):
        first_tick, start = ticks(), time.perf_counter()
        # The runs are alike, so the least of each callback's times leaves out what the system interrupted it with.
        counts = np.min([_callbacks(_playing(knobs, bends)) for _ in range(_REPEATS)], axis=0)
        micros = counts * 1e6 * (time.perf_counter() - start) / (ticks() - first_tick)
        median, rare = np.percentile(micros, [50, 99.9])
        share = micros.mean() * RATE / _BLOCK / 1e4
        print(f"| {name} | {share:.2f}% | {median:.1f} | {rare:.1f} | {rare / median:.1f} | {micros.max():.1f} |")


def report_growth() -> None:
    def row(name: str, first: Side, second: Side, audio: tuple[Audio, Audio] = (_noise(), _noise())) -> None:
        times = in_turns([first, second], audio, rounds=31)
        print(
            f"| {name} | {np.median(times[0]):.1f} | {np.median(times[1]):.1f} | {np.median(times[1] / times[0]):.2f} |"
        )

    def strings(count: int) -> Side:
        return ours(
            f"nodes: {{s: {{type: string, voices: {count}}}}}",
            [40 + 8 * (n % 6) + 128 * (n // 6) for n in range(count)],
        )

    print("| From, to | ns a frame | Then | Ratio |", "|---" * 4 + "|", sep="\n")
    row("5 to 50 swept delays", *(ours(sweep_patch("lagrange5", [1] * count)) for count in (5, 50)))
    row("6 to 60 strings", strings(6), strings(60))
    for few, many in ((1, 10), (2, 20)):
        sides = [ours(sweep_patch("lagrange5"), channels=it) for it in (few, many)]
        row(f"{few} to {many} channels", *sides, (_noise(few), _noise(many)))
    row("The rig, blocks of 1024 to 32", *(ours(RIG, _KEYS, block) for block in (1024, 32)))
    row("The rig, a loud input to one of 1e-37", ours(RIG), ours(RIG), (_noise(), _noise(level=1e-37)))


def report_panic() -> None:
    """Each callback's least time in five runs, so that interruptions drop out. The lines are out of the cache."""
    patch, runs = rtfd.loads("{nodes: {echo: {type: echo, time: 60 s}}}"), []
    audio, out = _noise()[:128].copy(), np.empty((128, 2), np.float32)
    for _ in range(5):
        renderer = Renderer(patch, RATE, 1, 128, None)
        for _ in renderer.silence(90 * RATE):
            pass
        renderer.session.set("host.panic")
        runs.append([timed(renderer.client.render, audio, out, 128) for _ in range(150)])
    worst, period = np.min(runs, axis=0).max() / 1000, 1e6 * 128 / RATE
    print(f"A panic with a 60 s echo: the longest callback takes {worst:.0f} µs, {worst / period:.1%} of 128 frames.")
