# ruff: noqa: F401
"""All that a kernel over blocks of lanes needs, besides `rtfd.dsp`. Unlike `rtfd.effect` itself, it is internal."""

from collections.abc import Callable
from typing import Any

from rtfd.dsp.control import CHUNK, Control, Derived, clamp, derive, fired, lanes_of, rests_at
from rtfd.dsp.mixing import clear, copy_into, equal_gain, equal_power, gains_of, mix_into, mixed, scale_into, whole_dry
from rtfd.effect.declarations import (
    centre_time,
    change_choice,
    depth_time,
    fade_time,
    longest_time,
    shape_choice,
    sweep_rate,
    sync_switch,
    tone_cutoff,
)
from rtfd.effect.node import AudioNode, Instrument, Lingering, Modulator, Traits, node_entry, takes_note
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, side_source, sink, source
from rtfd.engine.keys import LET_GO, NOTE_BEND, NOTE_OFF, NOTE_ON, NOTE_PRESSURE, NOTE_TIMBRE, SILENCE, Keys
from rtfd.engine.loops import FeedbackLoop
from rtfd.native.intrinsics import address_of, copy_bytes, scratch_floats, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, greater, lane_numbers, lesser, load, select, square_root, store
from rtfd.native.memory import Array, Doubles, Floats, Struct
from rtfd.params.parameter import SLOW, SMOOTHING, choice, count, fixed, notes, quantity, reader_choice, switch
from rtfd.params.units import AMOUNT, ANGLE, DISTANCE, INTERVAL, LEVEL, NUMBER, RATE, TIME, Quantity, Timing


@kernel
def map_lanes(formula: Callable[[Any, int, Lanes, int], Lanes], node: Any, block: Block) -> None:
    """Each output channel is `formula(node, channel, input, i)`, for the lanes from the chunk's frame `i` on."""
    for channel in range(block.out_channels):
        samples, out = source(block, channel), sink(block, channel)
        for i in range(0, block.frames, LANES):
            store(out, i, formula(node, channel, load(samples, i), i))
