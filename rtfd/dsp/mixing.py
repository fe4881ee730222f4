"""Mix laws and level. A law gives the dry and the wet gain for a mix from 0 to 1, of a number or lanes."""

from collections.abc import Callable

from rtfd.dsp.control import Control, derive
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.shapes import amplitude, ease
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, store
from rtfd.native.memory import Floats

Law = Callable[[Lanes], tuple[Lanes, Lanes]]


@kernel
def equal_gain(mix: Lanes) -> tuple[Lanes, Lanes]:
    """For two signals that are alike."""
    return 1 - mix, mix


@kernel
def equal_power(mix: Lanes) -> tuple[Lanes, Lanes]:
    """For two that are unrelated."""
    return quarter_sine(1 - mix), quarter_sine(mix)


@kernel
def whole_dry(mix: Lanes) -> tuple[Lanes, Lanes]:
    """As on a delay pedal: both are at full level in the middle."""
    return ease(2 - 2 * mix), ease(2 * mix)


@kernel
def mixed(law: Law, dry: Lanes, wet: Lanes, mix: Control, i: int) -> Lanes:
    """From the chunk's frame `i` on."""
    if mix.moving:
        gains = law(load(mix.values, i))
        return dry * float_lanes(gains[0]) + wet * float_lanes(gains[1])
    dry_gain, wet_gain = law(mix.value)
    return dry * dry_gain + wet * wet_gain


@kernel
def mix_into(out: Floats, law: Law, dry: Floats, wet: Floats, mix: Control, frames: int) -> None:
    """`out` may be either of the two."""
    for i in range(0, frames, LANES):
        store(out, i, mixed(law, load(dry, i), load(wet, i), mix, i))


@kernel
def gains_of(level: Control, frames: int) -> Floats:
    """What a parameter in decibels multiplies by, at each frame of this chunk."""
    return derive(level.amplitudes, amplitude, level, frames)


@kernel
def scale_into(out: Floats, samples: Floats, gains: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        store(out, i, load(samples, i) * load(gains, i))


@kernel
def copy_into(out: Floats, samples: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        store(out, i, load(samples, i))


@kernel
def clear(out: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        store(out, i, 0.0)
