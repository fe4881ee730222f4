"""A single reed at the end of a tube, without mass. Pressures are shares of the one that would shut it at rest."""

import math

from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater

_TAKEN_AT_REST = 0.4  # the share of a wave that the open reed does not reflect
_ROUNDING = 0.01  # It curls onto the lay. A corner there would alias.


@kernel
def reed(mouth: float, arriving: float) -> float:
    """The wave that enters the tube, for the mouth's pressure and the wave that comes back.

    The reflection grows with the pressure across the reed, until it is shut. A tube that returns 94% of a wave,
    inverted, speaks for a `mouth` from about 0.55 to 0.9, and with fewer losses from 0.45.
    """
    across = 0.5 * mouth - arriving
    gap = 1 - 2 * across
    opening = 0.5 * (gap + math.sqrt(gap * gap + _ROUNDING))
    return 0.5 * mouth - across * greater(1 - _TAKEN_AT_REST * opening, -1.0)
