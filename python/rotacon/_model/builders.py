"""The usual constellations, and products."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_DIM, Floats, Integers, integer, point_rows, reals
from .constellation import Constellation, Points, as_constellation, assemble, has_bits
from .rotations import block_diagonal
from .structure import cartesian

_MAX_LEVELS = 2**22


def gray(size: int) -> Integers:
    positions = np.arange(size, dtype=np.int64)
    return positions ^ positions >> 1


def _gray(size: int) -> Integers | None:
    return gray(size) if size.bit_count() == 1 else None


def _grid(levels: Floats, dim: int) -> Constellation:
    return assemble([(point_rows(levels), _gray(len(levels)))] * integer("dim", dim, 1, MAX_DIM))


def pam(m: int, dim: int = 1) -> Constellation:
    """`m` levels 2 apart and centred on zero, on each of `dim` axes; Gray-labelled if `m` is a power of two.

    >>> pam(4).points.ravel().tolist(), pam(4).labels.tolist()
    ([-3.0, -1.0, 1.0, 3.0], [0, 1, 3, 2])
    """
    m = integer("m", m, 2, _MAX_LEVELS)
    return _grid(np.arange(1.0 - m, m, 2), dim)


def qam(m: int, dim: int = 2) -> Constellation:
    """The product of `dim / 2` copies of m-QAM on the odd integers.

    `m` is a power of 4, or 8 (a 4 x 2 grid), or one of the crosses 32, 128, 512 and 2048. Grids are Gray-labelled on
    each axis; a cross has the nearly Gray labels of the rectangle that it is folded from.

    >>> qam(16, dim=4).size, qam(4, dim=128).bits
    (256, 128)
    """
    m, dim = integer("m", m, 4, _MAX_LEVELS**2), integer("dim", dim, 2, MAX_DIM)
    if dim % 2:
        raise ValueError(f"dim must be even for QAM, got {dim}; pam(m, dim) takes any dimension")
    if m.bit_count() == 1 and math.isqrt(m) ** 2 == m:
        return pam(math.isqrt(m), dim)
    if m not in (8, 32, 128, 512, 2048):
        raise ValueError(f"m must be a power of 4, or 8, 32, 128, 512 or 2048, got {m}")
    height = math.isqrt(m // 2)
    rectangle = product(pam(2 * height), pam(height))
    return repeated(rectangle if m == 8 else _folded(rectangle, height // 2), dim)


def _folded(rectangle: Constellation, step: int) -> Constellation:
    """Moves the outer columns onto the top and the bottom."""
    i, q = np.abs(rectangle.points).T
    moved = np.where(q > step, [i - 2 * step, 4 * step - q], [4 * step - i, q + 2 * step])
    return Constellation(np.where(i > 3 * step, moved, [i, q]).T * np.sign(rectangle.points), rectangle.labels)


def bits_by_axis(bits: int, dim: int) -> list[int]:
    """As evenly as can be, the larger shares first."""
    return [(bits + dim - 1 - axis) // dim for axis in range(dim)]


def lowest_in_energy(size: int, centre: Floats) -> Floats:
    """The integer points nearest `centre`, counted from it."""
    points = np.zeros((1, 0))
    for axis, own in enumerate(centre):
        reach = math.ceil(size ** (1 / len(centre))) + 1
        steps = (np.arange(-reach, reach + 1) + round(own) - own)[:, None]
        points = cartesian([points, steps]) if axis else steps
        points = points[np.argsort((points**2).sum(axis=1).round(9), kind="stable")[:size]]
    return points


def nearest_qam(size: int, dim: int) -> Constellation:
    """QAM of this size, or else a Gray grid with the bits spread over the axes, or else a grid's inmost points."""
    bits = size.bit_length() - 1
    if size.bit_count() != 1:
        grids = [2 * lowest_in_energy(size, np.full(dim, centre)) for centre in (0.5, 0.0)]
        return Constellation(
            min((grid - grid.mean(axis=0) for grid in grids), key=lambda grid: (grid**2).sum().round(6))
        )
    if dim % 2 == 0 and 2 * bits / dim in (3, 5, 7, 9, 11):
        return qam(2 ** (2 * bits // dim), dim)
    grid = product(*(pam(2**own) for own in bits_by_axis(bits, dim) if own))
    return grid if grid.dim == dim else Constellation(np.pad(grid.points, ((0, 0), (0, dim - grid.dim))), grid.labels)


def nuqam(alpha: ArrayLike, dim: int = 2) -> Constellation:
    """Non-uniform QAM: every axis is {+-1, +-alpha_1, ...}, Gray-labelled outwards in the order given.

    >>> nuqam(4, dim=1).points.ravel().tolist()
    [-4.0, -1.0, 1.0, 4.0]
    """
    outer = np.atleast_1d(reals("alpha", alpha))
    if outer.ndim != 1 or (outer <= 0).any():
        raise ValueError(f"alpha must be a positive number or a list of them, got {alpha!r}")
    return _grid(np.concatenate([-outer[::-1], [-1, 1], outer]), dim)


def psk(m: int) -> Constellation:
    """The points exp(2 pi j k / m); Gray-labelled if `m` is a power of two."""
    m = integer("m", m, 2, _MAX_LEVELS)
    quarters, rest = np.divmod(4 * np.arange(m), m)
    # Whole quarter turns are applied exactly, so that points on an axis are exactly on it.
    return Constellation(np.exp(0.5j * np.pi * rest / m) * np.array([1, 1j, -1, -1j])[quarters] + 0, _gray(m))


def product(*parts: Points) -> Constellation:
    """One point from each part, side by side. If all have labels they are joined, the first part's bits first.

    >>> product(psk(8), pam(2))
    <Constellation: M = 16, n = 3, labelled>
    """
    if not parts:
        raise ValueError("product needs at least one constellation, got none")
    xs = [as_constellation(part) for part in parts]
    # Mixed radices have no bits to reorder, so there a part with its own bit order is listed point by point.
    if not all(map(has_bits, xs)):
        xs = [Constellation(x.points, x.labels, x.probabilities) if x.bit_order else x for x in xs]
    plain = assemble([factor for x in xs for factor in x.factors])
    matrix = None
    if any(x.rotation is not None for x in xs):
        matrix = block_diagonal([np.eye(x.dim) if x.rotation is None else x.rotation for x in xs])
    bit_order: list[int] = []
    if any(x.bit_order for x in xs):
        for x in xs:
            bit_order += [len(bit_order) + bit for bit in x.bit_order or range(int(x.bits))]
    return assemble(plain.factors, matrix, bit_order)


def repeated(x: Constellation, dim: int) -> Constellation:
    """The product of as many copies of `x` as fill `dim` dimensions."""
    if integer("dim", dim, 1, MAX_DIM) % x.dim:
        raise ValueError(f"dim must be a multiple of the constellation's {x.dim} dimensions, got {dim}")
    return x if dim == x.dim else product(*[x] * (dim // x.dim))
