"""From one click to 4,096, by three rounds of sixteen delays. It has no feedback, so it cannot ring."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.line import Line
from rtfd.dsp.reverb.paths import MIXING_SCALE, PATHS, mix_paths, places_for, ramp, scattered, write_paths
from rtfd.dsp.shapes import ease
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, greater, load, store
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
            places=Ints.table([*[0] * PATHS, *places[:-1]]),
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
        wait = greater(predelay, LANES) if tap < PATHS else 0.0  # This group of the input has not all come yet.
        diffuser.taps[tap] = diffuser.places[tap] + int(diffuser.lengths[tap] * scale + wait + 0.5)


@kernel
def diffuse(diffuser: Diffuser, inputs: Array[Line], extra: Lanes, gain: Lanes, frame: int, paths: Floats) -> None:
    """Spread the two inputs, and `extra`, over the paths. They come out scaled for `mix_paths`."""
    line, signs = diffuser.line, diffuser.signs
    _read_round(diffuser, inputs[0], inputs[1], 0, frame, paths)
    for path in range(PATHS):
        store(paths, path * LANES, (load(paths, path * LANES) + extra * signs[path]) * gain)
    for later in range(1, _ROUNDS):
        mix_paths(paths)
        write_paths(line, frame, shifted(diffuser.places, later * PATHS), paths)
        _read_round(diffuser, line, line, later * PATHS, frame, paths)
    if diffuser.fade_left:
        diffuser.fade_left -= LANES


@kernel
def _read_round(diffuser: Diffuser, even: Line, odd: Line, first: int, frame: int, paths: Floats) -> None:
    """The two lines are of one length."""
    evens, odds, mask = even.samples, odd.samples, even.mask
    taps, signs = shifted(diffuser.taps, first), shifted(diffuser.signs, first)
    for path in range(PATHS):
        store(paths, path * LANES, load(odds if path & 1 else evens, (frame - taps[path]) & mask) * signs[path])
    if diffuser.fade_left:
        fade, old_taps = 1 / diffuser.fade_length, shifted(diffuser.old_taps, first)
        old_share = ease(ramp(diffuser.fade_left * fade, (diffuser.fade_left - LANES) * fade))
        for path in range(PATHS):
            old = load(odds if path & 1 else evens, (frame - old_taps[path]) & mask) * signs[path]
            new = load(paths, path * LANES)
            store(paths, path * LANES, new + (old - new) * old_share)
