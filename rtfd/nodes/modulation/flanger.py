from typing import ClassVar

from rtfd.dsp.filters import OnePole, copy_channel, low_pass, tune_one_pole
from rtfd.dsp.governor import Governor, govern, observe
from rtfd.dsp.line import Line, copy_line, is_clear_of_ends, write, write_lanes
from rtfd.dsp.offset import Offset, centred, copy_offset, watch
from rtfd.dsp.oscillator import Oscillator, sine_or_wave
from rtfd.dsp.readers.reader import Reader, chosen, loop_run, read, read_moving, read_past
from rtfd.dsp.shapes import limit
from rtfd.dsp.swing import swing
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.effect.blocks import (
    AMOUNT,
    ANGLE,
    CHUNK,
    LANES,
    LEVEL,
    SLOW,
    Array,
    AudioNode,
    Block,
    Control,
    Doubles,
    Floats,
    Setup,
    Traits,
    centre_time,
    clamp,
    cold,
    depth_time,
    equal_gain,
    gains_of,
    kernel,
    lanes_of,
    lesser,
    load,
    mix_into,
    mixed,
    node_entry,
    quantity,
    reader_choice,
    rests_at,
    shape_choice,
    shifted,
    sink,
    source,
    store,
    sweep_rate,
    switch,
    sync_switch,
)
from rtfd.native.lanes import bits_of, every, float_lanes, lane_numbers

_DAMPING_HERTZ = 1500.0
_SAFE_HERTZ = 15.0  # A slower sweep needs no governor.


class Flanger(AudioNode):
    """A swept comb filter: the input, mixed with itself a few milliseconds later.

    in ──┬──► + ──► line ──► swept reader ──┬──► × ±mix ──► + ──► out
         │    ▲                             │               ▲
         │    └─ limiter ◄─ feedback ◄─ damping             │
         └──► `delay`, if through zero ──► × (1 - mix) ─────┘

    The notches lie at odd multiples of 1 / (2 × delay), or with `invert` at the even ones. Positive feedback rings
    at multiples of 1 / delay, and negative feedback midway between them. `delay` is a pedal's "manual" knob.
    A sweep that would pass below the reader's minimum rounds off just above it.

    `through_zero` holds the dry path back by `delay`, so that the sweep overtakes it. That much latency is added.
    With `invert`, no feedback and a mix of 50%, the sound vanishes at each crossing.
    """

    stereo: ClassVar[bool] = True

    delay: Control = centre_time("2.5 ms", "100 ms", knob=("0.3 ms", "12 ms"))
    depth: Control = depth_time("1.8 ms", "100 ms", knob_top="5 ms")
    rate: Control = sweep_rate("0.25 Hz", knob=("0.02 Hz", "10 Hz"))
    sync: Control = sync_switch()
    shape: Control = shape_choice()
    feedback: Control = quantity(AMOUNT, "0%", "-100%", "100%", "How much goes round again", knob=("-95%", "95%"))
    damping: Control = quantity(AMOUNT, "0%", "0%", "100%", "How much of the feedback above 1.5 kHz is lost")
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to wet alone; the notches are deepest at 50%")
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "12 dB", "Makes up for the notches, which take 3 dB on average")
    invert: Control = switch(False, "Negate the wet signal")
    through_zero: Control = switch(False, "Delay the dry signal by `delay`, which adds that much latency")
    stereo_phase: Control = quantity(
        ANGLE,
        "0 deg",
        "-360 deg",
        "360 deg",
        "How far the right sweep leads",
        knob=("0 deg", "180 deg"),
        smoothing=SLOW,
    )
    reader: Control = reader_choice()

    oscillator: Oscillator
    lock: BarLock
    lines: Array[Line]
    dry_lines: Array[Line]
    has_parted: bool  # the two sides are no longer the same
    offsets: Array[Offset]
    governor: Governor
    damper: OnePole
    damper_cutoff: Control
    last_delays: Doubles
    delays: Array[Doubles]
    wet: Floats
    dull: Floats
    late: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("delay", in_loop=setup.number("feedback") != 0)
        longest = setup.most("delay")
        lines = {"lines": [longest + setup.most("depth")] * 2, "dry_lines": [longest] * setup.channels}
        return Traits(lines, latency=round(setup.number("delay") * setup.number("through_zero")))

    def prepare(self, setup: Setup) -> None:
        self.oscillator, self.lock = Oscillator.new(setup.seed), BarLock.new(setup.rate)
        self.damper, self.damper_cutoff = OnePole.new(2), Control.at(_DAMPING_HERTZ / setup.rate, 0.0)
        self.offsets = Array(Offset.new(setup.rate) for _ in range(setup.channels))
        self.governor = Governor.new(self.feedback, setup.rate)
        self.delays, self.last_delays = Array(Doubles(CHUNK) for _ in range(2)), Doubles(2)

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * self.delays[side][0] / rate for side in range(1 + self.has_parted)]}


@node_entry
def process(flanger: Flanger, block: Block) -> None:
    reader, frames = chosen(flanger.reader), block.frames
    turn_with_bar(flanger.oscillator, flanger.lock, flanger.sync, flanger.rate, block.transport, block.frame, frames)
    if not flanger.has_parted and not (rests_at(flanger.stereo_phase, 0.0) and _is_mono(block)):
        _part(flanger, block.in_channels)
    is_fast = flanger.rate.value * flanger.governor.rate > _SAFE_HERTZ
    is_modulated = flanger.delay.moving or flanger.depth.moving or flanger.rate.moving or flanger.stereo_phase.moving
    govern(flanger.governor, is_fast or is_modulated, block.frame)
    for side in range(1 + flanger.has_parted):
        dry, delays = source(block, side), flanger.delays[side]
        sine_or_wave(flanger.oscillator, flanger.shape, flanger.stereo_phase, float(side), 0.0, delays)
        shortest = swing(flanger.delay, flanger.depth, reader, flanger.oscillator, delays)
        if rests_at(flanger.feedback, 0.0) and rests_at(flanger.damping, 0.0):
            flanger.damper.states[side] = 0.0
            write(flanger.lines[side], block.frame, dry, frames)
            read_moving(
                reader, flanger.lines[side], block.frame, delays, flanger.wet, frames, flanger.last_delays[side]
            )
        else:
            _recirculate(flanger, reader, block, side, loop_run(reader, shortest))
        flanger.last_delays[side] = delays[frames - 1]
        if flanger.governor.is_watching:
            observe(flanger.governor, dry, flanger.wet, 0.0, delays, (side, 0, frames))
        if side < block.in_channels:
            _hold_back(flanger, reader, block, side)
        _mix(flanger, dry if rests_at(flanger.through_zero, 0.0) else flanger.late, block, side)


@kernel
def _is_mono(block: Block) -> bool:
    """As it is after another stereo node that has not made the sides differ."""
    left, right, whole = source(block, 0), source(block, 1), block.frames & -LANES
    if block.in_channels == 1:
        return True
    differs = (bits_of(load(left, whole)) ^ bits_of(load(right, whole))) & (lane_numbers() + whole - block.frames >> 31)
    for i in range(0, whole, LANES):
        differs |= bits_of(load(left, i)) ^ bits_of(load(right, i))
    return every(differs == 0)


@cold
def _part(flanger: Flanger, in_channels: int) -> None:
    """Until now the left side has stood for both. The right takes over its memory."""
    copy_line(flanger.lines[1], flanger.lines[0])
    if in_channels > 1:
        copy_line(flanger.dry_lines[1], flanger.dry_lines[0])
        copy_offset(flanger.offsets[1], flanger.offsets[0])
    copy_channel(flanger.damper, 1, 0)
    flanger.last_delays[1], flanger.has_parted = flanger.last_delays[0], True


@kernel
def _recirculate(flanger: Flanger, reader: Reader, block: Block, side: int, run: int) -> None:
    line, dry, wet, delays = flanger.lines[side], source(block, side), flanger.wet, flanger.delays[side]
    is_damped, offset = not rests_at(flanger.damping, 0.0), flanger.offsets[lesser(side, block.in_channels - 1)]
    if side < block.in_channels:
        watch(offset, dry, block.frame, block.frames)
    if is_damped:
        tune_one_pole(flanger.damper, flanger.damper_cutoff, block.frame, block.frames)
    else:
        flanger.damper.states[side] = 0.0
    most = flanger.governor.most
    start, run = 0, run if run < LANES else run & -LANES
    while start < block.frames:
        stop = lesser(start + run, block.frames)
        before = delays[start - 1] if start else flanger.last_delays[side]
        read_past(reader, line, block.frame + start, shifted(delays, start), shifted(wet, start), stop - start, before)
        if is_damped:
            low_pass(flanger.damper, side, wet, flanger.dull, start, stop)
        is_plain = not (is_damped or offset.is_active or flanger.feedback.moving)
        if is_plain and is_clear_of_ends(line, block.frame + start, stop - start):
            gain = clamp(float_lanes(flanger.feedback.value), -most, most) * reader.loop_gain
            ring = shifted(line.samples, ((block.frame + start) & line.mask) - start)
            for i in range(start, stop, LANES):
                store(ring, i, load(dry, i) + limit(load(wet, i) * gain))
            start = stop
        for i in range(start, stop, LANES):
            returned = load(wet, i)
            if is_damped:
                returned += (load(flanger.dull, i) - returned) * lanes_of(flanger.damping, i)
            feedback = clamp(lanes_of(flanger.feedback, i), -most, most) * reader.loop_gain
            write_lanes(line, block.frame + i, load(dry, i) + limit(centred(offset, returned, i) * feedback))
        start = stop


@kernel
def _hold_back(flanger: Flanger, reader: Reader, block: Block, channel: int) -> None:
    """The dry path goes through the same reader as the wet, so that at a crossing even its errors cancel."""
    line, dry, late = flanger.dry_lines[channel], source(block, channel), flanger.late
    write(line, block.frame, dry, block.frames)
    if not rests_at(flanger.through_zero, 0.0):
        read(reader, line, block.frame, 0.0, flanger.delay.values, late, block.frames)
        mix_into(late, equal_gain, dry, late, flanger.through_zero, block.frames)


@kernel
def _mix(flanger: Flanger, dry: Floats, block: Block, side: int) -> None:
    out, twin, wet = sink(block, side), sink(block, 1), flanger.wet
    if not (flanger.invert.moving or flanger.mix.moving or flanger.level.moving):
        gain, (dry_gain, wet_gain) = gains_of(flanger.level, block.frames)[0], equal_gain(flanger.mix.value)
        dry_gain, wet_gain = dry_gain * gain, wet_gain * gain * (1 - 2 * flanger.invert.value)
        for i in range(0, block.frames, LANES):
            sound = load(dry, i) * dry_gain + load(wet, i) * wet_gain
            store(out, i, sound)
            store(twin, i, sound)  # If the sides have parted, the right comes later.
        return
    gains = gains_of(flanger.level, block.frames)
    for i in range(0, block.frames, LANES):
        signed = load(wet, i) * (1 - 2 * lanes_of(flanger.invert, i))
        sound = mixed(equal_gain, load(dry, i), signed, flanger.mix, i) * load(gains, i)
        store(out, i, sound)
        store(twin, i, sound)
