"""From one click to 4,096, by three rounds of sixteen delays. It has no feedback, so it cannot ring."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.line import Line, write_lanes
from rtfd.dsp.reverb.paths import MIXING_SCALE, PATHS, mix_paths, places_for, ramp, scattered
from rtfd.dsp.shapes import ease
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, load, store
from rtfd.native.memory import Array, Doubles, Floats, Ints, Struct

_ROUND_SECONDS = (0.008, 0.016, 0.030)  # over which each round spreads its delays, at a scale of 1
_ROUNDS = len(_ROUND_SECONDS)
_FADE_SECONDS = 0.04
SPAN_SECONDS = sum(_ROUND_SECONDS)


class Diffuser(Struct):
    """Its tables have a number for each path of each round. The first round reads the inputs' own lines."""

    line: Line  # shared by the later rounds
    places: Ints
    lengths: Doubles  # at a scale of 1
    signs: Floats
    taps: Ints  # how far back each is read
    old_taps: Ints
    scale: float  # that `taps` are for; 0 before the first group
    predelay: float
    fade_left: int
    fade_length: int

    @classmethod
    def new(cls, rate: float, largest_scale: float, seed: int) -> Self:
        lengths, places = _lengths(rate, seed), _places(rate, largest_scale, seed)
        signs = [np.where(scattered(seed + _ROUNDS + it) < 0.5, -MIXING_SCALE, MIXING_SCALE) for it in range(_ROUNDS)]
        return cls(
            line=Line.new(places[-1]),
            places=Ints.table([*[LANES] * PATHS, *places[:-1]]),  # This group of the input has not all come yet.
            lengths=Doubles.table(lengths),
            signs=Floats.table(signs),
            taps=Ints(lengths.size),
            old_taps=Ints(lengths.size),
            fade_length=LANES * round(_FADE_SECONDS * rate / LANES),
        )

    @staticmethod
    def size_in_bytes(rate: float, largest_scale: float, seed: int) -> int:
        return Line.size_in_bytes(_places(rate, largest_scale, seed)[-1])


def _lengths(rate: float, seed: int) -> NDArray[np.float64]:
    return np.array([scattered(seed + index) * seconds * rate for index, seconds in enumerate(_ROUND_SECONDS)])


def _places(rate: float, largest_scale: float, seed: int) -> NDArray[np.int64]:
    return places_for(_lengths(rate, seed)[1:] * largest_scale)


@kernel
def aim_diffuser(diffuser: Diffuser, scale: float, predelay: float) -> None:
    """New delays are reached by a crossfade. A request made during one waits for its end."""
    if diffuser.fade_left == 0 and (scale != diffuser.scale or predelay != diffuser.predelay):
        _move_taps(diffuser, scale, predelay)


@cold
def _move_taps(diffuser: Diffuser, scale: float, predelay: float) -> None:
    diffuser.fade_left = diffuser.fade_length if diffuser.scale else 0
    diffuser.scale, diffuser.predelay = scale, predelay
    for tap in range(_ROUNDS * PATHS):
        diffuser.old_taps[tap] = diffuser.taps[tap]
        wait = int(predelay + 0.5) if tap < PATHS else 0
        diffuser.taps[tap] = diffuser.places[tap] + int(diffuser.lengths[tap] * scale) + wait


@kernel
def diffuse(diffuser: Diffuser, inputs: Array[Line], extra: Lanes, gain: Lanes, frame: int, paths: Floats) -> None:
    """Spread the two inputs, and `extra`, over the paths. They come out scaled for `mix_paths`."""
    fade, line = 1 / diffuser.fade_length, diffuser.line
    old_share = ease(ramp(diffuser.fade_left * fade, (diffuser.fade_left - LANES) * fade))
    for path in range(PATHS):
        sound = _tap(diffuser, inputs[path & 1], frame, path, old_share) + extra
        store(paths, path * LANES, sound * gain * diffuser.signs[path])
    for later in range(1, _ROUNDS):
        mix_paths(paths)
        for path in range(PATHS):
            write_lanes(line, frame - diffuser.places[later * PATHS + path], load(paths, path * LANES))
        for path in range(PATHS):
            tap = later * PATHS + path
            store(paths, path * LANES, _tap(diffuser, line, frame, tap, old_share) * diffuser.signs[tap])
    if diffuser.fade_left:
        diffuser.fade_left -= LANES


@kernel
def _tap(diffuser: Diffuser, line: Line, frame: int, tap: int, old_share: Lanes) -> Lanes:
    sound = load(line.samples, (frame - diffuser.taps[tap]) & line.mask)
    if diffuser.fade_left:
        sound += (load(line.samples, (frame - diffuser.old_taps[tap]) & line.mask) - sound) * old_share
    return sound
