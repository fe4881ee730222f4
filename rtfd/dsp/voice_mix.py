"""How a chorus weighs its dry signal and each voice, on each side."""

import math
from typing import Self

from rtfd.dsp.control import CHUNK, Control
from rtfd.dsp.mixing import equal_power
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.shapes import ease
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, double_lanes, float_lanes, greater, load, some, square_root, store
from rtfd.native.memory import Floats, Struct

MOST_VOICES = 8


class VoiceMix(Struct):
    """Frame i's gains are at index i × `stride`, which is 0 while nothing moves."""

    stride: int
    sounding: int  # how many voices are heard in this chunk
    dry: Floats
    wet: Floats
    voices: float  # that the gains are for; NaN while anything moves
    spread: float
    mix: float

    @classmethod
    def new(cls) -> Self:
        return cls(dry=Floats(CHUNK), wet=Floats(2 * MOST_VOICES * CHUNK), voices=math.nan)


@kernel
def voice_gains(gains: VoiceMix, voice: int, side: int) -> Floats:
    return shifted(gains.wet, (2 * voice + side) * CHUNK)


@kernel
def weigh(gains: VoiceMix, voices: Control, spread: Control, mix: Control, frames: int) -> None:
    """Voices go left and right in turn, and one without a partner stays in the middle. The squares of a side's gains
    sum to 1. A count that is not whole, as on its way to another, has its last voice partly faded in.
    """
    moves = voices.moving or spread.moving or mix.moving
    if moves or voices.value != gains.voices or spread.value != gains.spread or mix.value != gains.mix:
        _weigh_anew(gains, voices, spread, mix, frames, moves)


@cold
def _weigh_anew(gains: VoiceMix, voices: Control, spread: Control, mix: Control, frames: int, moves: bool) -> None:
    gains.voices, gains.spread, gains.mix = math.nan if moves else voices.value, spread.value, mix.value
    gains.stride, gains.sounding = int(moves), 1
    for i in range(0, frames if moves else 1, LANES):
        count, share = greater(load(voices.values, i), 1.0), load(mix.values, i)
        while gains.sounding < MOST_VOICES and some(count > gains.sounding):
            gains.sounding += 1
        dry, wet = equal_power(share)
        store(gains.dry, i, dry)
        for side in range(2):
            power = double_lanes(0.0)
            for voice in range(MOST_VOICES):
                aside = load(spread.values, i) * ease(count - (voice | 1)) * (0.5 if voice & 1 == side else -0.5)
                gain = ease(count - voice) * quarter_sine(0.5 + aside)
                store(voice_gains(gains, voice, side), i, gain)
                power += gain * gain
            scale = float_lanes(wet / square_root(power))
            for voice in range(MOST_VOICES):
                store(voice_gains(gains, voice, side), i, load(voice_gains(gains, voice, side), i) * scale)
