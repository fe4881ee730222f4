import math
from typing import Any, ClassVar

from rtfd.dsp.backward import Backward, plan_piece, read_backward, rewind
from rtfd.dsp.blur import reach_of
from rtfd.dsp.ducking import Ducker, duck, rest
from rtfd.dsp.early_head import EarlyHead, add_head, is_lifted
from rtfd.dsp.governor import Governor, govern, observe
from rtfd.dsp.head import Head, head_run, read_blended, steer
from rtfd.dsp.line import Line
from rtfd.dsp.low_cut import LowCut, cut_lows, use_cut
from rtfd.dsp.offset import Offset, centred, found_share, watch
from rtfd.dsp.oversampling import LATENCY
from rtfd.dsp.readers.reader import Reader, chosen
from rtfd.dsp.recording import Recorder, begin_recording, record, take, take_saturated
from rtfd.dsp.shapes import MOST_FEEDBACK, ease, limit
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
    Floats,
    Lanes,
    Lingering,
    Setup,
    Traits,
    change_choice,
    clear,
    fade_time,
    greater,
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
    scale_into,
    sink,
    source,
    store,
    switch,
    tone_cutoff,
    whole_dry,
)

_HARDEST = 4.0  # full saturation flattens out at 1 over this
_OSCILLATION = 0.25  # the amplitude at which the tape takes back all the gain past 100%
_LOWEST_TONE_HERTZ, _NO_CUT_HERTZ = 500, 20
_OSCILLATION_CUT_HERTZ = 120.0  # or it would sink to a rumble, and then to DC
_OFFSET_CUT_HERTZ = 3.0  # for what got into the loop before an offset was found
_HEADS = (2, 3, 4)


def _lag(setup: Setup) -> int:
    """At a low rate, the saturation needs more than the tone filter. It does without if the time is too short."""
    return max(reach_of(_LOWEST_TONE_HERTZ / setup.rate), LATENCY if setup.number("time") > 4 * LATENCY else 0)


def _head_level(number: int) -> Any:
    return quantity(AMOUNT, "0%", "0%", "100%", f"The level of head {number}")


def _head_place(number: int, default: str) -> Any:
    return quantity(AMOUNT, default, "5%", "100%", f"Where head {number} is, as a share of `time`", smoothing=0.0)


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

    Heads 2 to 4 play each repeat early, and `reverse` plays it backward in pieces of `time`. Neither is fed back, so
    the pattern stays the same on every trip. `duck` turns the repeats down while you play, and not the loop.
    In a patch that neither sets nor maps `reverse`, a piece is at most about half of `max_time`.

    `runaway` is added to `feedback`. Past 100% in all, the repeats swell into an oscillation, which the tape holds near
    -12 dB. Like `freeze`, it is let go when the song is left or a render ends, and a save leaves it out.
    """

    stereo: ClassVar[bool] = True
    ceilings: ClassVar[dict[str, str]] = {"time": "max_time"}
    holds: ClassVar[tuple[str, ...]] = ("freeze", "runaway")

    time: Control = quantity(
        TIME, "375 ms", "2 ms", "60 s", "Between repeats", curve="log", knob=("40 ms", "2 s"), smoothing=None
    )
    max_time: float = longest_time("2 ms", "60 s")
    feedback: Control = quantity(AMOUNT, "35%", "0%", "100%", "How much goes round again")
    runaway: Control = quantity(AMOUNT, "0%", "0%", "100%", "More feedback, to go past 100%", smoothing=SLOW)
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
    reverse: Control = switch(False, "Play the repeats backward", smoothing=SLOW)
    duck: Control = quantity(AMOUNT, "0%", "0%", "100%", "How far the repeats give way to the input")
    duck_release: Control = quantity(TIME, "250 ms", "20 ms", "5 s", "How slowly they come back", curve="log")
    head2: Control = _head_level(2)
    head2_at: Control = _head_place(2, "75%")
    head3: Control = _head_level(3)
    head3_at: Control = _head_place(3, "50%")
    head4: Control = _head_level(4)
    head4_at: Control = _head_place(4, "25%")
    change: Control = change_choice()
    fade: Control = fade_time()
    reader: Control = reader_choice()

    rate: float
    head: Head
    wobble: Wobble
    lines: Array[Line]  # `lag` behind the input
    inlets: Array[Line]  # before the tone filter
    lag: int
    offsets: Array[Offset]
    governor: Governor
    recorder: Recorder
    rumble: LowCut  # Its last two channels are for what is heard and not fed back.
    oscillation_cut: LowCut
    offset_cut: LowCut
    early_heads: Array[EarlyHead]
    backward: Backward
    ducker: Ducker
    wets: Array[Floats]
    extras: Array[Floats]

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("time", in_loop=True, more=_lag(setup))
        longest = Head.line_length(setup.longest("time"), setup.rate)
        if setup.number("reverse") or any(setup.other_values.get("reverse", ())):
            longest = max(longest, Backward.line_length(setup.longest("time"), setup.rate))
        return Traits(lines={"lines": [longest] * 2, "inlets": [2 * _lag(setup)] * 2})

    def prepare(self, setup: Setup) -> None:
        rate = self.rate = setup.rate
        self.lag, self.head, self.governor = _lag(setup), Head.new(rate), Governor.new(self.feedback, rate)
        self.backward, self.ducker = Backward.new(rate), Ducker.new(rate)
        self.wobble = Wobble.new(self.wow, self.flutter, self.freeze, rate, setup.seed)
        offsets = [Offset.new(rate) for _ in range(setup.channels)]
        self.offsets = Array([offsets[0], offsets[-1]])
        controls = {"tone": self.tone, "freeze": self.freeze, "runaway": self.runaway}
        self.recorder = Recorder.new(
            self.lag, inlets=self.inlets, lines=self.lines, open_tone=setup.most("tone"), **controls
        )
        self.rumble = LowCut.new(self.low_cut, 4)
        self.oscillation_cut = LowCut.new(_OSCILLATION_CUT_HERTZ / rate, 2)
        self.offset_cut = LowCut.new(_OFFSET_CUT_HERTZ / rate, 2)
        heads = [{"level": getattr(self, f"head{it}"), "place": getattr(self, f"head{it}_at")} for it in _HEADS]
        self.early_heads = Array(EarlyHead(**it, head=Head.new(rate), lines=self.lines, lag=self.lag) for it in heads)
        self.wets, self.extras = (Array(Floats(CHUNK) for _ in range(2)) for _ in range(2))

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * (self.head.delay() + self.lag) / rate]}


@node_entry
def process(echo: Echo, block: Block) -> None:
    reader, head, time = chosen(echo.reader), echo.head, echo.time.target
    if echo.freeze.target:  # Between samples, a reader would dull the loop a little on each trip.
        time = math.floor(time + 0.5)
    request = (time - echo.lag, int(echo.change.target), echo.fade.target)
    wobble = wobbled(echo.wobble, echo.time, block.frame, block.frames)
    _begin(echo, block)
    start = 0
    while start < block.frames:
        stop = steer(head, request, wobble, echo.lines[0], (block.frame, start, block.frames))
        run, first, glide = head_run(head, reader, start, stop), start, head.playing
        while start < stop:
            last = lesser(start + run, stop)
            for side in range(2):
                _play_back(echo, reader, side, (block.frame, start, last))
            for side in range(2):
                _record(echo, reader, block, side, start, last)
            start = last
        for side in range(2 * echo.governor.is_watching):
            dry, span = source(block, side), (side, first, stop)
            observe(echo.governor, dry, echo.wets[side], glide.base + echo.lag, glide.offsets, span)
    _add_extras(echo, reader, block, request, wobble)
    _duck(echo, block)
    for side in range(2):
        mix_into(sink(block, side), whole_dry, source(block, side), echo.wets[side], echo.mix, block.frames)


@kernel
def _begin(echo: Echo, block: Block) -> None:
    frames, can_run_away = block.frames, not rests_at(echo.runaway, 0.0)
    for side in range(block.in_channels):
        watch(echo.offsets[side], source(block, side), block.frame, frames)
    govern(echo.governor, echo.time.moving and not can_run_away and rests_at(echo.freeze, 0.0), block.frame)
    begin_recording(echo.recorder, can_run_away or not rests_at(echo.saturation, 0.0), block.frame, frames)
    use_cut(echo.rumble, not rests_at(echo.low_cut, _NO_CUT_HERTZ / echo.rate), block.frame, frames)
    use_cut(echo.oscillation_cut, can_run_away, block.frame, frames)
    use_cut(echo.offset_cut, echo.offsets[0].is_active or echo.offsets[1].is_active, block.frame, frames)


@kernel
def _rumble_share(echo: Echo, i: int) -> Lanes:
    return ease(lanes_of(echo.low_cut, i) * (echo.rate / _NO_CUT_HERTZ) - 1) * (1 - lanes_of(echo.freeze, i))


@kernel
def _oscillation_share(echo: Echo, i: int) -> Lanes:
    return ease(lanes_of(echo.runaway, i) * 4) * ease(_feedback(echo, i) * 4 - 3) * (1 - lanes_of(echo.freeze, i))


@kernel
def _offset_share(echo: Echo, i: int) -> Lanes:
    return greater(found_share(echo.offsets[0], i), found_share(echo.offsets[1], i)) * (1 - lanes_of(echo.freeze, i))


@kernel
def _feedback(echo: Echo, i: int) -> Lanes:
    return lesser(lanes_of(echo.feedback, i), echo.governor.most) + lanes_of(echo.runaway, i)


@kernel
def _play_back(echo: Echo, reader: Reader, side: int, span: tuple[int, int, int]) -> None:
    _, start, stop = span
    wet = echo.wets[side]
    read_blended(echo.head, reader, echo.lines[side], span, wet, reader.minimum + 1)
    cut_lows(echo.rumble, side, wet, (start, stop), _rumble_share, echo)
    cut_lows(echo.oscillation_cut, side, wet, (start, stop), _oscillation_share, echo)
    cut_lows(echo.offset_cut, side, wet, (start, stop), _offset_share, echo)


@kernel
def _input(echo: Echo, block: Block, side: int, i: int) -> Lanes:
    return centred(echo.offsets[side], load(source(block, side), i), i)


@kernel
def _record(echo: Echo, reader: Reader, block: Block, side: int, start: int, stop: int) -> None:
    if echo.recorder.saturates:
        _take_saturated(echo, reader, block, side, start, stop)
    else:
        for i in range(start, stop, LANES):
            dry, returned = _sources(echo, reader, block, side, i)
            take(echo.recorder, side, block.frame + i, dry + returned)
    record(echo.recorder, side, block.frame, start, stop)


@kernel
def _sources(echo: Echo, reader: Reader, block: Block, side: int, i: int) -> tuple[Lanes, Lanes]:
    """What goes onto the tape: the input, and what is fed back, at up to 100%."""
    dry, returned = _input(echo, block, side, i), load(echo.wets[side], i)
    if not rests_at(echo.ping_pong, 0.0):  # It starts on the left, with both sides of the input.
        crossing = lanes_of(echo.ping_pong, i)
        dry += ((dry + _input(echo, block, 1, i)) * (0.0 if side else 0.5) - dry) * crossing
        returned += (load(echo.wets[1 - side], i) - returned) * crossing
    loss, thawed = 1 - lesser(_feedback(echo, i), MOST_FEEDBACK) * reader.loop_gain, 1 - lanes_of(echo.freeze, i)
    return dry * thawed, limit(returned * (1 - loss * thawed))


@kernel
def _take_saturated(echo: Echo, reader: Reader, block: Block, side: int, start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        dry, returned = _sources(echo, reader, block, side, i)
        feedback, thawed = _feedback(echo, i), 1 - lanes_of(echo.freeze, i)
        # The tape gives the gain past 100%, so that no frequency gains which it does not also squash.
        gain = 1 + greater(feedback - MOST_FEEDBACK, 0.0) * thawed
        hardness, eased = lanes_of(echo.saturation, i) * thawed * _HARDEST, 1 / gain
        squared = hardness * hardness + (1 - eased * eased) * (1 / _OSCILLATION**2)
        take_saturated(echo.recorder, side, block.frame + i, dry * eased + returned, gain, squared)


@kernel
def _add_extras(echo: Echo, reader: Reader, block: Block, request: Any, wobble: Control) -> None:
    """What is heard and not fed back: the early heads, and the reversed sound in place of the first head's."""
    frames, is_used = block.frames, not rests_at(echo.reverse, 0.0)
    if is_used:
        _reverse(echo, reader, block, wobble)
    else:
        rewind(echo.backward)
    for index in range(len(echo.early_heads)):
        early = echo.early_heads[index]
        if is_lifted(early):
            continue
        for side in range(0 if is_used else 2):
            clear(echo.extras[side], frames)
        is_used = True
        add_head(early, reader, request, wobble, (block.frame, frames), echo.extras)
    for side in range(2):
        wet, extra = echo.wets[side], echo.extras[side]
        if not is_used:
            echo.rumble.pole.states[2 + side] = 0.0
            continue
        cut_lows(echo.rumble, 2 + side, extra, (0, frames), _rumble_share, echo)
        for i in range(0, frames, LANES):
            store(wet, i, load(wet, i) * (1 - lanes_of(echo.reverse, i)) + load(extra, i))


@kernel
def _reverse(echo: Echo, reader: Reader, block: Block, wobble: Control) -> None:
    start = 0
    while start < block.frames:
        stop = plan_piece(echo.backward, echo.time.target, echo.lines[0], start, block.frames)
        for side in range(2):
            span = (block.frame, start, stop)
            read_backward(echo.backward, reader, echo.lines[side], span, wobble.values, echo.extras[side])
        echo.backward.age += stop - start
        start = stop
    for side in range(2):
        for i in range(0, block.frames, LANES):
            store(echo.extras[side], i, load(echo.extras[side], i) * lanes_of(echo.reverse, i))


@kernel
def _duck(echo: Echo, block: Block) -> None:
    if rests_at(echo.duck, 0.0):
        rest(echo.ducker)
        return
    gains = echo.ducker.gains
    for i in range(0, block.frames, LANES):
        store(gains, i, greater(abs(_input(echo, block, 0, i)), abs(_input(echo, block, 1, i))))
    duck(echo.ducker, echo.duck, echo.duck_release, block.frames)
    for side in range(2):
        scale_into(echo.wets[side], echo.wets[side], gains, block.frames)
