"""The one place that picks how a constellation is summed: by pairs, by distinct differences or by orbits."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress
from ..._model.channels import Channel
from ..._model.structure import DifferenceSet, Structure
from .. import costs

MAX_PASS_SECONDS = 300.0  # The limit of one exact sum.
MAX_SECONDS = 40_000.0  # The limit of a scan or an exact search: 11 hours.
SNR_LIMIT = 1e200  # Beyond this and its reciprocal no rate changes.


def affords(route: DifferenceSet, uses: float, limit: float = MAX_SECONDS) -> bool:
    return costs.sums(route, 1) <= MAX_PASS_SECONDS and costs.sums(route, uses) <= limit


def require_affordable(route: DifferenceSet, uses: float, advice: str, limit: float = MAX_SECONDS) -> None:
    if not affords(route, uses, limit):
        times = f" about {uses:.3g} times over" if uses > 1 else ""
        raise TooLargeError(f"too large: this would sum {route.terms:.3g} {route.kind}{times}; {advice}")


def kernel_snr(structure: Structure, n0: Floats) -> Floats:
    """c = 1 / (4 N0) in the structure's units."""
    with np.errstate(over="ignore"):
        return np.clip(structure.unit / n0 * (structure.unit / 4), 1 / SNR_LIMIT, SNR_LIMIT)


def cheapest_route(
    structure: Structure, uses: float, on_family: Channel | None = None, progress: Progress = None
) -> DifferenceSet:
    """The route for `uses` evaluations. Give the channel if every rotation is of the built-in family."""
    by_pairs = structure.pair_count * structure.dim * costs.PER_COORDINATE * uses
    if len(structure.factors) == 1 and by_pairs < costs.STRUCTURE_SEARCH:
        return structure.pairs()
    worth_search = costs.worth_a_search(structure.pair_count, structure.dim)
    if len(structure.parts) == 1 and by_pairs < worth_search:
        return structure.pairs()
    hashing = sum(len(part) ** 2 / 2 for part in structure.parts) * costs.PER_HASHED_PAIR
    if (
        hashing > min(max(by_pairs, 0.01 * (len(structure.parts) > 1)), MAX_PASS_SECONDS)
        or structure.find_tables(progress) is None
    ):
        return structure.pairs()
    plain = structure.distinct()
    if (
        on_family is None
        or costs.sums(plain, uses) < 3 * costs.STRUCTURE_SEARCH
        or (orbits := structure.orbits(on_family)) is None
    ):
        return plain
    return min(plain, orbits, key=lambda route: costs.sums(route, uses))


def sampling_route(structure: Structure) -> DifferenceSet | None:
    """The route that sampling walks, if this is a product of factors that are small enough."""
    hashing = max(len(part) for part in structure.parts) ** 2 / 2 * costs.PER_HASHED_PAIR
    if len(structure.parts) == 1 or hashing > MAX_PASS_SECONDS or structure.tables is None:
        return None
    return DifferenceSet.over(structure.tables)
