import math
from typing import ClassVar

from rtfd.dsp.oscillator import quarter_sine
from rtfd.effect.blocks import (
    AMOUNT,
    AudioNode,
    Block,
    Control,
    Lanes,
    float_lanes,
    kernel,
    load,
    map_lanes,
    node_entry,
    quantity,
)

_CENTRE_TO_UNITY = math.sqrt(2)


class Pan(AudioNode):
    """A place between left and right, at constant power.

    in ──┬──► × cos ──► left
         └──► × sin ──► right

    In the middle both sides pass unchanged, and at an end one is 3 dB up and the other silent.
    On a stereo input it is a balance control: nothing crosses to the other side.
    """

    stereo: ClassVar[bool] = True

    position: Control = quantity(AMOUNT, "0%", "-100%", "100%", "From left to right")


@kernel
def _placed(pan: Pan, side: int, samples: Lanes, i: int) -> Lanes:
    if pan.position.moving:
        return samples * float_lanes(_gain(side, load(pan.position.values, i)))
    return samples * _gain(side, pan.position.value)


@kernel
def _gain(side: int, position: Lanes) -> Lanes:
    return _CENTRE_TO_UNITY * quarter_sine(0.5 + (side - 0.5) * position)


@node_entry
def process(pan: Pan, block: Block) -> None:
    map_lanes(_placed, pan, block)
