"""Sets of points to start from. All are built from their size and dimension alone."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...._base.checks import Floats
from ...._measures.objectives.space import normalized
from ...._model.builders import bits_by_axis, gray, lowest_in_energy
from ...._model.structure import cartesian

FIRST_SHAKE = 0.05  # Of the spacing. A symmetric start may be a saddle, where there is no gradient.


def _in_gray_order(values: Floats) -> Floats:
    return values[np.argsort(gray(len(values)))]


def _quantiles(bits: int) -> Floats:
    return _in_gray_order((np.arange(2**bits) + 0.5) / 2**bits)


def _grid(bits: list[int], *, is_gaussian: bool) -> Floats:
    from scipy.special import ndtri

    return cartesian(
        [(ndtri(_quantiles(own)) if is_gaussian else (_quantiles(own) - 0.5) * 2**own)[:, None] for own in bits]
    )


def _rings(bits: int, ring_bits: int) -> Floats:
    """Gray APSK, with the radii of a Gaussian."""
    points = np.outer(np.exp(2j * np.pi * _quantiles(bits - ring_bits)), np.sqrt(-np.log(1 - _quantiles(ring_bits))))
    return np.column_stack([points.real.ravel(), points.imag.ravel()])


def ring_bits_for(bits: int) -> range:
    """The likely numbers of bits that choose a ring, of so many in a plane."""
    return range(max(bits // 2 - 2, 0), max(bits // 2, 0) + 1)


def labelled_starts(size: int, dim: int) -> list[Floats]:
    """Gray grids, and products of Gray APSK."""
    bits = size.bit_length() - 1
    by_axis = bits_by_axis(bits, dim)
    starts = [_grid(by_axis, is_gaussian=True)]
    by_plane = (
        bits_by_axis(bits, (dim + 1) // 2)
        if dim % 2 == 0
        else [sum(by_axis[at : at + 2]) for at in range(0, dim - 1, 2)]
    )
    last = [_grid(by_axis[-1:], is_gaussian=True)] * (dim % 2)
    for ring_bits in ring_bits_for(by_plane[0]) if by_plane else ():
        planes = [_rings(own, min(ring_bits, max(own - 1, 0))) * bool(own) for own in by_plane]
        starts.append(cartesian(planes + last))
    return [normalized(start) for start in starts]


def packing(size: int, dim: int, rng: np.random.Generator) -> Floats:
    """The points nearest a random centre, of the hexagonal lattice or of the integers with an even sum."""
    if dim == 2:
        steps = np.arange(-math.isqrt(size) - 2.0, math.isqrt(size) + 3)[:, None]
        points = (cartesian([steps, steps]) - rng.random(2)) @ [[1, 0], [0.5, math.sqrt(0.75)]]
    else:
        centre = rng.choice([0.0, 0.5, 1.0], dim, p=[0.6, 0.3, 0.1]) + 0.05 * rng.standard_normal(dim)
        points = lowest_in_energy(4 * size + 2 * dim, centre)
        points = points[np.rint((points + centre).sum(axis=1)) % 2 == 0]
    points = points[np.argsort((points**2).sum(axis=1), kind="stable")[:size]]
    return (
        normalized(points - points.mean(axis=0))
        if len(points) == size
        else normalized(rng.standard_normal((size, dim)))
    )


def turned(starts: list[Floats], rotations: list[Floats]) -> list[Floats]:
    return [start @ q.T for q, start in itertools.product(rotations, starts)]
