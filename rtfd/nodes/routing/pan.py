import math
from typing import ClassVar

from rtfd.dsp.control import Control
from rtfd.dsp.oscillator import quarter_sine
from rtfd.effect.node import Effect, processor
from rtfd.engine.block import Block, sink, source
from rtfd.native.lanes import LANES, float_lanes, load, store
from rtfd.params.parameter import quantity
from rtfd.params.units import AMOUNT

_CENTRE_TO_UNITY = math.sqrt(2)


class Pan(Effect):
    """A place between left and right, at constant power.

    in ──┬──► × cos ──► left
         └──► × sin ──► right

    In the middle both sides pass unchanged, and at an end one is 3 dB up and the other silent.
    On a stereo input it is a balance control: nothing crosses to the other side.
    """

    stereo: ClassVar[bool] = True

    position: Control = quantity(AMOUNT, "0%", "-100%", "100%", "From left to right")


@processor
def process(pan: Pan, block: Block) -> None:
    position = pan.position
    for side in range(2):
        toward = side - 0.5
        gain = float_lanes(_CENTRE_TO_UNITY * quarter_sine(0.5 + toward * position.value))
        for i in range(0, block.frames, LANES):
            if position.moving:
                gain = float_lanes(_CENTRE_TO_UNITY * quarter_sine(0.5 + toward * load(position.values, i)))
            store(sink(block, side), i, load(source(block, side), i) * gain)
