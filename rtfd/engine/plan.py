"""A plan: the flat list of steps that one patch runs for each chunk."""

import math

from rtfd.dsp.control import Control, rests_at, set_control
from rtfd.engine.block import Block, sink
from rtfd.engine.loops import FeedbackLoop
from rtfd.engine.reset import Memories
from rtfd.engine.steps import run_bypassed
from rtfd.native.intrinsics import address_of, call
from rtfd.native.kernel import cold, kernel
from rtfd.native.memory import Array, Floats, Struct


class Plan(Struct):
    steps: Array[Block]
    controls: Array[Control]
    memories: Array[Memories]
    loops: Array[FeedbackLoop]
    inputs: Floats
    in_channels: int
    is_fed: bool  # Its input is its own, and is filled through a fader, as in a set list.
    heard: Floats
    channels: int


@kernel
def run_plan(plan: Plan, frame: int, frames: int) -> None:
    steps = plan.steps
    for index in range(len(steps)):
        block = steps[index]
        if frame < block.idle_until:
            continue
        block.frame, block.frames = frame, frames
        if block.has_bypass and not rests_at(block.bypass, 0.0):
            run_bypassed(block)
        else:
            call(block.run, block.state, block)


@kernel
def wake(plan: Plan) -> None:
    for index in range(len(plan.steps)):
        plan.steps[index].idle_until = 0


@cold
def end_glides(plan: Plan) -> None:
    """For a plan that is not being heard."""
    for index in range(len(plan.controls)):
        control = plan.controls[index]
        if control.settling:
            set_control(control, control.target, 1.0, 0.0, 0.0)


@cold
def mark_glides(plan: Plan) -> None:
    """Call it on the grid of chunks. Nodes take other paths once a control rests, so that must begin on the grid."""
    for index in range(len(plan.controls)):
        plan.controls[index].lingers = plan.controls[index].settling


@cold
def first_not_finite(plan: Plan, frames: int) -> int:
    """The address of the state of the first step that has just given NaN or infinity, or 0."""
    for index in range(len(plan.steps)):
        block = plan.steps[index]
        for channel in range(block.out_channels):
            for i in range(frames):
                if not math.isfinite(sink(block, channel)[i]):
                    return address_of(block.state)
    return 0
