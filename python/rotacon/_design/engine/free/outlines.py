"""Labellings that are right in outline, for annealing to finish.

Annealing alone freezes into regions whose labels are each good but do not fit together, and no swap of a pair mends
that. Both methods here settle the large features first.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...._base.checks import Floats, Integers, nearest_orthogonal
from ...._measures import costs
from ...._model.builders import bits_by_axis

_MAX_RUNS = 64  # Of either method. Small sets would only repeat their results.
# An elastic grid. Its stiffness is the width of the Gaussian that smooths it, in steps of the grid.
_FITS = 8
_FIRST_STIFFNESSES = (1.0, 3.0)  # The range from which each run draws its own.
_LAST_STIFFNESS = 0.6
_OBLONG_SHARE = 1 / 3  # Of the grids, which have a bit moved from one axis to another.
# Soft labels, tuned on the 256-point tables of ATSC 3.0. Temperatures are in units of a point's total weight.
_TEMPERATURES = np.geomspace(1.1, 0.25, 150, dtype=np.float32)
_BALANCING_STEPS = 3  # At each temperature, which starts from the balance of the last.
_INERTIA = 0.2  # A point's pull on its own bits, which stops neighbours from trading theirs for ever.
_JITTER = 0.03  # Of a soft bit, to break ties.
_MAX_EXPONENT = 30.0  # Keeps sums of exponentials within float32.


def spins_of(size: int) -> NDArray[np.float32]:
    """For each label, its bits as 1 and -1."""
    bits = np.arange(size)[:, None] >> np.arange(size.bit_length() - 1) & 1
    return (1 - 2 * bits).astype(np.float32)


def _partners(gains: NDArray[np.floating]) -> Integers:
    """The column for each row, each used once, with the highest total."""
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(gains, maximize=True)[1])


def elastic_grids(points: Floats, seconds: float, rng: np.random.Generator) -> list[Integers]:
    """Gray grids that are laid over the points at random angles, and then bent to fit them."""
    runs = min(int(seconds / _FITS / costs.assignment(len(points))), _MAX_RUNS)
    return [_elastic_grid(points - points.mean(axis=0), rng) for _ in range(runs)]


def _elastic_grid(points: Floats, rng: np.random.Generator) -> Integers:
    from scipy.spatial.distance import cdist

    size, dim = points.shape
    bits = bits_by_axis(size.bit_length() - 1, dim)
    if rng.random() < _OBLONG_SHARE:
        bits[rng.choice(np.flatnonzero(bits))] -= 1
        bits[rng.integers(dim)] += 1
    shape = [2**axis_bits for axis_bits in bits]
    nodes = np.indices(shape).reshape(dim, size).T
    squared_steps = cdist(nodes, nodes, "sqeuclidean")
    places = ((nodes + 0.5) / shape - 0.5) @ nearest_orthogonal(rng.standard_normal((dim, dim)))
    for stiffness in np.geomspace(rng.uniform(*_FIRST_STIFFNESSES), _LAST_STIFFNESS, _FITS):
        matched = _partners(places @ points.T)
        smoothing = np.exp(-squared_steps / (2 * stiffness**2))
        places = smoothing @ points[matched] / smoothing.sum(axis=1, keepdims=True)
    labels = np.empty(size, np.int64)
    labels[matched] = np.ravel_multi_index(tuple((nodes ^ nodes >> 1).T), shape)
    return labels


def hardened_labels(weights: NDArray[np.float32], seconds: float, rng: np.random.Generator) -> list[Integers]:
    """Mean-field annealing: each point holds a share of every label, and the bits harden one after another.

    `weights` says how often each pair of points is confused.
    """
    size = len(weights)
    runs = min(int(seconds / len(_TEMPERATURES) / costs.soft_labelling_step(size)), _MAX_RUNS)
    if not runs:
        return []
    spins = spins_of(size)
    soft_bits = np.zeros((runs, *spins.shape), np.float32)
    label_scales = np.ones((runs, size, 1), np.float32)
    for temperature in _TEMPERATURES:
        soft_bits += _JITTER * rng.standard_normal(soft_bits.shape, np.float32)
        pulls = (weights @ soft_bits + _INERTIA * soft_bits) / temperature
        pulls /= np.maximum(np.abs(pulls).sum(axis=2, keepdims=True) / _MAX_EXPONENT, 1)
        affinities = np.exp(pulls @ spins.T)
        for _ in range(_BALANCING_STEPS):  # Sinkhorn's scaling, so that every label is used once in all.
            label_scales = 1 / (affinities.transpose(0, 2, 1) @ (1 / (affinities @ label_scales)))
        soft_bits = affinities @ (label_scales * spins) / (affinities @ label_scales)
    return [_partners(run @ spins.T) for run in soft_bits]
