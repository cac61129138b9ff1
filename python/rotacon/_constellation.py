"""The constellation type."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._checks import MAX_ARRAY_SIZE, MAX_DIM, Floats, Integers, label_list, orthogonal, point_rows, read_only
from ._routes import Routes
from ._structure import cartesian


class Factor(NamedTuple):
    points: Floats
    labels: Integers | None


class Constellation:
    """M equally likely points of R^n, one a row, with optional labels. It cannot be changed.

    Complex points of shape (M,) or (M, k) become real (M, 2k), ordered I1, Q1, I2, Q2, ... Repeated points are
    kept. `labels` holds each of 0 to M - 1 once, as integers or as rows of bits, the first bit most significant.

    >>> x = Constellation([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], labels=[0, 1, 3, 2])
    >>> x.size, x.dim, x.bits, x.energy
    (4, 2, 2, 2.0)
    """

    # The points are the product of the factors, times the matrix. A label is the factors' labels joined; if there
    # is a bit order, bit k of a label is bit order[k] of that, and the points are listed in label order.
    __slots__ = ("_bit_order", "_cache", "_dim", "_energy", "_factors", "_matrix", "_routes", "_size")

    def __init__(self, points: ArrayLike, labels: ArrayLike | None = None) -> None:
        rows = point_rows(points)
        self._assemble((Factor(rows, None if labels is None else label_list(labels, len(rows))),), None, None)

    def _assemble(self, factors: tuple[Factor, ...], matrix: Floats | None, bit_order: tuple[int, ...] | None) -> None:
        self._factors, self._matrix, self._bit_order = factors, matrix, bit_order
        self._size, self._dim, self._energy = 1, 0, 0.0
        for points, _ in factors:
            self._size *= len(points)
            self._dim += points.shape[1]
            self._energy += _core.energy(points)
        self._routes = Routes([factor.points for factor in factors], self._energy)
        self._cache: dict[Any, Any] = {}

    @property
    def size(self) -> int:
        """M, the number of points."""
        return self._size

    @property
    def dim(self) -> int:
        """n, the number of real coordinates."""
        return self._dim

    @property
    def bits(self) -> float:
        """log2 M: an int if M is a power of two."""
        return self._size.bit_length() - 1 if self._size.bit_count() == 1 else math.log2(self._size)

    @property
    def energy(self) -> float:
        """The mean of the squared norms."""
        return self._energy

    @property
    def points(self) -> Floats:
        """The points, of shape (M, n). Refused past 1 GiB."""
        if "points" not in self._cache:
            self._require_listable()
            factors = [factor.points for factor in self._factors]
            points = factors[0] if len(factors) == 1 else cartesian(factors)
            if self._matrix is not None:
                points = points @ self._matrix.T
            if self._bit_order is not None:
                points = points[np.argsort(self._product_labels())]
            self._cache["points"] = read_only(points)
        listed: Floats = self._cache["points"]
        return listed.view()

    @property
    def labels(self) -> Integers | None:
        """Each point's label, or `None`."""
        if not is_labelled(self):
            return None
        if "labels" not in self._cache:
            self._require_listable()
            self._cache["labels"] = read_only(np.arange(self.size) if self._bit_order else self._product_labels())
        listed: Integers = self._cache["labels"]
        return listed.view()

    def _require_listable(self) -> None:
        if self._size * self._dim > MAX_ARRAY_SIZE:
            raise ValueError(f"too large: listing 2^{self.bits:.4g} points in {self.dim}D would take over 1 GiB")

    def _product_labels(self) -> Integers:
        joined = np.zeros(1, np.int64)
        for _, labels in self._factors:
            assert labels is not None
            joined = (joined[:, None] * len(labels) + labels).ravel()
        if self._bit_order is None:
            return joined
        reordered, last = np.zeros_like(joined), len(self._bit_order) - 1
        for source in self._bit_order:
            reordered = 2 * reordered + (joined >> (last - source) & 1)
        return reordered

    @property
    def min_distance(self) -> float:
        """The least Euclidean distance between two points; 0 if a point is repeated."""
        return min(assemble([factor])._minima()[0] for factor in self._factors)

    @property
    def diversity(self) -> int:
        """The least number of coordinates in which two points differ by over 1e-12 of their distance."""
        return min(int(part._minima()[1]) for part, _ in independent_parts(self))

    @property
    def min_product_distance(self) -> float:
        """The least |prod_i (x_i - y_i)| over two points; 0 unless `diversity` equals `dim`."""
        return self._minima()[2] if len(independent_parts(self)) == 1 else 0.0

    def _minima(self) -> tuple[float, float, float]:
        if "minima" not in self._cache:
            route, unit = self._routes.cheapest(4), self._routes.unit
            route.require(4, "distances need every difference", limit=600)
            distance, diversity, volume = (0.0, 0, 0.0) if route.repeats else route.differences.minima(self._matrix)
            self._cache["minima"] = distance * unit, diversity, math.prod([volume] + [unit] * self.dim)
        minima: tuple[float, float, float] = self._cache["minima"]
        return minima

    def rotate(self, q: ArrayLike) -> Constellation:
        """The points Qx for an orthogonal Q, that is `points @ q.T`, with the same labels."""
        return with_matrix(self, composed(self, orthogonal("q", q, self._dim)))

    def normalize(self) -> Constellation:
        """Scaled to unit energy for each two real dimensions."""
        if not self._energy:
            raise ValueError("points that are all zero cannot be normalized")
        return scaled(self, math.sqrt(self._dim / 2) / math.sqrt(self._energy))

    def to_complex(self) -> NDArray[np.complex128]:
        """The points as I + jQ: of shape (M,) in two dimensions, else (M, n/2)."""
        if self._dim % 2:
            raise ValueError(f"complex points need an even dimension, got {self._dim}")
        points = self.points.view(np.complex128)
        return points[:, 0] if self._dim == 2 else points

    def _fingerprint(self) -> tuple[Any, ...]:
        arrays = [self._matrix, *(array for factor in self._factors for array in factor)]
        return self._bit_order, *(None if array is None else (array.shape, (array + 0).tobytes()) for array in arrays)

    def __eq__(self, other: object) -> bool:
        """Whether the factors, labels and rotation are exactly the same."""
        return isinstance(other, Constellation) and self._fingerprint() == other._fingerprint()

    def __hash__(self) -> int:
        return hash(self._fingerprint())

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, ([tuple(factor) for factor in self._factors], self._matrix, self._bit_order)

    def __repr__(self) -> str:
        return f"<Constellation: {describe(self)}>"


Points: TypeAlias = Constellation | ArrayLike


def assemble(
    factors: Sequence[tuple[Floats, Integers | None]],
    matrix: Floats | None = None,
    bit_order: Sequence[int] | None = None,
) -> Constellation:
    """A constellation that takes over arrays that are already checked."""
    x = object.__new__(Constellation)
    owned = (Factor(read_only(points), None if labels is None else read_only(labels)) for points, labels in factors)
    x._assemble(tuple(owned), None if matrix is None else read_only(matrix), tuple(bit_order) if bit_order else None)
    if x.dim > MAX_DIM:
        raise ValueError(f"too large: a constellation has at most {MAX_DIM} dimensions, got {x.dim}")
    return x


def as_constellation(x: Points) -> Constellation:
    return x if isinstance(x, Constellation) else Constellation(x)


def composed(x: Constellation, q: Floats) -> Floats:
    """The matrix that takes the factors of `x` to `x.rotate(q)`."""
    return q if x._matrix is None else q @ x._matrix


def with_matrix(x: Constellation, matrix: Floats | None) -> Constellation:
    is_identity = matrix is None or np.array_equal(matrix, np.eye(x.dim))
    turned = assemble(x._factors, None if is_identity else matrix, x._bit_order)
    turned._routes = x._routes
    return turned


def scaled(x: Constellation, scale: float) -> Constellation:
    return assemble([(points * scale, labels) for points, labels in x._factors], x._matrix, x._bit_order)


def is_labelled(x: Constellation) -> bool:
    return all(factor.labels is not None for factor in x._factors)


def has_bits(x: Constellation) -> bool:
    return is_labelled(x) and x.size.bit_count() == 1


def require_bits(x: Constellation, purpose: str) -> None:
    if x.size.bit_count() != 1:
        raise ValueError(f"{purpose} needs a number of points that is a power of two, got {x.size}")
    if not is_labelled(x):
        raise ValueError(f"{purpose} needs labels, and this constellation has none")


def in_label_order(x: Constellation) -> Floats:
    return x.points if x.labels is None else x.points[np.argsort(x.labels)]


def describe(x: Constellation) -> str:
    size = str(x.size) if x.size < 10**12 else f"2^{x.bits:.6g}"
    return f"M = {size}, n = {x.dim}, {'labelled' if is_labelled(x) else 'no labels'}"


def independent_parts(
    x: Constellation, block: int = 1, coupling: Floats | None = None
) -> list[tuple[Constellation, slice]]:
    """`x` as a product of as many parts as its matrix allows, each with its coordinates.

    No cut goes through a run of `block` coordinates, or through a nonzero entry of `coupling`.
    """
    matrices = [matrix for matrix in (x._matrix, coupling) if matrix is not None]
    parts: list[tuple[Constellation, slice]] = []
    first = start = end = 0
    for index, factor in enumerate(x._factors):
        end += factor.points.shape[1]
        if end % block or any(matrix[start:end, end:].any() or matrix[end:, start:end].any() for matrix in matrices):
            continue
        if end - start == x.dim:
            return [(x, slice(0, end))]
        matrix = None if x._matrix is None else x._matrix[start:end, start:end].copy()
        parts.append((assemble(x._factors[first : index + 1], matrix), slice(start, end)))
        first, start = index + 1, end
    return parts
