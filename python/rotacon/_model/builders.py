"""PAM, QAM and PSK, products of constellations, and the grids that stand in for QAM at other sizes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_DIM, Floats, Integers, integer, point_rows, reals
from .constellation import Constellation, Points, as_constellation, assemble, has_bits
from .rotations import block_diagonal
from .structure import cartesian

# The most points of one factor. It only keeps a mistyped size from filling the memory: this many levels take 32 MiB.
_MAX_LEVELS = 2**22


def gray(size: int) -> Integers:
    """The binary reflected Gray code of 0 to `size` - 1."""
    positions = np.arange(size, dtype=np.int64)
    return positions ^ positions >> 1


def _gray_if_power_of_two(size: int) -> Integers | None:
    return gray(size) if size.bit_count() == 1 else None


def _grid(levels: Floats, dim: int) -> Constellation:
    return assemble([(point_rows(levels), _gray_if_power_of_two(len(levels)))] * integer("dim", dim, 1, MAX_DIM))


def pam(m: int, dim: int = 1) -> Constellation:
    """Pulse amplitude modulation: `m` levels, 2 apart and centred on zero, on each of `dim` axes.

    Parameters
    ----------
    m : int
        The number of levels on an axis, at least 2. They are -(m - 1), -(m - 3), ..., m - 1.
    dim : int, default 1
        The number of real dimensions.

    Returns
    -------
    Constellation
        m^dim points of energy dim (m^2 - 1) / 3. Each axis is Gray-labelled if `m` is a power of two; otherwise
        there are no labels.

    Raises
    ------
    ValueError
        If `m` is not from 2 to 2^22, or `dim` is not from 1 to 4096.
    TypeError
        If `m` or `dim` is not an integer.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.pam(4).points.ravel().tolist(), rc.pam(4).labels.tolist()
    ([-3.0, -1.0, 1.0, 3.0], [0, 1, 3, 2])
    """
    m = integer("m", m, 2, _MAX_LEVELS)
    return _grid(np.arange(1.0 - m, m, 2), dim)


def qam(m: int, dim: int = 2) -> Constellation:
    """Quadrature amplitude modulation: the product of `dim / 2` copies of m-QAM on the odd integers.

    Parameters
    ----------
    m : int
        The number of points in each plane: a power of 4, or 8 (a 4 x 2 grid), or one of the crosses 32, 128, 512
        and 2048.
    dim : int, default 2
        The number of real dimensions, which must be even.

    Returns
    -------
    Constellation
        m^(dim / 2) points. Grids are Gray-labelled on each axis; a cross has the nearly Gray labels of the rectangle
        that it is folded from.

    Raises
    ------
    ValueError
        If `m` is none of those sizes, or `dim` is odd or not from 2 to 4096.
    TypeError
        If `m` or `dim` is not an integer.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.qam(16, dim=4).size, rc.qam(4, dim=128).bits
    (256, 128)
    """
    m = integer("m", m, 4, _MAX_LEVELS**2)
    dim = integer("dim", dim, 2, MAX_DIM)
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
    """The cross that is made by moving the rectangle's outer columns onto its top and bottom."""
    i, q = np.abs(rectangle.points).T
    moved = np.where(q > step, [i - 2 * step, 4 * step - q], [4 * step - i, q + 2 * step])
    return Constellation(np.where(i > 3 * step, moved, [i, q]).T * np.sign(rectangle.points), rectangle.labels)


def bits_by_axis(bits: int, dim: int) -> list[int]:
    """Spreads the bits over the axes as evenly as can be, the larger shares first."""
    return [(bits + dim - 1 - axis) // dim for axis in range(dim)]


def lowest_in_energy(size: int, centre: Floats) -> Floats:
    """The `size` integer points nearest to `centre`, as offsets from it."""
    points = np.zeros((1, 0))
    for axis, coordinate in enumerate(centre):
        reach = math.ceil(size ** (1 / len(centre))) + 1
        steps = (np.arange(-reach, reach + 1) + round(coordinate) - coordinate)[:, None]
        points = cartesian([points, steps]) if axis else steps
        points = points[np.argsort((points**2).sum(axis=1).round(9), kind="stable")[:size]]
    return points


def nearest_qam(size: int, dim: int) -> Constellation:
    """QAM of this size, or else a Gray grid with the bits spread over the axes, or else a grid's inmost points."""
    bits = size.bit_length() - 1
    if size.bit_count() != 1:
        grids = [2 * lowest_in_energy(size, np.full(dim, centre)) for centre in (0.5, 0.0)]
        centred = (grid - grid.mean(axis=0) for grid in grids)
        return Constellation(min(centred, key=lambda grid: (grid**2).sum().round(6)))
    if dim % 2 == 0 and 2 * bits / dim in (3, 5, 7, 9, 11):
        return qam(2 ** (2 * bits // dim), dim)
    grid = product(*(pam(2**axis_bits) for axis_bits in bits_by_axis(bits, dim) if axis_bits))
    return grid if grid.dim == dim else Constellation(np.pad(grid.points, ((0, 0), (0, dim - grid.dim))), grid.labels)


def nuqam(alpha: ArrayLike, dim: int = 2) -> Constellation:
    """Non-uniform QAM, in which every axis has the levels +-1, +-alpha_1, +-alpha_2, ...

    Parameters
    ----------
    alpha : float or array_like of shape (k,)
        The further levels, which must be positive, in units of the first. 3 gives ordinary 16-QAM.
    dim : int, default 2
        The number of real dimensions.

    Returns
    -------
    Constellation
        (2k + 2)^dim points. If 2k + 2 is a power of two, each axis is Gray-labelled outwards in the order given;
        otherwise there are no labels.

    Raises
    ------
    ValueError
        If `alpha` is not a positive number or a list of them, or `dim` is not from 1 to 4096.
    TypeError
        If `alpha` is not real, or `dim` is not an integer.

    References
    ----------
    D. A. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", 2014.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.nuqam(4, dim=1).points.ravel().tolist()
    [-4.0, -1.0, 1.0, 4.0]
    """
    outer = np.atleast_1d(reals("alpha", alpha))
    if outer.ndim != 1 or (outer <= 0).any():
        raise ValueError(f"alpha must be a positive number or a list of them, got {alpha!r}")
    return _grid(np.concatenate([-outer[::-1], [-1, 1], outer]), dim)


def psk(m: int) -> Constellation:
    """Phase shift keying: the points exp(2 pi j k / m) for k from 0 to m - 1.

    Parameters
    ----------
    m : int
        The number of points, at least 2.

    Returns
    -------
    Constellation
        Two-dimensional and of unit energy. It is Gray-labelled if `m` is a power of two, and else has no labels.

    Raises
    ------
    ValueError
        If `m` is not from 2 to 2^22.
    TypeError
        If `m` is not an integer.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.psk(4).points.tolist(), rc.psk(4).labels.tolist()
    ([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]], [0, 1, 3, 2])
    """
    m = integer("m", m, 2, _MAX_LEVELS)
    quarters, rest = np.divmod(4 * np.arange(m), m)
    # Whole quarter turns are applied exactly, so that points on an axis are exactly on it. Adding 0 clears -0.0.
    points = np.exp(0.5j * np.pi * rest / m) * np.array([1, 1j, -1, -1j])[quarters] + 0
    return Constellation(points, _gray_if_power_of_two(m))


def product(*parts: Points) -> Constellation:
    """The Cartesian product: every choice of one point from each part, with their coordinates side by side.

    The parts are kept as factors, so the product may have far more points than could be listed.

    Parameters
    ----------
    *parts : Constellation or array_like
        One or more constellations, or their points as rows.

    Returns
    -------
    Constellation
        The parts' sizes multiply and their dimensions add. If all have labels, these are joined, the first part's
        bits first. A point's probability is the product of those of its parts.

    Raises
    ------
    ValueError
        If there is no part, or there would be more than 4096 dimensions.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.product(rc.psk(8), rc.pam(2))
    <Constellation: M = 16, n = 3, labelled>
    """
    if not parts:
        raise ValueError("product needs at least one constellation, got none")
    constellations = [as_constellation(part) for part in parts]
    # A bit order needs the joined labels to be bits. If they are not, a part that has one is listed point by point.
    if not all(map(has_bits, constellations)):
        constellations = [
            Constellation(x.points, x.labels, x.probabilities) if x.bit_order else x for x in constellations
        ]
    unrotated = assemble([factor for x in constellations for factor in x.factors])
    matrix = None
    if any(x.rotation is not None for x in constellations):
        matrix = block_diagonal([np.eye(x.dim) if x.rotation is None else x.rotation for x in constellations])
    bit_order: list[int] = []
    if any(x.bit_order for x in constellations):
        for x in constellations:
            bit_order += [len(bit_order) + bit for bit in x.bit_order or range(int(x.bits))]
    return assemble(unrotated.factors, matrix, bit_order)


def repeated(x: Constellation, dim: int) -> Constellation:
    """The product of as many copies of `x` as fill `dim` dimensions."""
    if integer("dim", dim, 1, MAX_DIM) % x.dim:
        raise ValueError(f"dim must be a multiple of the constellation's {x.dim} dimensions, got {dim}")
    return x if dim == x.dim else product(*[x] * (dim // x.dim))
