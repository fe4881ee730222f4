"""Feedback between nodes. A chunk is never longer than the shortest loop, so the block size does not show."""

from rtfd.dsp.control import Control, largest_size
from rtfd.native.intrinsics import call
from rtfd.native.kernel import cold
from rtfd.native.lanes import lesser
from rtfd.native.memory import Array, Routine, Struct

SHORTEST_LOOP_SECONDS = 0.001  # A shorter one would cut the whole plan into chunks of a few frames.


class FeedbackLoop(Struct):
    """`measure(node, loop)` sets `frames` to how many the node can give before it needs what comes back."""

    measure: Routine
    node: Struct
    depths: Array[Control]  # of what modulates its time
    shortest: float  # the least delay that it is to read, in samples
    swing: float  # the most that modulation can take from that time in this chunk
    frames: int


@cold
def loop_limit(loops: Array[FeedbackLoop], frames: int) -> int:
    for index in range(len(loops)):
        loop = loops[index]
        loop.swing = 0.0
        for other in range(len(loop.depths)):
            loop.swing += largest_size(loop.depths[other])
        call(loop.measure, loop.node, loop)
        frames = lesser(loop.frames, frames)
    return frames
