"""Openings at fractional places along the two rails of a tube: its toneholes, and last its open end.

A junction reads the pressure through four Lagrange taps, and draws its flow through the same four. So the energy that
leaves the rails is exactly its pressure times its flow, wherever it is and however it moves. Its states are scaled to
be roots of energies, so opening it adds none either. Junctions whose taps overlap are solved together.
"""

import math
from collections.abc import Sequence
from typing import Self

from rtfd.dsp.bore.air import SPEED, VISCOSITY
from rtfd.dsp.control import clamp
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Array, Doubles, Floats, Struct
from rtfd.params.toneholes import MOST_HOLES, Hole

TAPS = 4
STATES = 3  # for each junction in each channel: of its mass, and two of its compliance
_ROW = MOST_HOLES + 1
_END_CORRECTION = 0.6133  # of an unflanged opening, in radii
_RINGING = 0.8  # At 1 a compliance would follow the trapezoid rule, and ring for ever at half the rate.
_FINGER_LOSS = 150.0  # nepers per second, of the air under a finger


class Junction(Struct):
    """The air in an open hole is a mass, and in a closed one a compliance."""

    home: float  # its place as built
    radius: float
    mass: float
    loss: float  # of the mass, in each step
    radiation: float  # a conductance
    volume: float
    shortening: float  # A hole widens the tube, which takes this much mass out of it.

    opening: float  # These two are set before `place`.
    shift: float  # It must keep the junction within the tube.

    centre: float
    cell: int  # of its first tap
    taps: Doubles
    first_near: int  # No junction before this one shares a row of the factors with it.
    coupling: float  # to the mass
    keep: float
    stiffness: float  # the root of the compliance
    impedance: float  # to this step's pressure
    pivot: float
    inverse: float
    flow: float
    pressure: float
    own_flow: float  # what its states alone would draw


class Junctions(Struct):
    each: Array[Junction]
    length: float
    finger_loss: float
    factors: Doubles  # the lower triangle of L, where L D Lᵀ × flows = pressures

    @classmethod
    def new(cls, length: float, radius: float, holes: Sequence[Hole], rate: float) -> Self:
        """From metres."""
        cell = SPEED / rate
        each = [_tonehole(it, radius, cell) for it in holes]
        crowding = max(4 * sum(it.shortening for it in each) * cell / length, 1.0)
        for junction in each:
            junction.shortening /= crowding
        end = Junction(
            home=length / cell, mass=_END_CORRECTION * radius / cell, opening=1.0, taps=Doubles.table([0] * TAPS)
        )
        factors = Doubles.table([0] * _ROW**2)  # `place` fills it, and a reset must not empty it.
        return cls(each=Array([*each, end]), length=length / cell, finger_loss=_FINGER_LOSS / rate, factors=factors)


def _tonehole(hole: Hole, bore_radius: float, cell: float) -> Junction:
    """The inner and series corrections are fits by Dalmont, Lefebvre and others."""
    ratio = hole.radius / bore_radius
    inner = 0.82 - 0.193 * ratio - 1.09 * ratio**2 + 1.27 * ratio**3 - 0.71 * ratio**4
    shortening = hole.radius * ratio**2 * (0.37 - 0.087 * ratio)
    # The chimney's wall adds a mass and a resistance. They are taken just under the note that the hole gives.
    omega = math.tau * SPEED / (5 * max(hole.at, 0.05))
    wall = hole.height * math.sqrt(2 * VISCOSITY / omega) / hole.radius / ratio**2
    mass = (hole.height + hole.radius * (inner + _END_CORRECTION)) / ratio**2 + shortening / 4 + wall
    return Junction(
        home=hole.at / cell,
        radius=hole.radius / cell,
        mass=mass / cell,
        loss=omega * cell / SPEED * wall / mass,
        radiation=(bore_radius / mass) ** 2 / 4,
        volume=hole.height * ratio**2 / cell,
        shortening=shortening / cell,
        taps=Doubles.table([0] * TAPS),
    )


@cold
def place(junctions: Junctions) -> None:
    """Work out the taps and the coefficients, from each one's opening and shift."""
    each = junctions.each
    holes = len(each) - 1
    for k in range(holes + 1):
        each[k].centre = each[k].home + each[k].shift
    for k in range(holes + 1):
        junction = each[k]
        position = junction.centre
        for j in range(holes):
            passed = clamp(0.5 + (junction.centre - each[j].centre) / each[j].radius, 0.0, 1.0)
            position -= each[j].shortening * passed
        _set_taps(junction, greater(position, 0.0))
    for k in range(holes + 1):
        junction, growth = each[k], 1.0
        for j in range(holes + 1):
            if abs(each[j].cell - junction.cell) < TAPS:  # Such neighbours share a pressure, so their flows are known.
                growth += _missing_mass(junction, each[j]) * each[j].opening ** 2 / each[j].mass
        opening = junction.opening
        junction.coupling = opening / math.sqrt(junction.mass * greater(growth, 0.5))
        junction.keep = 1 / (1 + 0.5 * (junction.loss + (1 - opening) * junctions.finger_loss))
        compliance = (1 - opening * opening) * junction.volume + junction.shortening
        junction.stiffness = math.sqrt(compliance)
        conductance = 0.5 * junction.coupling**2 * junction.keep + opening * opening * junction.radiation
        junction.impedance = 1 / (conductance + (1 + _RINGING) * compliance)
        _factorise(junctions, k)


@kernel
def _set_taps(junction: Junction, position: float) -> None:
    whole = int(position + 0.5)  # Cell n is at n + 1/2.
    x = position + 0.5 - whole
    a, b = -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2
    c, d = -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
    if whole == 0:  # The closed end mirrors the taps that pass it.
        a, b, c, d = b + c, a + d, 0.0, 0.0
    elif whole == 1:
        a, b, c, d = a + b, c, d, 0.0
    junction.cell = greater(whole - 2, 0)
    junction.taps[0], junction.taps[1], junction.taps[2], junction.taps[3] = a, b, c, d


@kernel
def _missing_mass(one: Junction, other: Junction) -> float:
    """Between cells, a junction reads its own flow and a close neighbour's late, which acts as a negative mass."""
    by_taps = by_centres = 0.0
    for mine in range(TAPS):
        for its in range(TAPS):
            term = one.taps[mine] * other.taps[its] * 0.5
            apart = one.cell + mine - other.cell - its
            by_taps += term * abs(apart)
            by_centres += term * apart
    return by_taps - abs(by_centres)


@kernel
def _shared(one: Junction, other: Junction) -> float:
    """The impedance that the tube puts between two junctions within a step."""
    apart, overlap = one.cell - other.cell, 0.0
    for tap in range(greater(-apart, 0), lesser(TAPS - apart, TAPS)):
        overlap += one.taps[tap] * other.taps[tap + apart]
    return 0.5 * overlap


@kernel
def _factorise(junctions: Junctions, k: int) -> None:
    each, factors = junctions.each, junctions.factors
    junction, first = each[k], 0
    while abs(each[first].cell - junction.cell) >= TAPS:
        first += 1
    pivot = junction.impedance + _shared(junction, junction)
    for j in range(first, k):
        entry = _shared(junction, each[j])
        for m in range(greater(first, each[j].first_near), j):
            entry -= factors[k * _ROW + m] * factors[j * _ROW + m] * each[m].pivot
        factors[k * _ROW + j] = entry * each[j].inverse
        pivot -= entry * entry * each[j].inverse
    junction.first_near, junction.pivot, junction.inverse = first, pivot, 1 / pivot


@kernel
def scatter(junctions: Junctions, states: Doubles, right: Floats, left: Floats) -> None:
    """One step of every junction, in one channel."""
    each, factors = junctions.each, junctions.factors
    count = len(each)
    for k in range(count):
        junction, at = each[k], STATES * k
        pressure = 0.0
        for tap in range(TAPS):
            pressure += junction.taps[tap] * (right[junction.cell + tap] + left[junction.cell + tap])
        stored = (1 + _RINGING) * states[at + 1] + _RINGING * states[at + 2]
        junction.own_flow = junction.coupling * junction.keep * states[at] - junction.stiffness * stored
        pressure += junction.own_flow * junction.impedance
        for j in range(junction.first_near, k):
            pressure -= factors[k * _ROW + j] * each[j].pressure
        junction.pressure, junction.flow = pressure, pressure * junction.inverse
    for back in range(count):
        k = count - 1 - back
        junction, at = each[k], STATES * k
        flow = junction.flow
        for j in range(junction.first_near, k):
            each[j].flow -= factors[k * _ROW + j] * flow
        pressure = (flow - junction.own_flow) * junction.impedance
        states[at] = junction.keep * (2 * states[at] + junction.coupling * pressure) - states[at]
        charge = junction.stiffness * pressure
        states[at + 2] = (1 + _RINGING) * (charge - states[at + 1]) - _RINGING * states[at + 2]
        states[at + 1] = charge
        for tap in range(TAPS):
            drawn = 0.5 * flow * junction.taps[tap]
            right[junction.cell + tap] -= drawn
            left[junction.cell + tap] -= drawn
