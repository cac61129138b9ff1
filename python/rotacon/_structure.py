"""Finds what makes a list of points cheap to sum: factors, repeated differences and symmetries."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import _core
from ._checks import Floats, Integers
from ._rotations import builtin_family

MAX_TABLE_NUMBERS = 2**23
_MAX_SYMMETRIC_DIM = 16  # Beyond this the groups are so large that walking their orbits costs more than it saves.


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


def table_of(points: Floats, *, only_if_repeated: bool = False) -> Table | None:
    """`None` if the table would be too large, or if `only_if_repeated` and it would save little."""
    size, width = points.shape
    limit = MAX_TABLE_NUMBERS // (width + 3)
    found = _core.distinct_differences(
        points, min(limit, size**2 // 6) if only_if_repeated else limit, only_if_repeated
    )
    if found is None:
        return None
    coincident, rows = found[0], found[1].reshape(-1, width + 1)
    rows = rows[np.argsort(np.abs(rows[:, 1]), kind="stable")]
    return Table.mirrored(rows[:, 1:], rows[:, 0] / size, 1 + 2 * coincident / size)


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


def has_symmetries(dim: int) -> bool:
    """Whether the built-in generator is one dense block, small enough to look for its symmetries."""
    return 2 <= dim <= _MAX_SYMMETRIC_DIM and bool(builtin_family(dim).generator[0, 1:].all())


@lru_cache(maxsize=32)
def _signed_permutations(dim: int, sign: int) -> Integers:
    generator = builtin_family(dim).generator
    return _core.signed_permutations(generator, sign * generator).reshape(-1, dim)


def family_symmetries(kinds: Sequence[Hashable], block: int, *, reversing: bool = False) -> Integers:
    """The signed permutations that take the built-in A to A, or to -A if `reversing`, and change no term.

    They move an axis only to one of the same kind, and keep each block of a shared fade together. Each is a row
    that lists every axis's source, counted from 1 and negated for a flip.
    """
    elements = _signed_permutations(len(kinds), -1 if reversing else 1)
    sources, classes = np.abs(elements) - 1, np.array([kinds.index(kind) for kind in kinds])
    fades = (sources // block).reshape(len(sources), len(kinds) // block, block)
    keeps_kinds, keeps_fades = (classes[sources] == classes).all(axis=1), (fades == fades[..., :1]).all(axis=(1, 2))
    return np.asarray(elements[keeps_kinds & keeps_fades])


def negation(factors: int) -> Integers:
    """The one symmetry that every set of differences has."""
    return -np.arange(1, factors + 1, dtype=np.int64)[None, :]
