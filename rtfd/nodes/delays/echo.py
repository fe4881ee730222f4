import math
from typing import ClassVar

from rtfd.dsp.blur import blurred, first_tap, reach_of
from rtfd.dsp.filters import OnePole, low_pass, tune_one_pole
from rtfd.dsp.head import Head, blend, head_run, read_head, steer
from rtfd.dsp.line import Line, write_lanes
from rtfd.dsp.readers.reader import Reader, chosen
from rtfd.dsp.shapes import MOST_FEEDBACK, ease, limit
from rtfd.dsp.tone import closed_share
from rtfd.dsp.wow import Wobble, wobbled
from rtfd.effect.blocks import (
    AMOUNT,
    CHUNK,
    LANES,
    RATE,
    SLOW,
    TIME,
    Array,
    Block,
    Control,
    Derived,
    Floats,
    Lingering,
    Setup,
    Traits,
    change_choice,
    derive,
    fade_time,
    kernel,
    lanes_of,
    lesser,
    load,
    longest_time,
    mix_into,
    node_entry,
    quantity,
    reader_choice,
    rests_at,
    sink,
    source,
    square_root,
    store,
    switch,
    tone_cutoff,
    whole_dry,
)

_HARDEST = 4.0  # full saturation flattens out at 1 over this
_LOWEST_TONE_HERTZ, _NO_CUT_HERTZ = 500, 20


def _lag(setup: Setup) -> int:
    return reach_of(_LOWEST_TONE_HERTZ / setup.rate)


class Echo(Lingering):
    """A stereo echo with the character of tape, whose repeats stay on the beat.

    in ──┬──► + ──► saturation ──► tone ──► line ──► reader ──► low cut ──┬──► mix ──► out
         │    ▲                                        ▲                  │     ▲
         │    └─ limiter ◄─ feedback ◄─ ping-pong ◄────┼──────────────────┘     │
         │                                      wow, flutter                    │
         └──────────────────────────────────────────────────────────────────────┘

    The tone filter delays nothing, so the tenth repeat is as punctual as the first. With `change: glide` and a long
    `fade`, a new time bends the pitch as tape does. `freeze` loops what is in the line, unchanged, and lets the input
    pass over it; the loop is then a whole number of samples long.
    """

    stereo: ClassVar[bool] = True
    ceilings: ClassVar[dict[str, str]] = {"time": "max_time"}
    holds: ClassVar[tuple[str, ...]] = ("freeze",)

    time: Control = quantity(
        TIME, "375 ms", "2 ms", "60 s", "Between repeats", curve="log", knob=("40 ms", "2 s"), smoothing=None
    )
    max_time: float = longest_time("2 ms", "60 s")
    feedback: Control = quantity(AMOUNT, "35%", "0%", "100%", "How much goes round again")
    mix: Control = quantity(AMOUNT, "25%", "0%", "100%", "The dry signal stays whole up to 50%", smoothing=SLOW)
    ping_pong: Control = switch(False, "Repeats go left and right in turn")
    tone: Control = tone_cutoff("8 kHz", f"{_LOWEST_TONE_HERTZ} Hz", "Where each repeat loses 3 dB")
    low_cut: Control = quantity(
        RATE,
        f"{_NO_CUT_HERTZ} Hz",
        f"{_NO_CUT_HERTZ} Hz",
        "2 kHz",
        f"Thins each repeat; {_NO_CUT_HERTZ} Hz is off",
        curve="log",
        smoothing=SLOW,
    )
    saturation: Control = quantity(AMOUNT, "0%", "0%", "100%", "How much loud repeats are squashed")
    wow: Control = quantity(AMOUNT, "0%", "0%", "100%", "A slow drift of pitch", smoothing=SLOW)
    flutter: Control = quantity(AMOUNT, "0%", "0%", "100%", "A quick tremble of pitch", smoothing=SLOW)
    freeze: Control = switch(False, "Hold the repeats for ever", smoothing=0.004)
    change: Control = change_choice()
    fade: Control = fade_time()
    reader: Control = reader_choice()

    rate: float
    head: Head
    wobble: Wobble
    lines: Array[Line]  # `lag` behind the input
    inlets: Array[Line]  # before the tone filter
    lag: int
    first_taps: Derived
    open_tone: float
    rumble: OnePole
    wets: Array[Floats]
    lows: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("time", in_loop=True, more=_lag(setup))
        longest = Head.line_length(setup.longest("time"), setup.rate)
        return Traits(lines={"lines": [longest] * 2, "inlets": [2 * _lag(setup)] * 2})

    def prepare(self, setup: Setup) -> None:
        self.rate, self.lag, self.open_tone = setup.rate, _lag(setup), setup.most("tone")
        self.head = Head.new(setup.rate)
        self.wobble = Wobble.new(self.wow, self.flutter, self.freeze, setup.rate, setup.seed)
        self.rumble, self.wets = OnePole.new(2), Array(Floats(CHUNK) for _ in range(2))

    def readings(self, rate: float) -> dict[str, list[float]]:
        modulation = self.wobble.total if self.wobble.is_used else self.time
        return {"delays": [1000 * (self.head.delay(modulation) + self.lag) / rate]}


@node_entry
def process(echo: Echo, block: Block) -> None:
    reader, head, time = chosen(echo.reader), echo.head, echo.time.target
    if echo.freeze.target:  # Between samples, a reader would dull the loop a little on each trip.
        time = math.floor(time + 0.5)
    request = (time - echo.lag, int(echo.change.target), echo.fade.target)
    wobble = wobbled(echo.wobble, echo.time, block.frame, block.frames)
    derive(echo.first_taps, first_tap, echo.tone, block.frames)
    tune_one_pole(echo.rumble, echo.low_cut, block.frames)
    start = 0
    while start < block.frames:
        stop = steer(head, request, wobble, echo.lines[0], (block.frame, start, block.frames))
        run = head_run(head, reader, start, stop)
        while start < stop:
            last = lesser(start + run, stop)
            for side in range(2):
                _play_back(echo, reader, side, (block.frame, start, last))
            for side in range(2):
                _record(echo, reader, block, side, start, last)
            start = last
    for side in range(2):
        mix_into(sink(block, side), whole_dry, source(block, side), echo.wets[side], echo.mix, block.frames)


@kernel
def _play_back(echo: Echo, reader: Reader, side: int, span: tuple[int, int, int]) -> None:
    _, start, stop = span
    wet, no_cut = echo.wets[side], _NO_CUT_HERTZ / echo.rate
    read_head(echo.head, reader, echo.lines[side], span, wet, reader.minimum + 1)
    if echo.head.fading:
        for i in range(start, stop, LANES):
            store(wet, i, blend(echo.head, load(wet, i), i, 0.0))
    if rests_at(echo.low_cut, no_cut):
        echo.rumble.states[side] = 0.0
        return
    low_pass(echo.rumble, side, wet, echo.lows, start, stop)
    for i in range(start, stop, LANES):
        share = ease(lanes_of(echo.low_cut, i) * (1 / no_cut) - 1) * (1 - lanes_of(echo.freeze, i))
        store(wet, i, load(wet, i) - load(echo.lows, i) * share)


@kernel
def _record(echo: Echo, reader: Reader, block: Block, side: int, start: int, stop: int) -> None:
    inlet, lag = echo.inlets[side], echo.lag
    for i in range(start, stop, LANES):
        crossing, thawed = lanes_of(echo.ping_pong, i), 1 - lanes_of(echo.freeze, i)
        dry, returned = load(source(block, side), i), load(echo.wets[side], i)
        # Ping-pong starts on the left, with both sides of the input.
        dry += ((dry + load(source(block, 1), i)) * (0.0 if side else 0.5) - dry) * crossing
        returned += (load(echo.wets[1 - side], i) - returned) * crossing
        loss = 1 - lesser(lanes_of(echo.feedback, i), MOST_FEEDBACK) * reader.loop_gain
        sound = dry * thawed + limit(returned * (1 - loss * thawed))
        if not rests_at(echo.saturation, 0.0):
            driven = sound * lanes_of(echo.saturation, i) * thawed * _HARDEST
            sound /= square_root(1 + driven * driven)
        write_lanes(inlet, block.frame + i, sound)
    for i in range(start, stop, LANES):
        middle = block.frame + i - lag
        sound = load(inlet.samples, middle & inlet.mask)
        if not rests_at(echo.tone, echo.open_tone):
            share = closed_share(echo.tone, echo.open_tone, i) * (1 - lanes_of(echo.freeze, i))
            sound += (blurred(inlet, middle, load(echo.first_taps.values, i), lag) - sound) * share
        write_lanes(echo.lines[side], block.frame + i, sound)
