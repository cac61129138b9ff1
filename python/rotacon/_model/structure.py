"""The structure of a list of points: its factors, and its differences without repeats."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import MAX_ARRAY_SIZE, Floats, Integers, TooLargeError
from .._base.progress import Progress, within
from .channels import Channel
from .symmetries import family_symmetries, has_symmetries, negation

MAX_TABLE_NUMBERS = 2**23
_LEAST_PROBABILITY = 1e-140  # Below it a pair's weight would underflow.
_FEW_COORDINATES, _MAX_COMPARED_COORDINATES = 2.5e5, 1.5e12


class Table(NamedTuple):
    """A factor's distinct differences: zero in the middle row, opposite ones mirrored about it."""

    differences: Floats
    weights: Floats  # Ordered pairs with each difference, over the number of points.

    @staticmethod
    def mirrored(half: Floats, weights: Floats, zero_weight: float) -> Table:
        differences = np.concatenate([-half[::-1], np.zeros((1, half.shape[1])), half])
        return Table(differences, np.concatenate([weights[::-1], [zero_weight], weights]))

    def times(self, other: Table) -> Table:
        return Table(cartesian([self.differences, other.differences]), np.outer(self.weights, other.weights).ravel())


def cartesian(factors: Sequence[Floats]) -> Floats:
    """One row from each factor, side by side, the last factor changing fastest."""
    sizes, ends = [len(factor) for factor in factors], np.cumsum([factor.shape[1] for factor in factors])
    rows = np.empty((int(np.prod(sizes)), ends[-1]))
    for index, (factor, end) in enumerate(zip(factors, ends, strict=True)):
        grouped = rows.reshape(int(np.prod(sizes[:index])), len(factor), -1, ends[-1])
        grouped[..., end - factor.shape[1] : end] = factor[:, None, :]
    return rows


def table_of(points: Floats, *, only_if_repeated: bool = False, progress: Progress = None) -> Table | None:
    """`None` if the table would be too large, or if `only_if_repeated` and it would save little."""
    size, width = points.shape
    limit = MAX_TABLE_NUMBERS // (width + 3)
    distinct = _core.distinct_differences(
        points, min(limit, size**2 // 6) if only_if_repeated else limit, only_if_repeated, progress
    )
    if distinct is None:
        return None
    order = np.argsort(np.abs(distinct.differences[:, 0]), kind="stable")
    zero_weight = 1 + 2 * distinct.coincident_pairs / size
    return Table.mirrored(distinct.differences[order], distinct.pair_counts[order] / size, zero_weight)


def weighted_table_of(points: Floats, weights: Floats) -> Table | None:
    """In which a pair counts as the product of its points' `weights`, whose squares add up to 1."""
    if len(points) ** 2 * (points.shape[1] + 3) > MAX_TABLE_NUMBERS:
        return None
    first, second = np.triu_indices(len(points), 1)
    differences, products = points[first] - points[second], weights[first] * weights[second]
    keys = np.rint(differences * (2.0**44 / (np.abs(differences).max(initial=0) or 1)))
    signs = np.sign(keys[np.arange(len(keys)), (keys != 0).argmax(axis=1)])
    zero_weight, is_apart = 1 + 2 * float(products[signs == 0].sum()), signs != 0
    firsts, classes = _classes((keys * signs[:, None])[is_apart] + 0)
    half = (differences * signs[:, None])[is_apart][firsts]
    return Table.mirrored(half, np.bincount(classes, products[is_apart], len(half)).astype(float), zero_weight)


def joint(probabilities: Sequence[Floats]) -> Floats:
    """Of independent factors, in the order of `cartesian`."""
    return np.asarray(reduce(np.multiply.outer, probabilities)).ravel()


def _classes(rows: Floats) -> tuple[Integers, Integers]:
    """The first of each class of equal rows, and each row's class."""
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        values, ranks = np.unique(column, return_inverse=True)
        _, firsts, keys = np.unique(keys * len(values) + ranks, return_index=True, return_inverse=True)
    return firsts, keys


def factors_of(points: Floats) -> list[Floats]:
    """The points as a product over runs of coordinates, in any order. Only exactly equal coordinates count."""
    size, dim = points.shape
    if dim == 1 or np.count_nonzero(points[:, 0] == points[0, 0]) < 2:
        return [points]
    same = points == points[0]
    like_left = np.logical_and.accumulate(same, axis=1).sum(axis=0)
    like_right = np.logical_and.accumulate(same[:, ::-1], axis=1).sum(axis=0)[::-1]
    for cut in range(1, dim):
        # In a product the two sides are independent; the first point's counts rule most cuts out cheaply.
        if like_left[cut - 1] * like_right[cut] != size * like_left[-1]:
            continue
        (left_firsts, left), (right_firsts, right) = _classes(points[:, :cut]), _classes(points[:, cut:])
        if len(left_firsts) * len(right_firsts) > size:
            continue
        left_counts, right_counts = np.bincount(left), np.bincount(right)
        joint = np.bincount(left * len(right_counts) + right, minlength=len(left_counts) * len(right_counts))
        if np.array_equal(joint * size, np.outer(left_counts, right_counts).ravel()):
            left_counts //= np.gcd.reduce(left_counts)
            right_counts //= left_counts.sum()
            rest = points[np.repeat(right_firsts, right_counts), cut:]
            return [np.ascontiguousarray(points[np.repeat(left_firsts, left_counts), :cut]), *factors_of(rest)]
    return [points]


class DifferenceSet(NamedTuple):
    """One of each d and -d, in a form that the kernels walk: as "pairs", "differences" or "orbits"."""

    kind: str
    kernel: _core.Differences
    terms: float
    dim: int
    repeats: float  # The part of S - 1 that comes from repeated points, if the walk leaves it out.

    @staticmethod
    def over(tables: Sequence[Table], group: Integers | None = None) -> DifferenceSet:
        order = 2 if group is None else len(group)
        kernel = _core.Differences.of_tables(tables, negation(len(tables)) if group is None else group)
        terms = min(math.prod(len(table.weights) for table in tables), 10**300) / order
        repeats = math.prod(float(table.weights[len(table.weights) // 2]) for table in tables) - 1
        dim = sum(table.differences.shape[1] for table in tables)
        return DifferenceSet("orbits" if order > 2 else "differences", kernel, terms, dim, repeats)


class Structure:
    """The differences of one unrotated product, in units of `unit`. Each form is built when first needed, and kept.

    Points that are never sent are left out. A pair of others weighs p(x) p(y) over the sum of the squares of p.
    """

    def __init__(self, factors: Sequence[Floats], probabilities: Sequence[Floats | None] | None = None) -> None:
        size, dim, energy = 1, 0, 0.0
        for points in factors:
            size, dim, energy = size * len(points), dim + points.shape[1], energy + _core.energy(points)
        self._weights: list[Floats | None] | None = None
        sent = size
        if probabilities is not None:
            pairs = list(zip(factors, probabilities, strict=True))
            energy = sum(_core.energy(own) if p is None else float(p @ (own**2).sum(axis=1)) for own, p in pairs)
            factors = [own if p is None else own[p > _LEAST_PROBABILITY] for own, p in pairs]
            self._weights = [None if p is None else p[p > _LEAST_PROBABILITY] / math.sqrt(p @ p) for _, p in pairs]
            sent = math.prod(map(len, factors))
        # A power of two brings extreme scales into the fast kernels' range without rounding anything.
        self.unit = 1.0 if 1e-4 < energy < 1e8 or not energy else 2.0 ** round(math.log2(energy) / 2)
        self.factors = factors if self.unit == 1 else [factor / self.unit for factor in factors]
        self.size, self.dim, self.energy = size, dim, energy
        self.pair_count = min(sent * (sent - 1) // 2, 10**300)
        self._built: dict[Hashable, DifferenceSet] = {}
        self._tables: tuple[list[Table] | None] | None = None

    @cached_property
    def _weighted_parts(self) -> list[tuple[Floats, Floats | None]]:
        weighted = zip(self.factors, self._weights or [None] * len(self.factors), strict=True)
        return [(part, own) for factor, own in weighted for part in (factors_of(factor) if own is None else [factor])]

    @cached_property
    def parts(self) -> list[Floats]:
        """The factors, each split as far as it goes."""
        return [part for part, _ in self._weighted_parts]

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
        if "pairs" not in self._built:
            if len(self.factors) > 1 and self.size * self.dim > MAX_ARRAY_SIZE // 8:
                raise TooLargeError(
                    f"too large: this product has {self.pair_count:.3g} pairs, and one of its factors has too many "
                    "distinct differences to tabulate; use smaller factors"
                )
            points, weights = self.factors[0] if len(self.factors) == 1 else cartesian(self.factors), None
            if self._weights is not None:
                each = zip(map(len, self.factors), self._weights, strict=True)
                weights = joint([np.full(size, size**-0.5) if own is None else own for size, own in each])
            kernel = _core.Differences.of_points(points, weights)
            self._built["pairs"] = DifferenceSet("pairs", kernel, self.pair_count, self.dim, 0.0)
        return self._built["pairs"]

    def distinct(self) -> DifferenceSet:
        """Needs `tables`, as `orbits` does."""
        if "distinct" not in self._built:
            tables = list(self.tables or ())
            # The kernel runs along the last table, so a long one keeps its registers full.
            while len(tables) > 1 and len(tables[-1].weights) < 128 and len(tables[-2].weights) <= 64:
                tables[-2:] = [tables[-2].times(tables[-1])]
            self._built["distinct"] = DifferenceSet.over(tables)
        return self._built["distinct"]

    def orbits(self, channel: Channel) -> DifferenceSet | None:
        """One difference for each orbit of the built-in family's symmetries, if they are known."""
        if (kinds := self._kinds(channel)) is None:
            return None
        key = (kinds, channel.independent_width(self.dim))
        if key not in self._built:
            self._built[key] = DifferenceSet.over(self.tables or (), family_symmetries(*key))
        return self._built[key]

    def is_mirrored(self, channel: Channel) -> bool:
        """Whether the built-in family provably has R(t) = R(-t)."""
        kinds = self._kinds(channel)
        return (
            kinds is not None and len(family_symmetries(kinds, channel.independent_width(self.dim), reversing=True)) > 0
        )

    def _kinds(self, channel: Channel) -> tuple[Hashable, ...] | None:
        """What must match for two axes to be exchanged, if every part is one axis."""
        if len(self.parts) != self.dim or not has_symmetries(self.dim):
            return None
        levels = [
            np.sort(part, axis=0).tobytes() if weights is None else (part.tobytes(), weights.tobytes())
            for part, weights in self._weighted_parts
        ]
        return tuple(zip(levels, channel.axis_kinds(self.dim), strict=True))

    def minima(self, rotation: Floats | None) -> tuple[float, float, float]:
        """The least distance, number of differing coordinates and product distance, after `rotation`."""
        is_short_list = len(self.factors) == 1 and self.pair_count * self.dim < _FEW_COORDINATES
        is_product = not is_short_list and len(self.parts) > 1
        found = self.distinct() if is_product and self.tables else self.pairs()
        if found.terms * self.dim > _MAX_COMPARED_COORDINATES:
            raise TooLargeError(f"too large: distances need every one of {found.terms:.3g} {found.kind}")
        if found.repeats:
            return 0.0, 0, 0.0
        least = found.kernel.minima(rotation)
        return least.distance * self.unit, least.diversity, math.prod([least.product_distance] + [self.unit] * self.dim)
