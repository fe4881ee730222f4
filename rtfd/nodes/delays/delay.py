from typing import ClassVar

from rtfd.common.limits import DELAY_SECONDS
from rtfd.dsp.control import CHUNK, Control, clamp, lanes_of, rests_at
from rtfd.dsp.head import Head, blend, change_choice, fade_time, head_run, longest_time, read_head, steer
from rtfd.dsp.line import Line, write, write_lanes
from rtfd.dsp.readers.reader import Reader, chosen
from rtfd.dsp.shapes import MOST_FEEDBACK, limit
from rtfd.effect.node import Lingering, processor
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, sink, source
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, lesser, load, store
from rtfd.native.memory import Array, Floats
from rtfd.params.parameter import SMOOTHING, choice, quantity, reader_choice
from rtfd.params.units import AMOUNT, TIME

_LONGEST = f"{DELAY_SECONDS} s"


class Delay(Lingering):
    """A clean delay line: y[n] = x(n - time[n]).

    in ──┬──► + ──► line ──► reader ──┬──► × mix ───► + ──► out
         │    ▲                       │               ▲
         │    └─ limiter ◄─ feedback ─┘               │
         └──────────────────────────────► × (1 - mix) ┘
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
    lines: Array[Line]
    wet: Floats

    def prepare(self, setup: Setup) -> None:
        setup.require_readable("time", in_loop=setup.number("feedback") != 0)
        self.head, self.wet = Head.new(setup.rate), Floats(CHUNK)
        self.lines = setup.lines(setup.channels, setup.longest("time") + 2 * self.head.reach)

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * self.head.delay(self.time) / rate]}


@processor
def process(delay: Delay, block: Block) -> None:
    reader, request = chosen(delay.reader), (delay.time.target, int(delay.change.target), delay.fade.target)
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
    for channel in range(block.out_channels):
        line, dry, out = delay.lines[channel], source(block, channel), sink(block, channel)
        write(line, block.frame + start, shifted(dry, start), stop - start)
        read_head(delay.head, reader, line, (block.frame, start, stop), out if is_all_wet else delay.wet, False)
        if not is_all_wet:
            _mix(delay, dry, out, start, stop)


@kernel
def _recirculate(delay: Delay, reader: Reader, block: Block, start: int, stop: int) -> None:
    run = head_run(delay.head, reader, start, stop)
    for channel in range(block.out_channels):
        line, dry, first = delay.lines[channel], source(block, channel), start
        while first < stop:
            last = lesser(first + run, stop)
            read_head(delay.head, reader, line, (block.frame, first, last), delay.wet, True)
            for i in range(first, last, LANES):
                feedback = clamp(lanes_of(delay.feedback, i), -MOST_FEEDBACK, MOST_FEEDBACK) * reader.loop_gain
                # Always by amplitude: repeated power fades would make the loop grow.
                returned = blend(delay.head, load(delay.wet, i), i, 0.0)
                write_lanes(line, block.frame + i, load(dry, i) + limit(returned * feedback))
            first = last
        _mix(delay, dry, sink(block, channel), start, stop)


@kernel
def _mix(delay: Delay, dry: Floats, out: Floats, start: int, stop: int) -> None:
    for i in range(start, stop, LANES):
        wet, mix = blend(delay.head, load(delay.wet, i), i, lanes_of(delay.fade_law, i)), lanes_of(delay.mix, i)
        store(out, i, load(dry, i) * (1 - mix) + wet * mix)
