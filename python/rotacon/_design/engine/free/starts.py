"""Sets of points that a search for free points starts from: Gray grids, Gray APSK and pieces of lattices."""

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
    """The centres of 2^bits equal parts of [0, 1], in the order of their Gray labels."""
    return _in_gray_order((np.arange(2**bits) + 0.5) / 2**bits)


def _gaussian_grid(bits_per_axis: list[int]) -> Floats:
    """A Gray grid whose levels are quantiles of a Gaussian."""
    from scipy.special import ndtri

    return cartesian([ndtri(_quantiles(bits))[:, None] for bits in bits_per_axis])


def _rings(bits: int, ring_bits: int) -> Floats:
    """Gray APSK, with the radii of a Gaussian."""
    phases = np.exp(2j * np.pi * _quantiles(bits - ring_bits))
    radii = np.sqrt(-np.log(1 - _quantiles(ring_bits)))
    points = np.outer(phases, radii)
    return np.column_stack([points.real.ravel(), points.imag.ravel()])


def _plane(bits: int, ring_bits: int) -> Floats:
    """One plane of a product of APSK, with at least one bit for the phase. With no bits it is the origin."""
    if bits == 0:
        return 0 * _rings(0, 0)
    return _rings(bits, min(ring_bits, bits - 1))


def ring_bits_for(bits: int) -> range:
    """The likely numbers of bits that choose a ring, of so many in a plane."""
    return range(max(bits // 2 - 2, 0), max(bits // 2, 0) + 1)


def labelled_starts(size: int, dim: int) -> list[Floats]:
    """A Gray grid, and products of Gray APSK. A point's index is its label."""
    bits = size.bit_length() - 1
    by_axis = bits_by_axis(bits, dim)
    starts = [_gaussian_grid(by_axis)]
    if dim % 2 == 0:
        by_plane = bits_by_axis(bits, dim // 2)
        odd_axis = []
    else:
        by_plane = [sum(by_axis[axis : axis + 2]) for axis in range(0, dim - 1, 2)]
        odd_axis = [_gaussian_grid(by_axis[-1:])]
    if by_plane:
        for ring_bits in ring_bits_for(by_plane[0]):
            planes = [_plane(plane_bits, ring_bits) for plane_bits in by_plane]
            starts.append(cartesian(planes + odd_axis))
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
    if len(points) < size:
        return normalized(rng.standard_normal((size, dim)))
    return normalized(points - points.mean(axis=0))


def turned(starts: list[Floats], rotations: list[Floats]) -> list[Floats]:
    """Every start under every rotation."""
    return [start @ q.T for q, start in itertools.product(rotations, starts)]
