"""The air in a tube: a wave each way, in a rail of cells. Every cell loses a little to the wall in every step."""

from typing import Self

import numpy as np

from rtfd.dsp.bore.air import POLES, SPEED, wall_filters
from rtfd.dsp.bore.junctions import STATES, TAPS, Junctions, scatter
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, load, store
from rtfd.native.memory import Doubles, Floats, Struct

# The open end is a mass beside a resistance of 1.5. The rails go on under its last taps, and end in that resistance.
_BEYOND_THE_END = 0.2


def cells_in(length: float, rate: float) -> int:
    return int(length * rate / SPEED + 0.5) + TAPS // 2


class Wall(Struct):
    """Each is a group of lanes for each pole."""

    paces: Floats
    heat: Floats
    drag: Floats

    @classmethod
    def new(cls, length: float, radius: float, rate: float) -> Self:
        paces, heat, drag = (
            Floats.table(np.repeat(it, LANES)) for it in wall_filters(length, radius, rate) * [[1], [0.5], [0.5]]
        )
        return cls(paces=paces, heat=heat, drag=drag)


class Tube(Struct):
    """One channel."""

    cells: int
    right: Floats  # away from the mouthpiece
    left: Floats
    lows: Floats  # the wall's filters: for each group of cells and each pole, of the pressure and of the flow
    states: Doubles  # of the junctions

    @classmethod
    def new(cls, cells: int, junctions: Junctions) -> Self:
        room = cells + LANES
        states = Doubles(STATES * junctions.count)
        return cls(cells=cells, right=Floats(room), left=Floats(room), lows=Floats(2 * POLES * room), states=states)

    @staticmethod
    def size_in_bytes(cells: int) -> int:
        return 8 * (POLES + 1) * (cells + LANES)


@kernel
def arriving(tube: Tube) -> float:
    """The wave that reaches the mouthpiece in the next step."""
    return tube.left[0]


@kernel
def step(tube: Tube, wall: Wall, junctions: Junctions, entering: float) -> None:
    right, left, cells = tube.right, tube.left, tube.cells
    right[-1], left[cells], right[cells - 1] = entering, _BEYOND_THE_END * right[cells - 1], 0.0
    ahead = load(right, -1)
    for i in range(0, cells, LANES):
        outward, inward = ahead, load(left, i + 1)
        ahead = load(right, i + LANES - 1)
        pressure, flow, lows = outward + inward, outward - inward, shifted(tube.lows, 2 * POLES * i)
        heat, drag = float_lanes(0.0), float_lanes(0.0)
        for pole in range(0, POLES * LANES, LANES):
            pace, low_pressure, low_flow = load(wall.paces, pole), load(lows, 2 * pole), load(lows, 2 * pole + LANES)
            high_pressure, high_flow = pressure - low_pressure, flow - low_flow
            store(lows, 2 * pole, low_pressure + pace * high_pressure)
            store(lows, 2 * pole + LANES, low_flow + pace * high_flow)
            heat += load(wall.heat, pole) * high_pressure
            drag += load(wall.drag, pole) * high_flow
        store(right, i, outward - (heat + drag))
        store(left, i, inward - (heat - drag))
    scatter(junctions, tube.states, right, left)
