"""Where the music is in its bars. It changes only between chunks."""

from rtfd.native.kernel import kernel
from rtfd.native.memory import Struct


class Transport(Struct):
    """The position is a straight line until the next change, which may be a jump.

    A clock corrects it a little at each tick. Start, Continue, a song position and a tap may move it anywhere.
    """

    resets = False

    beat: float  # at `frame`; 0 is the first beat of a bar
    frame: int
    speed: float  # beats in a frame
    started_at: int  # the frame of the last Start, or of the first tap of a count
    revision: int  # goes up with every change


@kernel
def beat_at(transport: Transport, frame: int) -> float:
    return transport.beat + (frame - transport.frame) * transport.speed


@kernel
def place(transport: Transport, frame: int, beat: float, speed: float) -> None:
    transport.frame, transport.beat, transport.speed = frame, beat, speed
    transport.revision += 1
