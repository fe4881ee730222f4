"""The loop's two filters. Each is centred on its middle tap, passes DC unchanged and gains at no frequency."""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.readers.reader import Reader
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lane_numbers, lesser, store
from rtfd.native.memory import Floats, Struct

WIDEST = 63  # the damping filter's taps to either side of its middle
STRIDES = 20  # the stiffness filter's taps are a period over this apart
_MOST_SKEW = 0.45


class Filters(Struct):
    """What a wave meets on one trip round the loop."""

    reader: Reader
    damping: Floats  # from the middle tap outward, with the loop's gain
    reach: int  # the last tap that is not zero
    skew: float
    sag: float

    @classmethod
    def new(cls) -> Self:
        return cls(damping=Floats(WIDEST + 1))


@kernel
def set_damping(filters: Filters, variance: float, room: float, most: int) -> None:
    """A low-pass that loses variance × ω² / 2: a triangle of taps, between two whole widths.

    It has at most `most` taps to either side, which must be the same at each call.
    """
    widest = clamp(room, 0.0, 1.0 * most) + 1
    variance = clamp(variance, 0.0, (int(widest) ** 2 - 1) / 6)
    narrow = int(math.sqrt(6 * variance + 1))
    wide, share = narrow + 1, (6 * variance + 1 - narrow * narrow) / (2 * narrow + 1)
    filters.reach = narrow if share > 1e-12 else narrow - 1
    for k in range(0, most + 1, LANES):
        distance = float_lanes(lane_numbers() + k)
        inner = greater(narrow - distance, 0.0) * ((1 - share) / (narrow * narrow))
        store(filters.damping, k, inner + greater(wide - distance, 0.0) * (share / (wide * wide)))


@kernel
def set_stiffness(filters: Filters, stiffness: float, stride: int, period: float, loss: float) -> float:
    """The response is 1 - sag × s² - j skew × s, where s = sin(stride × ω). Returns its delay at the fundamental.

    That is nearly an allpass, which holds low partials back. The fundamental loses no more than `loss` to it.
    """
    filters.skew = filters.sag = 0.0
    if stride == 0:
        return 0.0
    s = math.sin(math.tau * stride / period)
    affordable = math.sqrt(math.sqrt(7 * loss / (s * s + 1e-12)))
    filters.skew = lesser(_MOST_SKEW * stiffness * lesser(period / (STRIDES * stride), 1.0), affordable)
    filters.sag = 1 - math.sqrt(1 - filters.skew * filters.skew)
    return math.atan2(filters.skew * s, 1 - filters.sag * s * s) * period / math.tau


@kernel
def inverse(z: complex) -> complex:
    size = z.real * z.real + z.imag * z.imag
    return complex(z.real / size, -z.imag / size)


@kernel
def delayed(samples: float, frequency: float, decay: float) -> complex:
    """What a delay does to a sine that dies by `decay` nepers a sample."""
    size, angle = math.exp(decay * samples), math.tau * frequency * samples
    return complex(size * math.cos(angle), -size * math.sin(angle))


@kernel
def damping_response(filters: Filters, step: complex) -> complex:
    """`step` is the response of one sample's delay."""
    result, later, earlier, back = complex(filters.damping[0], 0.0), step, inverse(step), inverse(step)
    for k in range(1, filters.reach + 1):
        result += (later + earlier) * float(filters.damping[k])
        later, earlier = later * step, earlier * back
    return result


@kernel
def stiffness_response(filters: Filters, stride: complex) -> complex:
    """`stride` is the response of one stride's delay."""
    odd = (stride - inverse(stride)) * 0.5
    return 1.0 + odd * filters.skew + odd * odd * filters.sag
