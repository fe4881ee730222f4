"""Where the bar lines fall, for a looper that starts and ends on them."""

from rtfd.dsp.transport import Transport, beat_at
from rtfd.native.kernel import kernel
from rtfd.native.lanes import floor
from rtfd.native.memory import Struct

JUMP_BEATS = 0.25  # A smaller move of the transport is a clock's correction.
_EARLY = 1e-3  # frames; rounding must not put a bar line on the next one


class Bars(Struct):
    resets = False

    line: float  # the beat of the last bar line
    line_at: int  # its frame
    revision: int  # This and the rest are the transport's, as it last was.
    started_at: int
    beat: float
    frame: int
    speed: float


@kernel
def moved_by(bars: Bars, transport: Transport, frame: int) -> float:
    """The beats by which the transport has been moved since this was last asked."""
    if transport.revision == bars.revision and bars.speed != 0:
        return 0.0
    moved = beat_at(transport, frame) - (bars.beat + (frame - bars.frame) * bars.speed)
    if abs(moved) > JUMP_BEATS or bars.speed == 0 or transport.started_at != bars.started_at:
        bars.line = -1e9
    bars.revision, bars.started_at = transport.revision, transport.started_at
    bars.beat, bars.frame, bars.speed = transport.beat, transport.frame, transport.speed
    return moved


@kernel
def passes_line(bars: Bars, transport: Transport, frame: int, beats_in_bar: float) -> bool:
    beat = beat_at(transport, frame) + _EARLY * transport.speed
    line = floor(beat / beats_in_bar) * beats_in_bar
    if line <= bars.line:
        return False
    bars.line, bars.line_at = line, frame - int((beat - line) / transport.speed)
    return True
