"""The constellation type, and the functions by which other layers assemble, describe and split one."""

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
from .structure import Minima, Structure, cartesian, joint

# The factors, the rotation and the bit order. Stored pickles hold this plain tuple.
_State: TypeAlias = tuple[Sequence[tuple[Any, ...]], Floats | None, Sequence[int] | None]

# Probabilities this close to the product of their marginals, in relative terms, differ from it only by rounding.
_INDEPENDENCE_TOLERANCE = 1e-12
# Two marginals this close, in relative terms, are one distribution that was summed in two orders.
_SAME_MARGINAL_TOLERANCE = 1e-13


class Constellation:
    """M points of R^n, with optional labels and probabilities. It cannot be changed.

    A constellation is stored as a rotated product of factors, so it may have far more points than could be listed.

    Parameters
    ----------
    points : array_like
        The M points, one a row, with M at least 2: real of shape (M, n) or (M,), or complex of shape (M,) or (M, k).
        Complex points become real ones of shape (M, 2k), ordered I1, Q1, I2, Q2, ... Repeated points are kept.
    labels : array_like, optional
        Each of 0 to M - 1 once, as integers or as rows of bits, the first bit most significant. By default there
        are none. Whatever works on bits, such as the BICM capacity and LLRs, needs them.
    probabilities : array_like of shape (M,), optional
        How often each point is sent. They must add up to 1, but for rounding. By default the points are equally
        likely.

    Attributes
    ----------
    points : ndarray of shape (M, n)
        The points.
    labels : ndarray of shape (M,), or None
        Each point's label.
    probabilities : ndarray of shape (M,), or None
        Each point's probability.
    size, dim : int
        M and n.
    bits, entropy : float
        log2 M and H(X), in bits.
    energy : float
        The mean squared norm.
    min_distance, min_product_distance : float
        The least Euclidean distance and the least product distance between two points.
    diversity : int
        The least number of coordinates in which two points differ.
    factors, rotation, bit_order
        The form in which it is stored.

    Raises
    ------
    ValueError
        If an argument has the wrong shape or is not finite, the labels are not each of 0 to M - 1 once, or the
        probabilities are negative or do not add up to 1.
    TypeError
        If an argument does not hold numbers.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.Constellation([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], labels=[0, 1, 3, 2])
    <Constellation: M = 4, n = 2, labelled>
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
        # Probabilities are a factor's third entry, so a release that knows none fails on them and never drops them.
        factors = [
            (*factor,) if factor.probabilities is None else (*factor, factor.probabilities) for factor in self._factors
        ]
        return factors, self._rotation, self._bit_order

    def __setstate__(self, state: _State) -> None:
        factors, rotation, bit_order = state
        if not isinstance(factors, Factors):
            factors = factors_from(factors)
        structure = factors.structure
        self._size = structure.size
        self._dim = structure.dim
        self._energy = structure.energy
        self._factors = factors
        self._rotation = None if rotation is None else read_only(rotation)
        self._bit_order = tuple(bit_order) if bit_order else None
        self._cache: dict[str, Any] = {}

    @property
    def factors(self) -> Factors:
        """Pairs of points and labels, whose product is the constellation before `rotation`."""
        return self._factors

    @property
    def rotation(self) -> Floats | None:
        """The orthogonal n x n matrix that has been applied to the product of the factors, or `None`."""
        return self._rotation

    @property
    def bit_order(self) -> tuple[int, ...] | None:
        """How the bits of a label are reordered, or `None` if a label is just the factors' labels joined.

        Bit k of a label is bit `bit_order[k]` of the joined labels, and the points are then listed in label order.
        """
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
        """log2 M, in bits per point: an int if M is a power of two."""
        return self._size.bit_length() - 1 if self._size.bit_count() == 1 else math.log2(self._size)

    @property
    def energy(self) -> float:
        """E = sum_x p(x) |x|^2, the mean squared norm, in the units of the points squared.

        >>> import rotacon as rc
        >>> x = rc.Constellation([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        >>> x.size, x.dim, x.bits, x.energy
        (4, 2, 2, 2.0)
        """
        return self._energy

    @property
    def entropy(self) -> float:
        """H(X) = -sum_x p(x) log2 p(x), in bits per point, which is log2 M where the points are equally likely."""
        return sum(entropy_of(factor.chances) for factor in self._factors) if self._factors.is_shaped else self.bits

    @property
    def probabilities(self) -> Floats | None:
        """Each point's probability, read-only and of shape (M,), or `None` if all are equally likely."""
        if not self._factors.is_shaped:
            return None
        if "probabilities" not in self._cache:
            self._require_listable()
            probabilities = joint([factor.chances for factor in self._factors])
            if self._bit_order is not None:
                probabilities = probabilities[np.argsort(self._product_labels())]
            self._cache["probabilities"] = read_only(probabilities)
        listed: Floats = self._cache["probabilities"]
        return listed.view()

    def with_probabilities(self, probabilities: ArrayLike | None) -> Constellation:
        """The same points and labels, sent with other probabilities.

        A product stays one if its factors are independent under these probabilities. To shape one that is too large
        to list, shape its factors and take their `product`.

        Parameters
        ----------
        probabilities : array_like of shape (M,), or None
            One for each row of `points`. They must add up to 1, but for rounding. `None` makes the points equally
            likely.

        Returns
        -------
        Constellation
            The points are not rescaled, so its energy may differ.

        Raises
        ------
        ValueError
            If there are not M probabilities, one is negative, or they do not add up to 1.

        Examples
        --------
        >>> import rotacon as rc
        >>> x = rc.pam(4).with_probabilities([0.125, 0.375, 0.375, 0.125])
        >>> x.energy, round(x.entropy, 4)
        (3.0, 1.8113)
        """
        given = None if probabilities is None else probability_list(probabilities, self.size)
        if given is None:
            return assemble([(*factor,) for factor in self._factors], self._rotation, self._bit_order)
        if self._bit_order is not None:
            given = given[self._product_labels()]
        marginals = _marginals(given, [len(factor.points) for factor in self._factors])
        if len(marginals) > 1 and not np.allclose(joint(marginals), given, _INDEPENDENCE_TOLERANCE, 0):
            return assemble([(*merged(self._factors), given)], self._rotation, self._bit_order)
        # Equal factors must stay equal in the last digit, or their symmetries would be lost.
        marginals = [_first_alike(marginal, marginals) for marginal in marginals]
        factors = [
            (*factor, probability_list(marginal, len(marginal)))
            for factor, marginal in zip(self._factors, marginals, strict=True)
        ]
        return assemble(factors, self._rotation, self._bit_order)

    @property
    def points(self) -> Floats:
        """The points, read-only and of shape (M, n). Raises `ValueError` if they would take over 1 GiB."""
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
        """Each point's label from 0 to M - 1, read-only and of shape (M,), or `None` if there are none."""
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
        """The labels in the order of the product, in which the last factor changes fastest."""
        joined = joined_labels(self._factors)
        if self._bit_order is None:
            return joined
        reordered = np.zeros_like(joined)
        last_bit = len(self._bit_order) - 1
        for source in self._bit_order:
            reordered = 2 * reordered + (joined >> (last_bit - source) & 1)
        return reordered

    @property
    def min_distance(self) -> float:
        """The least Euclidean distance between two points, in their units; 0 if a point is repeated."""
        return min(_minima(assemble([factor])).distance for factor in self._factors)

    @property
    def diversity(self) -> int:
        """The least number of coordinates in which two points differ by over 1e-12 of their distance."""
        return min(minima.diversity for minima in self._minima_by_part())

    @property
    def min_product_distance(self) -> float:
        """The least |prod_i (x_i - y_i)| over two points, in their units to the n; 0 if `diversity` is below n."""
        return self._minima_by_part()[0].product_distance if len(independent_parts(self)) == 1 else 0.0

    def _minima_by_part(self) -> list[Minima]:
        if "minima" not in self._cache:
            self._cache["minima"] = [_minima(part) for part, _ in independent_parts(self)]
        minima: list[Minima] = self._cache["minima"]
        return minima

    def rotate(self, q: ArrayLike) -> Constellation:
        """The points Qx, that is `points @ q.T`, with the same labels and probabilities.

        Parameters
        ----------
        q : array_like of shape (n, n)
            The matrix Q, which must be orthogonal to 1e-6. One that is off only by rounding is replaced by the
            nearest orthogonal matrix.

        Returns
        -------
        Constellation
            It shares the factors of this one, so no points are listed.

        Raises
        ------
        ValueError
            If `q` has the wrong shape or is not orthogonal.

        Examples
        --------
        >>> import rotacon as rc
        >>> rc.qam(4).diversity, rc.qam(4).rotate(rc.rotation(2, 0.5)).diversity
        (1, 2)
        """
        return with_matrix(self, composed(self, orthogonal("q", q, self.dim)))

    def normalize(self) -> Constellation:
        """The constellation scaled to unit energy for each two real dimensions.

        Returns
        -------
        Constellation
            The points times sqrt(n / (2 E)), whose energy is n / 2.

        Raises
        ------
        ValueError
            If the energy is zero.

        Examples
        --------
        >>> import rotacon as rc
        >>> round(rc.qam(16, dim=4).normalize().energy, 12)
        2.0
        """
        if not self.energy:
            raise ValueError("points that are all zero cannot be normalized")
        return scaled(self, math.sqrt(self.dim / 2) / math.sqrt(self.energy))

    def to_complex(self) -> NDArray[np.complex128]:
        """The points as complex numbers I + jQ, one for each pair of neighbouring coordinates.

        Returns
        -------
        ndarray of complex
            Read-only: of shape (M,) in two dimensions, and else (M, n/2).

        Raises
        ------
        ValueError
            If n is odd, or the points would take over 1 GiB.

        Examples
        --------
        >>> import rotacon as rc
        >>> rc.qam(4).to_complex().tolist()
        [(-1-1j), (-1+1j), (1-1j), (1+1j)]
        """
        if self.dim % 2:
            raise ValueError(f"complex points need an even dimension, got {self.dim}")
        points = self.points.view(np.complex128)
        return points[:, 0] if self.dim == 2 else points

    def _fingerprint(self) -> tuple[Any, ...]:
        arrays = [self._rotation, *(array for factor in self._factors for array in (*factor, factor.probabilities))]
        # Adding 0 turns -0.0 into 0.0, whose bytes differ.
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


def probabilities_by_label(x: Constellation) -> Floats | None:
    """The probabilities in the order of `in_label_order`, or `None` if the points are equally likely."""
    return x.probabilities if x.probabilities is None or x.labels is None else x.probabilities[np.argsort(x.labels)]


def _marginals(probabilities: Floats, sizes: Sequence[int]) -> list[Floats]:
    """The distribution of each factor, for probabilities in the order of the product."""
    grouped = (probabilities.reshape(math.prod(sizes[:index]), size, -1) for index, size in enumerate(sizes))
    return [by_point.sum(axis=(0, 2)) for by_point in grouped]


def _first_alike(marginal: Floats, marginals: Sequence[Floats]) -> Floats:
    same_size = (other for other in marginals if len(other) == len(marginal))
    return next(other for other in same_size if np.allclose(other, marginal, _SAME_MARGINAL_TOLERANCE, 0))


def _minima(x: Constellation) -> Minima:
    return x.factors.structure.minima(x.rotation)


def as_constellation(x: Points) -> Constellation:
    return x if isinstance(x, Constellation) else Constellation(x)


def composed(x: Constellation, q: Floats) -> Floats:
    """The matrix that takes the factors of `x` to `x.rotate(q)`."""
    return q if x.rotation is None else q @ x.rotation


def with_matrix(x: Constellation, matrix: Floats | None) -> Constellation:
    """The factors of `x` under `matrix`, in place of the rotation that it has."""
    is_identity = matrix is None or np.array_equal(matrix, np.eye(x.dim))
    return assemble(x.factors, None if is_identity else matrix, x.bit_order)


def scaled(x: Constellation, scale: float) -> Constellation:
    factors = [(factor.points * scale, factor.labels, factor.probabilities) for factor in x.factors]
    return assemble(factors, x.rotation, x.bit_order)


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
    """Each point's label: as bits if M is a power of two, else as a number, and as a dash if there are none."""
    if x.labels is None:
        return ["-"] * x.size
    return [f"{label:0{x.bits}b}" if x.size.bit_count() == 1 else str(label) for label in x.labels.tolist()]


def peak_to_average_db(x: Constellation) -> float:
    """The largest energy of a point that is ever sent, over the mean energy."""
    sent_points = (factor.points[factor.chances > 0] / math.sqrt(x.energy) for factor in x.factors)
    peak = sum(float((points**2).sum(axis=1).max()) for points in sent_points)
    return max(10 * math.log10(peak), 0.0)


def describe(x: Constellation) -> str:
    size = str(x.size) if x.size < 10**12 else f"2^{x.bits:.6g}"
    description = f"M = {size}, n = {x.dim}, {'labelled' if is_labelled(x) else 'no labels'}"
    return f"{description}, H = {x.entropy:.4f} bit" if x.factors.is_shaped else description


def independent_parts(
    x: Constellation, block: int = 1, coupling: Floats | None = None
) -> list[tuple[Constellation, slice]]:
    """`x` as a product of as many parts as its matrix allows, each with its coordinates.

    No cut goes through a run of `block` coordinates, or through a nonzero entry of `coupling`.
    """
    matrices = [matrix for matrix in (x.rotation, coupling) if matrix is not None]
    parts: list[tuple[Constellation, slice]] = []
    first_factor = start = end = 0
    for index, factor in enumerate(x.factors):
        end += factor.points.shape[1]
        if end % block or any(matrix[start:end, end:].any() or matrix[end:, start:end].any() for matrix in matrices):
            continue
        if end - start == x.dim:
            return [(x, slice(0, end))]
        matrix = None if x.rotation is None else x.rotation[start:end, start:end].copy()
        parts.append((assemble(x.factors[first_factor : index + 1], matrix), slice(start, end)))
        first_factor = index + 1
        start = end
    return parts
