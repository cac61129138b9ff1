"""The constellation type."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import (
    MAX_ARRAY_SIZE,
    MAX_DIM,
    Floats,
    Integers,
    label_list,
    orthogonal,
    point_rows,
    probability_list,
    read_only,
)
from .factors import Factor, Factors, entropy_of, factors_from, joined_labels, merged
from .structure import Structure, cartesian, joint

_State: TypeAlias = tuple[Sequence[tuple[Any, ...]], Floats | None, Sequence[int] | None]


class Constellation:
    """M points of R^n, one a row, with optional labels and probabilities. It cannot be changed.

    Complex points of shape (M,) or (M, k) become real (M, 2k), ordered I1, Q1, I2, Q2, ... Repeated points are
    kept. `labels` holds each of 0 to M - 1 once, as integers or as rows of bits, the first bit most significant.
    `probabilities` add up to 1, but for rounding; without them the points are equally likely.

    >>> x = Constellation([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], labels=[0, 1, 3, 2])
    >>> x.size, x.dim, x.bits, x.energy
    (4, 2, 2, 2.0)
    """

    __slots__ = ("__weakref__", "_bit_order", "_cache", "_dim", "_energy", "_factors", "_rotation", "_size")

    def __init__(
        self, points: ArrayLike, labels: ArrayLike | None = None, probabilities: ArrayLike | None = None
    ) -> None:
        rows = point_rows(points)
        factors = Factors((Factor(rows, None if labels is None else label_list(labels, len(rows))),))
        factors.structure = Structure((rows,))
        if probabilities is not None:
            factors = factors_from([(*factors[0], probability_list(probabilities, len(rows)))])
        self.__setstate__((factors, None, None))

    def __getstate__(self) -> _State:
        # A release that knows no probabilities fails on a factor of three, and so never drops them.
        factors = [(*own,) if own.probabilities is None else (*own, own.probabilities) for own in self._factors]
        return factors, self._rotation, self._bit_order

    def __setstate__(self, state: _State) -> None:
        factors, rotation, bit_order = state
        if not isinstance(factors, Factors):
            factors = factors_from(factors)
        self._size, self._dim, self._energy = factors.structure.size, factors.structure.dim, factors.structure.energy
        self._factors, self._rotation = factors, None if rotation is None else read_only(rotation)
        self._bit_order = tuple(bit_order) if bit_order else None
        self._cache: dict[str, Any] = {}

    @property
    def factors(self) -> Factors:
        """Pairs of points and labels, whose product is the constellation before `rotation`."""
        return self._factors

    @property
    def rotation(self) -> Floats | None:
        """The orthogonal matrix that has been applied to the product of the factors, if any."""
        return self._rotation

    @property
    def bit_order(self) -> tuple[int, ...] | None:
        """A label is the factors' labels joined. If this is set, its bit k is bit `bit_order[k]` of that instead,
        and the points are listed in label order."""
        return self._bit_order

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
        """The mean of the squared norms, weighted by the probabilities."""
        return self._energy

    @property
    def entropy(self) -> float:
        """H(X) in bits, which is log2 M where the points are equally likely."""
        return sum(entropy_of(factor.chances) for factor in self._factors) if self._factors.is_shaped else self.bits

    @property
    def probabilities(self) -> Floats | None:
        """Each point's, or `None` if all are equally likely."""
        if not self._factors.is_shaped:
            return None
        if "probabilities" not in self._cache:
            self._require_listable()
            every = joint([factor.chances for factor in self._factors])
            every = every if self._bit_order is None else every[np.argsort(self._product_labels())]
            self._cache["probabilities"] = read_only(every)
        listed: Floats = self._cache["probabilities"]
        return listed.view()

    def with_probabilities(self, probabilities: ArrayLike | None) -> Constellation:
        """The same points and labels; `None` makes them equally likely. A product stays one if its factors are
        independent under these probabilities. To shape one too large to list, shape its factors and take `product`."""
        given = None if probabilities is None else probability_list(probabilities, self.size)
        if given is None:
            return assemble([(*own,) for own in self._factors], self._rotation, self._bit_order)
        given = given if self._bit_order is None else given[self._product_labels()]
        sizes = [len(factor.points) for factor in self._factors]
        grouped = (given.reshape(math.prod(sizes[:index]), size, -1) for index, size in enumerate(sizes))
        marginals = [own.sum(axis=(0, 2)) for own in grouped]
        if len(sizes) > 1 and not np.allclose(joint(marginals), given, 1e-12, 0):
            return assemble([(*merged(self._factors), given)], self._rotation, self._bit_order)
        # Equal factors must stay equal in the last digit, or their symmetries would be lost.
        marginals = [
            next(each for each in marginals if len(each) == len(own) and np.allclose(each, own, 1e-13, 0))
            for own in marginals
        ]
        factors = [(*own, probability_list(p, len(p))) for own, p in zip(self._factors, marginals, strict=True)]
        return assemble(factors, self._rotation, self._bit_order)

    @property
    def points(self) -> Floats:
        """The points, of shape (M, n). Refused past 1 GiB."""
        if "points" not in self._cache:
            self._require_listable()
            factors = [factor.points for factor in self._factors]
            points = factors[0] if len(factors) == 1 else cartesian(factors)
            if self._rotation is not None:
                points = points @ self._rotation.T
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
        if self.size * self.dim > MAX_ARRAY_SIZE:
            raise ValueError(f"too large: listing 2^{self.bits:.4g} points in {self.dim}D would take over 1 GiB")

    def _product_labels(self) -> Integers:
        joined = joined_labels(self._factors)
        if self._bit_order is None:
            return joined
        reordered, last = np.zeros_like(joined), len(self._bit_order) - 1
        for source in self._bit_order:
            reordered = 2 * reordered + (joined >> (last - source) & 1)
        return reordered

    @property
    def min_distance(self) -> float:
        """The least Euclidean distance between two points; 0 if a point is repeated."""
        return min(_minima(assemble([factor]))[0] for factor in self._factors)

    @property
    def diversity(self) -> int:
        """The least number of coordinates in which two points differ by over 1e-12 of their distance."""
        return min(int(minima[1]) for minima in self._minima_by_part())

    @property
    def min_product_distance(self) -> float:
        """The least |prod_i (x_i - y_i)| over two points; 0 unless `diversity` equals `dim`."""
        return self._minima_by_part()[0][2] if len(independent_parts(self)) == 1 else 0.0

    def _minima_by_part(self) -> list[tuple[float, float, float]]:
        if "minima" not in self._cache:
            self._cache["minima"] = [_minima(part) for part, _ in independent_parts(self)]
        minima: list[tuple[float, float, float]] = self._cache["minima"]
        return minima

    def rotate(self, q: ArrayLike) -> Constellation:
        """The points Qx for an orthogonal Q, that is `points @ q.T`, with the same labels."""
        return with_matrix(self, composed(self, orthogonal("q", q, self.dim)))

    def normalize(self) -> Constellation:
        """Scaled to unit energy for each two real dimensions."""
        if not self.energy:
            raise ValueError("points that are all zero cannot be normalized")
        return scaled(self, math.sqrt(self.dim / 2) / math.sqrt(self.energy))

    def to_complex(self) -> NDArray[np.complex128]:
        """The points as I + jQ: of shape (M,) in two dimensions, else (M, n/2)."""
        if self.dim % 2:
            raise ValueError(f"complex points need an even dimension, got {self.dim}")
        points = self.points.view(np.complex128)
        return points[:, 0] if self.dim == 2 else points

    def _fingerprint(self) -> tuple[Any, ...]:
        arrays = [self._rotation, *(array for own in self._factors for array in (*own, own.probabilities))]
        return self._bit_order, *(None if array is None else (array.shape, (array + 0).tobytes()) for array in arrays)

    def __eq__(self, other: object) -> bool:
        """Whether the factors, labels, probabilities and rotation are exactly the same."""
        return isinstance(other, Constellation) and self._fingerprint() == other._fingerprint()

    def __hash__(self) -> int:
        return hash(self._fingerprint())

    def __repr__(self) -> str:
        return f"<Constellation: {describe(self)}>"


Points: TypeAlias = Constellation | ArrayLike


def assemble(
    factors: Sequence[tuple[Any, ...]],
    matrix: Floats | None = None,
    bit_order: Sequence[int] | None = None,
) -> Constellation:
    """A constellation that takes over arrays that are already checked."""
    x = object.__new__(Constellation)
    x.__setstate__((factors, matrix, bit_order))
    if x.dim > MAX_DIM:
        raise ValueError(f"too large: a constellation has at most {MAX_DIM} dimensions, got {x.dim}")
    return x


def ceiling_of(x: Constellation, metric: str) -> float:
    """What distinct points carry without noise: H(X), or for the cutoff rate -log2 of the sum of p squared."""
    if metric != "cutoff" or not x.factors.is_shaped:
        return x.entropy
    return 0.0 - sum(math.log2(own.chances @ own.chances) for own in x.factors)


def chances_by_label(x: Constellation) -> Floats | None:
    """In the order of `in_label_order`."""
    return x.probabilities if x.probabilities is None or x.labels is None else x.probabilities[np.argsort(x.labels)]


def _minima(x: Constellation) -> tuple[float, float, float]:
    return x.factors.structure.minima(x.rotation)


def as_constellation(x: Points) -> Constellation:
    return x if isinstance(x, Constellation) else Constellation(x)


def composed(x: Constellation, q: Floats) -> Floats:
    """The matrix that takes the factors of `x` to `x.rotate(q)`."""
    return q if x.rotation is None else q @ x.rotation


def with_matrix(x: Constellation, matrix: Floats | None) -> Constellation:
    is_identity = matrix is None or np.array_equal(matrix, np.eye(x.dim))
    return assemble(x.factors, None if is_identity else matrix, x.bit_order)


def scaled(x: Constellation, scale: float) -> Constellation:
    return assemble([(own.points * scale, own.labels, own.probabilities) for own in x.factors], x.rotation, x.bit_order)


def is_labelled(x: Constellation) -> bool:
    return all(factor.labels is not None for factor in x.factors)


def has_bits(x: Constellation) -> bool:
    return is_labelled(x) and x.size.bit_count() == 1


def require_bits(x: Constellation, purpose: str) -> None:
    if x.size.bit_count() != 1:
        raise ValueError(f"{purpose} needs a number of points that is a power of two, got {x.size}")
    if not is_labelled(x):
        raise ValueError(f"{purpose} needs labels, and this constellation has none")


def in_label_order(x: Constellation) -> Floats:
    return x.points if x.labels is None else x.points[np.argsort(x.labels)]


def label_texts(x: Constellation) -> list[str]:
    """Each point's label: as bits if it has such, and as a dash if it has none."""
    if x.labels is None:
        return ["-"] * x.size
    return [f"{label:0{x.bits}b}" if x.size.bit_count() == 1 else str(label) for label in x.labels.tolist()]


def peak_to_average_db(x: Constellation) -> float:
    peak = sum(float(((own.points[own.chances > 0] / math.sqrt(x.energy)) ** 2).sum(axis=1).max()) for own in x.factors)
    return max(10 * math.log10(peak), 0.0)


def describe(x: Constellation) -> str:
    size = str(x.size) if x.size < 10**12 else f"2^{x.bits:.6g}"
    return (
        f"M = {size}, n = {x.dim}, {'labelled' if is_labelled(x) else 'no labels'}"
        + f", H = {x.entropy:.4f} bit" * x.factors.is_shaped
    )


def independent_parts(
    x: Constellation, block: int = 1, coupling: Floats | None = None
) -> list[tuple[Constellation, slice]]:
    """`x` as a product of as many parts as its matrix allows, each with its coordinates.

    No cut goes through a run of `block` coordinates, or through a nonzero entry of `coupling`.
    """
    matrices = [matrix for matrix in (x.rotation, coupling) if matrix is not None]
    parts: list[tuple[Constellation, slice]] = []
    first = start = end = 0
    for index, factor in enumerate(x.factors):
        end += factor.points.shape[1]
        if end % block or any(matrix[start:end, end:].any() or matrix[end:, start:end].any() for matrix in matrices):
            continue
        if end - start == x.dim:
            return [(x, slice(0, end))]
        matrix = None if x.rotation is None else x.rotation[start:end, start:end].copy()
        parts.append((assemble(x.factors[first : index + 1], matrix), slice(start, end)))
        first, start = index + 1, end
    return parts
