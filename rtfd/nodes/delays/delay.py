from collections.abc import Mapping
from typing import Any, ClassVar

from rtfd.common.limits import DELAY_SECONDS
from rtfd.dsp.governor import Governor, govern, observe
from rtfd.dsp.head import Head, blend, head_run, is_at_rest, least_delay, read_head, stay, steer
from rtfd.dsp.line import Line, write, write_lanes
from rtfd.dsp.readers.reader import Reader, chosen, loop_run, read
from rtfd.dsp.shapes import limit
from rtfd.effect.blocks import (
    AMOUNT,
    LANES,
    SMOOTHING,
    TIME,
    Array,
    Block,
    Control,
    FeedbackLoop,
    Floats,
    Lingering,
    Setup,
    Timing,
    Traits,
    address_of,
    change_choice,
    choice,
    clamp,
    cold,
    equal_gain,
    fade_time,
    greater,
    kernel,
    lanes_of,
    lesser,
    load,
    longest_time,
    mixed,
    node_entry,
    quantity,
    reader_choice,
    rests_at,
    shifted,
    sink,
    source,
    store,
)

_LONGEST = f"{DELAY_SECONDS} s"


class Delay(Lingering):
    """A clean delay line: y[n] = x(n - time[n]).

    in ──┬──► + ──► line ──► reader ──┬──► × mix ───► + ──► out
         │    ▲                       │               ▲
         │    └─ limiter ◄─ feedback ─┘               │
         └──────────────────────────────► × (1 - mix) ┘

    At a `mix` of 100%, other nodes may feed its output back to its `in`.
    """

    ceilings: ClassVar[dict[str, str]] = {"time": "max_time"}

    time: Control = quantity(
        TIME, "250 ms", "0 ms", _LONGEST, "The total delay", curve="log", knob=("1 ms", "2 s"), smoothing=None
    )
    max_time: float = longest_time("0 ms", _LONGEST)
    reader: Control = reader_choice()
    feedback: Control = quantity(AMOUNT, "0%", "-100%", "100%", "How much goes round again", knob=("0%", "95%"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to wet alone")
    change: Control = change_choice()
    fade: Control = fade_time()
    fade_law: Control = choice(
        "amplitude",
        ("amplitude", "power"),
        "What a crossfade keeps: amplitude for tones, power for noise",
        smoothing=SMOOTHING,
    )

    head: Head
    governor: Governor
    lines: Array[Line]
    wet: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("time", in_loop=setup.number("feedback") != 0)
        return Traits(lines={"lines": [Head.line_length(setup.longest("time"), setup.rate)] * setup.channels})

    @classmethod
    def loop_delay(cls, values: Mapping[str, Any], timing: Timing) -> float | None:
        mix, time = (cls.parameters[it].for_kernel(values[it], timing) for it in ("mix", "time"))
        return time if mix == 1 else None

    def prepare(self, setup: Setup) -> None:
        self.head, self.governor = Head.new(setup.rate), Governor.new(self.feedback, setup.rate)

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * self.head.delay() / rate]}


@node_entry
def process(delay: Delay, block: Block) -> None:
    reader, time = chosen(delay.reader), delay.time
    is_plain = rests_at(delay.feedback, 0.0) and rests_at(delay.mix, 1.0) and not block.shortest
    if is_plain and is_at_rest(delay.head, time.target, block.frame) and not address_of(reader.narrower):
        govern(delay.governor, False, block.frame)
        stay(delay.head, time, block.frames)
        for channel in range(block.out_channels):
            line, out = delay.lines[channel], sink(block, channel)
            write(line, block.frame, source(block, channel), block.frames)
            read(reader, line, block.frame, time.target, time.values, out, block.frames)
    else:
        _process_any(delay, reader, block)


@cold
def _process_any(delay: Delay, reader: Reader, block: Block) -> None:
    request = (delay.time.target, int(delay.change.target), delay.fade.target)
    # What other nodes feed back is no input that the governor can see.
    govern(delay.governor, delay.time.moving and not rests_at(delay.feedback, 0.0) and not block.shortest, block.frame)
    start = 0
    while start < block.frames:
        stop = steer(delay.head, request, delay.time, delay.lines[0], (block.frame, start, block.frames))
        if rests_at(delay.feedback, 0.0):
            _pass_through(delay, reader, block, start, stop)
        else:
            _recirculate(delay, reader, block, start, stop)
        start = stop


@kernel
def _pass_through(delay: Delay, reader: Reader, block: Block, start: int, stop: int) -> None:
    is_all_wet = rests_at(delay.mix, 1.0) and not delay.head.fading
    shortest = _shortest(reader, block.shortest) if block.shortest else reader.minimum
    for channel in range(block.out_channels):
        line, dry, out = delay.lines[channel], source(block, channel), sink(block, channel)
        write(line, block.frame + start, shifted(dry, start), stop - start)
        read_head(delay.head, reader, line, (block.frame, start, stop), out if is_all_wet else delay.wet, shortest)
        if not is_all_wet:
            _mix(delay, dry, out, start, stop)


@kernel
def _recirculate(delay: Delay, reader: Reader, block: Block, start: int, stop: int) -> None:
    run, shortest = head_run(delay.head, reader, start, stop), _shortest(reader, block.shortest)
    most, glide = delay.governor.most, delay.head.playing
    for channel in range(block.out_channels):
        line, dry, first = delay.lines[channel], source(block, channel), start
        while first < stop:
            last = lesser(first + run, stop)
            read_head(delay.head, reader, line, (block.frame, first, last), delay.wet, shortest)
            for i in range(first, last, LANES):
                feedback = clamp(lanes_of(delay.feedback, i), -most, most) * reader.loop_gain
                # Always by amplitude: repeated power fades would make the loop grow.
                returned = blend(delay.head, load(delay.wet, i), i, 0.0)
                write_lanes(line, block.frame + i, load(dry, i) + limit(returned * feedback))
            first = last
        if delay.governor.is_watching:
            observe(delay.governor, dry, delay.wet, glide.base, glide.offsets, (channel, start, stop))
        _mix(delay, dry, sink(block, channel), start, stop)


@kernel
def _mix(delay: Delay, dry: Floats, out: Floats, start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        wet = blend(delay.head, load(delay.wet, i), i, lanes_of(delay.fade_law, i))
        store(out, i, mixed(equal_gain, load(dry, i), wet, delay.mix, i))


@kernel
def _shortest(reader: Reader, wanted: float) -> float:
    """The least delay in a loop. It is whole samples above the reader's minimum, which the reader needs."""
    return reader.minimum + loop_run(reader, wanted)


@node_entry
def measure_loop(delay: Delay, loop: FeedbackLoop) -> None:
    least = lesser(least_delay(delay.head, delay.time.target, int(delay.change.target)), delay.lines[0].longest - 2)
    loop.frames = loop_run(chosen(delay.reader), greater(least - loop.swing, loop.shortest))


@node_entry
def close_loop(delay: Delay, block: Block) -> None:
    """Add what came back to this chunk's frames in the line, which no reader has reached yet."""
    loop_gain = chosen(delay.reader).loop_gain
    for channel in range(block.in_channels):
        line, returned = delay.lines[channel], source(block, channel)
        for i in range(0, block.frames, LANES):
            written = load(line.samples, (block.frame + i) & line.mask)
            write_lanes(line, block.frame + i, written + limit(load(returned, i) * loop_gain))
