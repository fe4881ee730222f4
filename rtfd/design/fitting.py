"""Numerical steps that the optimising FIR and allpass designs share."""

import numpy as np

from rtfd.design.checks import Array

_RIDGE = 1e-12
_CELL_POINTS = 25


def smallest_solution(matrix: Array, target: Array) -> Array:
    """Least squares that leaves alone the directions which change the result by little more than rounding does."""
    q, r = np.linalg.qr(np.vstack([matrix, _RIDGE * np.eye(matrix.shape[1])]))
    return np.asarray(np.linalg.solve(r, q[: len(matrix)].T @ target), dtype=np.float64)


def band_quadrature(count: int, band: float) -> tuple[Array, Array]:
    """Frequencies and weights that integrate over the band (Fejér's first rule)."""
    angles = np.pi * (np.arange(count) + 0.5) / count
    k = np.arange(1, count // 2 + 1)
    weights = 1 - 2 * np.cos(2 * np.outer(angles, k)) @ (1 / (4 * k**2 - 1))
    return np.pi * band * (1 - np.cos(angles)) / 2, weights / count


def on_arc(position: Array, band: float) -> Array:
    """Maps 0..1 onto the band, so that the ripples of a near-minimax error are evenly spaced in `position`."""
    return np.asarray(2 * np.arcsin(np.sin(np.pi / 2 * band) * np.sin(np.pi / 2 * position)))


def cells_around(peaks: Array) -> Array:
    """A row of evenly spaced positions around each peak. Together the rows cover 0..1."""
    edges = np.concatenate([[0], (peaks[1:] + peaks[:-1]) / 2, [1]])
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_CELL_POINTS) + 0.5) / _CELL_POINTS)


def summits(cells: Array, heights: Array) -> Array:
    """The top of a parabola through the highest point of each row, kept inside the row."""
    row = np.arange(len(cells))
    top = np.clip(heights.argmax(axis=1), 1, cells.shape[1] - 2)
    left, middle, right = (heights[row, top + side] for side in (-1, 0, 1))
    shift = np.clip((right - left) / np.maximum(4 * middle - 2 * left - 2 * right, 1e-300), -1, 1)
    return np.asarray(cells[row, top] + shift * (cells[:, 1] - cells[:, 0]))
