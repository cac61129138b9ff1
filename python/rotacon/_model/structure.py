"""The structure of a list of points: its factors, and its differences without repeats.

The cutoff sum S and the least distances depend only on the differences between points, and the differences of a
product are the product of its factors' differences.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, reduce
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._base.checks import MAX_ARRAY_SIZE, Floats, Integers, TooLargeError
from .._base.progress import Progress, within
from .channels import Channel
from .symmetries import family_symmetries, has_symmetries, negation

DifferenceKind: TypeAlias = Literal["pairs", "differences", "orbits"]

MAX_TABLE_NUMBERS = 2**23  # The memory for one factor's distinct differences: 64 MiB of float64.
_LEAST_PROBABILITY = 1e-140  # Below it a pair's weight would underflow.
_MERGING_STEPS = 2.0**44  # Weighted differences merge within 1 / this of the largest: the kernel's precision.
_FEW_COORDINATES = 2.5e5  # Of all pairs. Below it, a search for factors has too little to save the least distances.
_MAX_COMPARED_COORDINATES = 1.5e12  # The work limit of the least distances: some minutes of one core.
# The last two tables are merged while they are this short. It trades the kernel's speed against the table's memory.
_SHORT_LAST_TABLE = 128
_MAX_MERGED_TABLE = 64


class Table(NamedTuple):
    """A factor's distinct differences: zero in the middle row, opposite ones mirrored about it."""

    differences: Floats
    weights: Floats
    """For equally likely points, the number of ordered pairs with each difference over the number of points."""

    @staticmethod
    def mirrored(half: Floats, weights: Floats, zero_weight: float) -> Table:
        """The table of `half`, its negatives and zero."""
        differences = np.concatenate([-half[::-1], np.zeros((1, half.shape[1])), half])
        return Table(differences, np.concatenate([weights[::-1], [zero_weight], weights]))

    def times(self, other: Table) -> Table:
        """The table of the product of the two factors."""
        return Table(cartesian([self.differences, other.differences]), np.outer(self.weights, other.weights).ravel())


def cartesian(factors: Sequence[Floats]) -> Floats:
    """One row from each factor, side by side, the last factor changing fastest."""
    sizes = [len(factor) for factor in factors]
    ends = np.cumsum([factor.shape[1] for factor in factors])
    rows = np.empty((int(np.prod(sizes)), ends[-1]))
    for index, (factor, end) in enumerate(zip(factors, ends, strict=True)):
        grouped = rows.reshape(int(np.prod(sizes[:index])), len(factor), -1, ends[-1])
        grouped[..., end - factor.shape[1] : end] = factor[:, None, :]
    return rows


def table_of(points: Floats, *, only_if_repeated: bool = False, progress: Progress = None) -> Table | None:
    """The table of equally likely points.

    It is `None` if it would be too large, or if `only_if_repeated` and it would save little over the pairs.
    """
    size, width = points.shape
    max_rows = MAX_TABLE_NUMBERS // (width + 3)
    if only_if_repeated:
        max_rows = min(max_rows, size**2 // 6)  # A third of the pairs.
    distinct = _core.distinct_differences(points, max_rows, only_if_repeated, progress)
    if distinct is None:
        return None
    order = np.argsort(np.abs(distinct.differences[:, 0]), kind="stable")
    zero_weight = 1 + 2 * distinct.coincident_pairs / size
    return Table.mirrored(distinct.differences[order], distinct.pair_counts[order] / size, zero_weight)


def weighted_table_of(points: Floats, weights: Floats) -> Table | None:
    """The table in which a pair counts as the product of its points' `weights`, whose squares add up to 1.

    It is `None` if it could be too large.
    """
    if len(points) ** 2 * (points.shape[1] + 3) > MAX_TABLE_NUMBERS:
        return None
    first, second = np.triu_indices(len(points), 1)
    differences = points[first] - points[second]
    pair_weights = weights[first] * weights[second]
    keys = np.rint(differences * (_MERGING_STEPS / (np.abs(differences).max(initial=0) or 1)))
    # Of d and -d, the one whose first nonzero coordinate is positive stands for both.
    signs = np.sign(keys[np.arange(len(keys)), (keys != 0).argmax(axis=1)])
    is_apart = signs != 0
    zero_weight = 1 + 2 * float(pair_weights[~is_apart].sum())
    classes = _classes((keys * signs[:, None])[is_apart] + 0)  # Adding 0 turns -0.0 into 0.0.
    half = (differences * signs[:, None])[is_apart][classes.firsts]
    half_weights = np.bincount(classes.of_row, pair_weights[is_apart], len(half)).astype(float)
    return Table.mirrored(half, half_weights, zero_weight)


def joint(probabilities: Sequence[Floats]) -> Floats:
    """The joint probabilities of independent factors, in the order of `cartesian`."""
    return np.asarray(reduce(np.multiply.outer, probabilities)).ravel()


class _Classes(NamedTuple):
    """Rows sorted into classes of equal ones."""

    firsts: Integers
    """The first row of each class."""
    of_row: Integers
    """The class of each row."""


def _classes(rows: Floats) -> _Classes:
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        values, ranks = np.unique(column, return_inverse=True)
        _, firsts, keys = np.unique(keys * len(values) + ranks, return_index=True, return_inverse=True)
    return _Classes(firsts, keys)


def factors_of(points: Floats) -> list[Floats]:
    """Splits the points into a product of factors, each over a run of neighbouring coordinates.

    The points may be listed in any order. Only exactly equal coordinates count as equal.
    """
    size, dim = points.shape
    if dim == 1 or np.count_nonzero(points[:, 0] == points[0, 0]) < 2:
        return [points]
    # How many points agree with the first one up to each coordinate, and from each coordinate on.
    is_like_first = points == points[0]
    like_left = np.logical_and.accumulate(is_like_first, axis=1).sum(axis=0)
    like_right = np.logical_and.accumulate(is_like_first[:, ::-1], axis=1).sum(axis=0)[::-1]
    for cut in range(1, dim):
        # In a product the two sides are independent; the first point's counts rule most cuts out cheaply.
        if like_left[cut - 1] * like_right[cut] != size * like_left[-1]:
            continue
        left = _classes(points[:, :cut])
        right = _classes(points[:, cut:])
        combinations = len(left.firsts) * len(right.firsts)
        if combinations > size:
            continue
        left_counts = np.bincount(left.of_row)
        right_counts = np.bincount(right.of_row)
        joint_counts = np.bincount(left.of_row * len(right_counts) + right.of_row, minlength=combinations)
        if np.array_equal(joint_counts * size, np.outer(left_counts, right_counts).ravel()):
            # A factor may repeat points. The left one repeats them as little as it can.
            left_counts //= np.gcd.reduce(left_counts)
            right_counts //= left_counts.sum()
            factor = np.ascontiguousarray(points[np.repeat(left.firsts, left_counts), :cut])
            rest = points[np.repeat(right.firsts, right_counts), cut:]
            return [factor, *factors_of(rest)]
    return [points]


class DifferenceSet(NamedTuple):
    """One of each d and -d, in a form that the kernels walk."""

    kind: DifferenceKind
    """What one term stands for: a pair of points, a distinct difference, or an orbit of them under symmetries."""
    kernel: _core.Differences
    terms: float
    """About how many terms one sum has."""
    dim: int
    repeats: float
    """The part of S - 1 that comes from repeated points, if the walk leaves it out."""

    @staticmethod
    def over(tables: Sequence[Table], group: Integers | None = None) -> DifferenceSet:
        """The differences of the product of `tables`: one for each orbit, if a `group` of symmetries is given."""
        order = 2 if group is None else len(group)
        kernel = _core.Differences.of_tables(tables, negation(len(tables)) if group is None else group)
        terms = min(math.prod(len(table.weights) for table in tables), 10**300) / order
        repeats = math.prod(float(table.weights[len(table.weights) // 2]) for table in tables) - 1
        dim = sum(table.differences.shape[1] for table in tables)
        return DifferenceSet("orbits" if order > 2 else "differences", kernel, terms, dim, repeats)


class MirroredOrbits(NamedTuple):
    """Orbits under the symmetries that keep the angle and those that reverse it. S is the even part of their sum."""

    route: DifferenceSet
    mirror: Floats
    """The matrix of one symmetry that reverses the angle."""


class Minima(NamedTuple):
    """The least values over all pairs of points."""

    distance: float
    diversity: int
    """The number of coordinates in which two points differ."""
    product_distance: float


class _WeightedPart(NamedTuple):
    points: Floats
    weights: Floats | None
    """`None` for equally likely points."""


class Structure:
    """The differences of one unrotated product, in units of `unit`. Each form is built when first needed, and kept.

    Points that are never sent are left out. A pair of others weighs p(x) p(y) over the sum of the squares of p.
    """

    def __init__(self, factors: Sequence[Floats], probabilities: Sequence[Floats | None] | None = None) -> None:
        size = 1
        dim = 0
        energy = 0.0
        for points in factors:
            size *= len(points)
            dim += points.shape[1]
            energy += _core.energy(points)
        self._weights: list[Floats | None] | None = None
        sent = size
        if probabilities is not None:
            shaped = list(zip(factors, probabilities, strict=True))
            energy = sum(
                _core.energy(points) if p is None else float(p @ (points**2).sum(axis=1)) for points, p in shaped
            )
            factors = [points if p is None else points[p > _LEAST_PROBABILITY] for points, p in shaped]
            self._weights = [None if p is None else p[p > _LEAST_PROBABILITY] / math.sqrt(p @ p) for p in probabilities]
            sent = math.prod(map(len, factors))
        # A power of two brings extreme scales into the fast kernels' range without rounding anything.
        self.unit = 1.0 if 1e-4 < energy < 1e8 or not energy else 2.0 ** round(math.log2(energy) / 2)
        self.factors = factors if self.unit == 1 else [factor / self.unit for factor in factors]
        self.size = size
        self.dim = dim
        self.energy = energy
        self.pair_count = min(sent * (sent - 1) // 2, 10**300)
        self._built: dict[Hashable, DifferenceSet] = {}
        # `None` before the search. After it, a tuple holds the result, which may itself be `None`.
        self._tables: tuple[list[Table] | None] | None = None

    @cached_property
    def _weighted_parts(self) -> list[_WeightedPart]:
        """Only factors with equally likely points are split further."""
        parts = []
        for factor, weights in zip(self.factors, self._weights or [None] * len(self.factors), strict=True):
            pieces = factors_of(factor) if weights is None else [factor]
            parts += [_WeightedPart(points, weights) for points in pieces]
        return parts

    @cached_property
    def parts(self) -> list[Floats]:
        """The factors, each split as far as it goes."""
        return [part.points for part in self._weighted_parts]

    @property
    def tables(self) -> list[Table] | None:
        """One for each part; `None` if one would be too large, or if a lone part's differences hardly repeat."""
        return self.find_tables(None)

    def find_tables(self, progress: Progress) -> list[Table] | None:
        """As `tables`, with the progress of the search if it is still to be made."""
        if self._tables is None:
            self._tables = (self._search(progress),)
        return self._tables[0]

    def _search(self, progress: Progress) -> list[Table] | None:
        known: dict[Hashable, Table | None] = {}
        tables = []
        for index, (part, weights) in enumerate(self._weighted_parts):
            # Sorted, axes that list the same levels in different orders share one search.
            ordered = np.sort(part, axis=0) if part.shape[1] == 1 and weights is None else part
            key = (ordered.shape, ordered.tobytes(), None if weights is None else weights.tobytes())
            if key not in known and weights is not None:
                known[key] = weighted_table_of(part, weights)
            elif key not in known:
                stage = within(progress, index / len(self.parts), (index + 1) / len(self.parts))
                known[key] = table_of(ordered, only_if_repeated=len(self.parts) == 1, progress=stage)
            if (table := known[key]) is None:
                return None
            tables.append(table)
        return tables

    def pairs(self) -> DifferenceSet:
        """Every pair of points, with no search for repeated differences."""
        if "pairs" not in self._built:
            if len(self.factors) > 1 and self.size * self.dim > MAX_ARRAY_SIZE // 8:
                raise TooLargeError(
                    f"too large: this product has {self.pair_count:.3g} pairs, and one of its factors has too many "
                    "distinct differences to tabulate; use smaller factors"
                )
            points = self.factors[0] if len(self.factors) == 1 else cartesian(self.factors)
            weights = None if self._weights is None else self._joint_weights(self._weights)
            kernel = _core.Differences.of_points(points, weights)
            self._built["pairs"] = DifferenceSet("pairs", kernel, self.pair_count, self.dim, 0.0)
        return self._built["pairs"]

    def _joint_weights(self, weights_by_factor: list[Floats | None]) -> Floats:
        """The weight of every point of the product."""
        sized = zip(map(len, self.factors), weights_by_factor, strict=True)
        return joint([np.full(size, size**-0.5) if weights is None else weights for size, weights in sized])

    def distinct(self) -> DifferenceSet:
        """Every distinct difference once. Like `orbits`, it needs `tables` not to be `None`."""
        if "distinct" not in self._built:
            tables = list(self.tables or ())
            # The kernel runs along the last table, so a long one keeps its registers full.
            while (
                len(tables) > 1
                and len(tables[-1].weights) < _SHORT_LAST_TABLE
                and len(tables[-2].weights) <= _MAX_MERGED_TABLE
            ):
                tables[-2:] = [tables[-2].times(tables[-1])]
            self._built["distinct"] = DifferenceSet.over(tables)
        return self._built["distinct"]

    def orbits(self, channel: Channel) -> DifferenceSet | None:
        """One difference for each orbit of the built-in family's symmetries, if they are known."""
        kinds = self._kinds(channel)
        if kinds is None:
            return None
        key = (kinds, channel.independent_width(self.dim))
        if key not in self._built:
            self._built[key] = DifferenceSet.over(self.tables or (), family_symmetries(*key))
        return self._built[key]

    def mirrored_orbits(self, channel: Channel) -> MirroredOrbits:
        """About half as many differences as `orbits`. It needs `tables`, and a structure that `is_mirrored`."""
        kinds = self._kinds(channel)
        assert kinds is not None
        width = channel.independent_width(self.dim)
        reversing = family_symmetries(kinds, width, reversing=True)
        group = np.concatenate([family_symmetries(kinds, width), reversing])
        mirror = np.sign(reversing[0])[:, None] * np.eye(self.dim)[np.abs(reversing[0]) - 1]
        return MirroredOrbits(DifferenceSet.over(self.tables or (), group), mirror)

    def is_mirrored(self, channel: Channel) -> bool:
        """Whether the built-in family provably has R(t) = R(-t)."""
        kinds = self._kinds(channel)
        if kinds is None:
            return False
        return len(family_symmetries(kinds, channel.independent_width(self.dim), reversing=True)) > 0

    def _kinds(self, channel: Channel) -> tuple[Hashable, ...] | None:
        """What must match for two axes to be exchanged, if every part is one axis."""
        if len(self.parts) != self.dim or not has_symmetries(self.dim):
            return None
        levels = [
            np.sort(part, axis=0).tobytes() if weights is None else (part.tobytes(), weights.tobytes())
            for part, weights in self._weighted_parts
        ]
        return tuple(zip(levels, channel.axis_kinds(self.dim), strict=True))

    def minima(self, rotation: Floats | None) -> Minima:
        """The least distance, number of differing coordinates and product distance, after `rotation`."""
        is_short_list = len(self.factors) == 1 and self.pair_count * self.dim < _FEW_COORDINATES
        is_product = not is_short_list and len(self.parts) > 1
        differences = self.distinct() if is_product and self.tables else self.pairs()
        if differences.terms * self.dim > _MAX_COMPARED_COORDINATES:
            raise TooLargeError(f"too large: distances need every one of {differences.terms:.3g} {differences.kind}")
        if differences.repeats:
            return Minima(distance=0.0, diversity=0, product_distance=0.0)
        least = differences.kernel.minima(rotation)
        # One factor of the unit at a time, since its power alone could overflow.
        product_distance = math.prod([least.product_distance] + [self.unit] * self.dim)
        return Minima(least.distance * self.unit, least.diversity, product_distance)
