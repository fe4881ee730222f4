"""Openings at fractional places along the two rails of a tube: its toneholes, and last its open end.

A junction reads the pressure through four Lagrange taps, and draws its flow through the same four. So the energy that
leaves the rails is exactly its pressure times its flow, wherever it is and however it moves. Its states are scaled to
be roots of energies, so opening it adds none either. Junctions whose taps overlap are solved together.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from rtfd.dsp.bore.air import SPEED, VISCOSITY
from rtfd.dsp.control import clamp
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    floor,
    greater,
    lane_numbers,
    load,
    select,
    some,
    square_root,
    store,
)
from rtfd.native.memory import Doubles, Floats, Ints, Struct
from rtfd.params.toneholes import Hole

TAPS = 4
STATES = 3  # for each junction in each channel: of its mass, and two of its compliance
_END_CORRECTION = 0.6133  # of an unflanged opening, in radii
_RINGING = 0.8  # At 1 a compliance would follow the trapezoid rule, and ring for ever at half the rate.
_FINGER_LOSS = 150.0  # nepers per second, of the air under a finger


class Junctions(Struct):
    """Each has a lane. The air in an open hole is a mass, and in a closed one a compliance."""

    count: int
    length: float
    finger_loss: float
    home: Doubles  # its place as built
    per_radius: Doubles
    per_mass: Doubles
    loss: Doubles  # of the mass, in each step
    radiation: Doubles  # a conductance
    volume: Doubles
    shortening: Doubles  # A hole widens the tube, which takes this much mass out of it.

    opening: Doubles  # These two are set before `place`.
    shift: Doubles  # It must keep the junction within the tube.

    cell: Ints  # of its first tap
    taps: Doubles  # a row for each tap
    reach: Ints  # No junction further back in the list than this shares a row of the factors with it.
    missed: Doubles  # what each adds to the growth of an earlier one, which reads it from a later lane
    coupling: Doubles  # to the mass
    keep: Doubles
    stiffness: Doubles  # the root of the compliance
    impedance: Doubles  # to this step's pressure
    factors: Doubles  # a row for the diagonal of D, then for each of L's, where L D Lᵀ × flows = pressures
    inverse: Doubles  # of D
    flow: Doubles
    pressure: Doubles
    own_flow: Doubles  # what its states alone would draw

    @classmethod
    def new(cls, length: float, radius: float, holes: Sequence[Hole], rate: float) -> Self:
        """From metres."""
        cell = SPEED / rate
        end = {"home": length / cell, "per_mass": cell / (_END_CORRECTION * radius), "opening": 1.0}
        each = [*(_tonehole(it, radius, cell) for it in holes), end]
        each += [{"opening": 1.0, "radiation": 1.0}] * (LANES - len(each))  # so that no lane divides by zero
        junctions = cls(count=len(holes) + 1, length=length / cell, finger_loss=_FINGER_LOSS / rate)
        rows = {"taps": TAPS, "factors": junctions.count}
        for name, kind in cls.fields.items():
            if kind in (Doubles, Ints):  # Tables, because a reset must not empty them.
                setattr(junctions, name, kind.table(np.tile([it.get(name, 0) for it in each], rows.get(name, 1))))
        junctions.shortening.array /= max(4 * junctions.shortening.array.sum() / junctions.length, 1.0)
        return junctions


def _tonehole(hole: Hole, bore_radius: float, cell: float) -> dict[str, float]:
    """The inner and series corrections are fits by Dalmont, Lefebvre and others."""
    ratio = hole.radius / bore_radius
    inner = 0.82 - 0.193 * ratio - 1.09 * ratio**2 + 1.27 * ratio**3 - 0.71 * ratio**4
    shortening = hole.radius * ratio**2 * (0.37 - 0.087 * ratio)
    # The chimney's wall adds a mass and a resistance. They are taken just under the note that the hole gives.
    omega = math.tau * SPEED / (5 * max(hole.at, 0.05))
    wall = hole.height * math.sqrt(2 * VISCOSITY / omega) / hole.radius / ratio**2
    mass = (hole.height + hole.radius * (inner + _END_CORRECTION)) / ratio**2 + shortening / 4 + wall
    return {
        "home": hole.at / cell,
        "per_radius": cell / hole.radius,
        "per_mass": cell / mass,
        "loss": omega * cell / SPEED * wall / mass,
        "radiation": (bore_radius / mass) ** 2 / 4,
        "volume": hole.height * ratio**2 / cell,
        "shortening": shortening / cell,
    }


@cold
def place(junctions: Junctions) -> None:
    """Work out the taps and the coefficients, from each one's opening and shift."""
    position = centre = load(junctions.home, 0) + load(junctions.shift, 0)
    for hole in range(junctions.count - 1):
        beyond = (centre - (junctions.home[hole] + junctions.shift[hole])) * junctions.per_radius[hole]
        position = position - junctions.shortening[hole] * clamp(0.5 + beyond, 0.0, 1.0)
    _set_taps(junctions, greater(position, 0.0))
    opening = load(junctions.opening, 0)
    coupling = opening * square_root(load(junctions.per_mass, 0) / greater(_meet_neighbours(junctions), 0.5))
    keep = 1 / (1 + 0.5 * (load(junctions.loss, 0) + (1 - opening) * junctions.finger_loss))
    compliance = (1 - opening * opening) * load(junctions.volume, 0) + load(junctions.shortening, 0)
    conductance = 0.5 * coupling * coupling * keep + opening * opening * load(junctions.radiation, 0)
    store(junctions.coupling, 0, coupling)
    store(junctions.keep, 0, keep)
    store(junctions.stiffness, 0, square_root(compliance))
    store(junctions.impedance, 0, 1 / (conductance + (1 + _RINGING) * compliance))
    _factorise(junctions)


@kernel
def _set_taps(junctions: Junctions, position: Lanes) -> None:
    whole = floor(position + 0.5)  # Cell n is at n + 1/2.
    x = position + 0.5 - whole
    inner, outer = x * (x - 1) * (1 / 6), (x + 1) * (x - 2) * 0.5
    a, b, c, d = inner * (2 - x), outer * (x - 1), -outer * x, inner * (x + 1)
    if some((whole < 2) & (double_lanes(lane_numbers()) < junctions.count)):
        # The closed end mirrors the taps that pass it.
        a, b, c, d = (
            select(whole == 0, b + c, select(whole == 1, a + b, a)),
            select(whole == 0, a + d, select(whole == 1, c, b)),
            select(whole == 0, 0.0, select(whole == 1, d, c)),
            select(whole < 2, 0.0, d),
        )
    store(junctions.cell, 0, greater(whole - 2, 0.0))
    store(junctions.taps, 0, a)
    store(junctions.taps, LANES, b)
    store(junctions.taps, 2 * LANES, c)
    store(junctions.taps, 3 * LANES, d)


@kernel
def _meet_neighbours(junctions: Junctions) -> Lanes:
    """Fill the factors with the impedances that the tube puts between junctions within a step.

    Returns how much each mass must grow. Those whose taps overlap share a pressure, so their flows are known.
    """
    numbers, missed = double_lanes(lane_numbers()), junctions.missed
    shared, missing = _overlap(junctions.taps, 0, double_lanes(0.0))
    growth, reach = 1 + missing * _inverse_masses(junctions, 0), double_lanes(0.0)
    store(junctions.factors, 0, shared)
    for back in range(1, junctions.count):
        apart = double_lanes(load(junctions.cell, 0) - load(junctions.cell, -back))
        is_near, shared = (abs(apart) < TAPS) & (numbers >= back) & (numbers < junctions.count), double_lanes(0.0)
        if some(is_near):
            shared, missing = _overlap(junctions.taps, back, apart)
            shared, missing = select(is_near, shared, 0.0), select(is_near, missing, 0.0)
            store(missed, 0, missing * _inverse_masses(junctions, 0))
            growth += missing * _inverse_masses(junctions, back) + load(missed, back)
            reach = select(is_near, double_lanes(back), reach)
        store(junctions.factors, back * LANES, shared)
    store(junctions.reach, 0, reach)
    return growth


@kernel
def _inverse_masses(junctions: Junctions, back: int) -> Lanes:
    opening = load(junctions.opening, -back)
    return opening * opening * load(junctions.per_mass, -back)


@kernel
def _overlap(taps: Doubles, back: int, apart: Lanes) -> tuple[Lanes, Lanes]:
    """The impedance that each shares with the one so far back in the list, and the mass that is missing between them.

    Between cells, a junction reads its own flow and a close neighbour's late, which acts as a negative mass.
    """
    shared = by_taps = by_centres = double_lanes(0.0)
    for lag in range(1 - TAPS, TAPS):
        term, distance = double_lanes(0.0), apart - lag
        for tap in range(TAPS):
            if 0 <= tap + lag < TAPS:
                term += load(taps, tap * LANES) * load(taps, (tap + lag) * LANES - back)
        shared = select(distance == 0, term, shared)
        by_taps = by_taps + term * abs(distance)
        by_centres = by_centres + term * distance
    return 0.5 * shared, 0.5 * (by_taps - abs(by_centres))


@kernel
def _factorise(junctions: Junctions) -> None:
    factors, inverse, reach = junctions.factors, junctions.inverse, junctions.reach
    for k in range(junctions.count):
        pivot = junctions.impedance[k] + factors[k]
        for j in range(k - reach[k], k):
            entry = factors[_at(k, j)]
            for m in range(greater(k - reach[k], j - reach[j]), j):
                entry -= factors[_at(k, m)] * factors[_at(j, m)] * factors[m]
            factors[_at(k, j)] = entry * inverse[j]
            pivot -= entry * entry * inverse[j]
        factors[k], inverse[k] = pivot, 1 / pivot


@kernel
def _at(row: int, column: int) -> int:
    return (row - column) * LANES + row


@kernel
def scatter(junctions: Junctions, states: Doubles, right: Floats, left: Floats) -> None:
    """One step of every junction, in one channel."""
    count, taps, factors, reach = junctions.count, junctions.taps, junctions.factors, junctions.reach
    flows, pressures, own_flows = junctions.flow, junctions.pressure, junctions.own_flow
    coupling, keep, stiffness, impedance = junctions.coupling, junctions.keep, junctions.stiffness, junctions.impedance
    for k in range(count):
        cell, at, pressure = junctions.cell[k], STATES * k, 0.0
        for tap in range(TAPS):
            pressure += taps[tap * LANES + k] * (right[cell + tap] + left[cell + tap])
        stored = (1 + _RINGING) * states[at + 1] + _RINGING * states[at + 2]
        own_flows[k] = coupling[k] * keep[k] * states[at] - stiffness[k] * stored
        pressure += own_flows[k] * impedance[k]
        for j in range(k - reach[k], k):
            pressure -= factors[_at(k, j)] * pressures[j]
        pressures[k], flows[k] = pressure, pressure * junctions.inverse[k]
    for k in range(count - 1, -1, -1):
        cell, at, flow = junctions.cell[k], STATES * k, flows[k]
        for j in range(k - reach[k], k):
            flows[j] -= factors[_at(k, j)] * flow
        pressure = (flow - own_flows[k]) * impedance[k]
        states[at] = keep[k] * (2 * states[at] + coupling[k] * pressure) - states[at]
        charge = stiffness[k] * pressure
        states[at + 2] = (1 + _RINGING) * (charge - states[at + 1]) - _RINGING * states[at + 2]
        states[at + 1] = charge
        for tap in range(TAPS):
            drawn = 0.5 * flow * taps[tap * LANES + k]
            right[cell + tap] -= drawn
            left[cell + tap] -= drawn
