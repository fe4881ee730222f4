"""Dry air at 20 °C, and what it loses at a tube's wall."""

import math

import numpy as np
from numpy.typing import NDArray

SPEED = 343.37  # m/s. A time written in metres uses a round 343, which is two cents flat.
VISCOSITY = 1.5112e-5  # kinematic, m²/s
POLES = 6

_GAMMA, _PRANDTL = 1.402, 0.713


def wall_filters(length: float, radius: float, rate: float) -> NDArray[np.float64]:
    """Rows: the paces of POLES one-pole filters, and their high-pass weights for the pressure and for the flow.

    Each step, heat takes a share of every cell's pressure and viscosity a share of its flow, both nearly as the root
    of the frequency. That damps a resonance and flattens it. No weight is negative, so the wall gives no energy.
    """
    from scipy.optimize import nnls

    lowest = SPEED / (4 * length) / 1.5
    highest = min(max(40 * lowest, 2500.0), rate / 8)
    s = 1j * math.tau * np.geomspace(lowest, highest, 60)
    corners = np.geomspace(lowest / 1.5, min(5 * highest, rate / 3), POLES - 1)
    paces = np.array([0.0, *-np.expm1(-math.tau * corners / rate)])  # With no pace, a filter passes everything.
    late = np.exp(-s / rate)[:, None]
    shapes = (1 - late) / (1 - (1 - paces) * late)
    diffusion = VISCOSITY / _PRANDTL
    heat = (_GAMMA - 1) * (2 * np.sqrt(diffusion * s) / radius - diffusion / radius**2)
    drag = 2 * np.sqrt(VISCOSITY * s) / radius + 3 * VISCOSITY / radius**2
    rows = [paces]
    for loss in (heat, drag):
        wanted = -np.expm1(-loss / rate)
        scale = 1 / np.abs(s)  # so that an error counts in cents
        a, b = shapes * scale[:, None] * rate**2, wanted * scale * rate**2
        rows.append(nnls(np.vstack([a.imag, 0.3 * a.real]), np.concatenate([b.imag, 0.3 * b.real]), maxiter=1000)[0])
    return np.array(rows)
