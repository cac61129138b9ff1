"""The one place that picks how a constellation is summed: by pairs, by distinct differences or by orbits.

Costs are rough seconds on one core. They only choose routes and refuse hopeless work; no result depends on a clock.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import _core
from ._channels import Channel, fade_width, gains_of
from ._checks import MAX_ARRAY_SIZE, Floats, Integers
from ._structure import Table, cartesian, factors_of, family_symmetries, has_symmetries, negation, table_of

_PER_COORDINATE = 1e-10  # One coordinate of one term.
_PER_HASHED_PAIR = 3e-8
_PER_ORBIT_COORDINATE = 8e-9
_NEGLIGIBLE = 1e-4  # Looking for structure in Python takes about this long.
MAX_PASS_SECONDS = 300.0
MAX_SECONDS = 40_000.0
SNR_LIMIT = 1e200  # Beyond this and its reciprocal no rate changes.


class TooLargeError(ValueError):
    """Work that would not finish."""


class Route(NamedTuple):
    """A constellation's differences, in units of `Routes.unit`, and what they cost."""

    kind: str
    differences: _core.Differences
    terms: float
    dim: int
    repeats: float  # The part of S - 1 that comes from repeated points, if the sum leaves it out.

    @staticmethod
    def over(tables: Sequence[Table], group: Integers | None = None) -> Route:
        order = 2 if group is None else len(group)
        differences = _core.Differences.of_tables(tables, negation(len(tables)) if group is None else group)
        terms = min(math.prod(len(table.weights) for table in tables), 10**300) / order
        repeats = math.prod(float(table.weights[len(table.weights) // 2]) for table in tables) - 1
        dim = sum(table.differences.shape[1] for table in tables)
        return Route("orbits" if order > 2 else "differences", differences, terms, dim, repeats)

    def seconds(self, uses: float) -> float:
        making = {"pairs": 0.0, "differences": 3 * _PER_COORDINATE, "orbits": _PER_ORBIT_COORDINATE}[self.kind]
        return self.terms * self.dim * (making + uses * _PER_COORDINATE)

    def affords(self, uses: float, limit: float = MAX_SECONDS) -> bool:
        return self.seconds(1) <= MAX_PASS_SECONDS and self.seconds(uses) <= limit

    def require(self, uses: float, advice: str, limit: float = MAX_SECONDS) -> None:
        if not self.affords(uses, limit):
            times = f" about {uses:.3g} times over" if uses > 1 else ""
            raise TooLargeError(f"too large: this would sum {self.terms:.3g} {self.kind}{times}; {advice}")


class Routes:
    """The ways to sum one unrotated product of point lists. Each is built when first needed, and kept."""

    def __init__(self, factors: Sequence[Floats], energy: float) -> None:
        # A power of two brings extreme scales into the fast kernels' range without rounding anything.
        self.unit = 1.0 if 1e-4 < energy < 1e8 or not energy else 2.0 ** round(math.log2(energy) / 2)
        self._factors = factors if self.unit == 1 else [factor / self.unit for factor in factors]
        self._size, self._dim = 1, 0
        for factor in factors:
            self._size *= len(factor)
            self._dim += factor.shape[1]
        self._pair_count = min(self._size * (self._size - 1) // 2, 10**300)
        self._built: dict[Hashable, Route] = {}

    def kernel_snr(self, n0: Floats) -> Floats:
        """c = 1 / (4 N0) in these routes' units."""
        with np.errstate(over="ignore"):
            return np.clip(self.unit / n0 * (self.unit / 4), 1 / SNR_LIMIT, SNR_LIMIT)

    def cheapest(self, uses: float, on_family: Channel | None = None) -> Route:
        """The route for `uses` evaluations. Give the channel if every rotation is of the built-in family."""
        by_pairs = self._pair_count * self._dim * _PER_COORDINATE * uses
        if len(self._factors) == 1 and by_pairs < _NEGLIGIBLE:
            return self._pairs
        hashing = sum(len(part) ** 2 / 2 for part in self._parts) * _PER_HASHED_PAIR
        if hashing > min(max(by_pairs, 0.01 * (len(self._parts) > 1)), MAX_PASS_SECONDS) or self._tables is None:
            return self._pairs
        plain = self._differences
        if on_family is None or plain.seconds(uses) < 3 * _NEGLIGIBLE or (kinds := self._kinds(on_family)) is None:
            return plain
        key = (kinds, fade_width(on_family))
        if key not in self._built:
            self._built[key] = Route.over(self._tables, family_symmetries(*key))
        return min(plain, self._built[key], key=lambda route: route.seconds(uses))

    def factor_by_factor(self) -> Route | None:
        """The route that sampling walks, if this is a product of factors that are small enough."""
        hashing = max(len(part) for part in self._parts) ** 2 / 2 * _PER_HASHED_PAIR
        if len(self._parts) == 1 or hashing > MAX_PASS_SECONDS or self._tables is None:
            return None
        return Route.over(self._tables)

    def is_mirrored(self, channel: Channel) -> bool:
        """Whether the built-in family provably has R(t) = R(-t)."""
        kinds = self._kinds(channel)
        return kinds is not None and len(family_symmetries(kinds, fade_width(channel), reversing=True)) > 0

    def _kinds(self, channel: Channel) -> tuple[Hashable, ...] | None:
        """What must match for two axes to be exchanged, if every factor is one axis."""
        if len(self._parts) != self._dim or not has_symmetries(self._dim):
            return None
        levels = [np.sort(part, axis=0).tobytes() for part in self._parts]
        return tuple(zip(levels, gains_of(channel, self._dim).tolist(), strict=True))

    @cached_property
    def _parts(self) -> list[Floats]:
        return [part for factor in self._factors for part in factors_of(factor)]

    @cached_property
    def _tables(self) -> list[Table] | None:
        known: dict[Hashable, Table | None] = {}
        tables = []
        for part in self._parts:
            ordered = np.sort(part, axis=0) if part.shape[1] == 1 else part
            key = (ordered.shape, ordered.tobytes())
            if key not in known:
                known[key] = table_of(ordered, only_if_repeated=len(self._parts) == 1)
            if (table := known[key]) is None:
                return None
            tables.append(table)
        return tables

    @cached_property
    def _differences(self) -> Route:
        tables = list(self._tables or ())
        # The kernel runs along the last table, so a long one keeps its registers full.
        while len(tables) > 1 and len(tables[-1].weights) < 128 and len(tables[-2].weights) <= 64:
            tables[-2:] = [tables[-2].times(tables[-1])]
        return Route.over(tables)

    @property
    def _pairs(self) -> Route:
        if "pairs" not in self._built:
            self._built["pairs"] = self._by_pairs()
        return self._built["pairs"]

    def _by_pairs(self) -> Route:
        if len(self._factors) > 1 and self._size * self._dim > MAX_ARRAY_SIZE // 8:
            raise TooLargeError(
                f"too large: this product has {self._pair_count:.3g} pairs, and one of its factors has too many "
                "distinct differences to tabulate; use smaller factors"
            )
        points = self._factors[0] if len(self._factors) == 1 else cartesian(self._factors)
        return Route("pairs", _core.Differences.of_points(points), self._pair_count, self._dim, 0.0)
