"""Picks how a constellation is summed (by pairs, distinct differences or orbits), and refuses hopeless sums."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress
from ..._model.channels import Channel
from ..._model.structure import DifferenceSet, Structure
from .. import costs

MAX_PASS_SECONDS = 300.0  # The limit of one exact sum: 5 minutes of one core, by the table of costs.
MAX_SECONDS = 40_000.0  # The limit of a scan or an exact search: 11 hours.
SNR_LIMIT = 1e200  # For c = 1 / (4 N0). Beyond this and its reciprocal no rate changes.


def affords(route: DifferenceSet, uses: float, limit: float = MAX_SECONDS) -> bool:
    """Whether one sum is within the limit of a pass, and `uses` of them within `limit` seconds."""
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
    """The quickest route for `uses` evaluations, counting the time that it takes to find it.

    Give the channel as `on_family` if every rotation is of the built-in family, whose symmetries may then be used.
    """
    pair_seconds = structure.pair_count * structure.dim * costs.PER_COORDINATE * uses
    if len(structure.factors) == 1 and pair_seconds < costs.STRUCTURE_SEARCH:
        return structure.pairs()
    is_product = len(structure.parts) > 1
    if not is_product and pair_seconds < costs.worth_a_search(structure.pair_count, structure.dim):
        return structure.pairs()

    search_seconds = sum(len(part) ** 2 / 2 for part in structure.parts) * costs.PER_HASHED_PAIR
    allowed_seconds = max(pair_seconds, costs.PRODUCT_SEARCH) if is_product else pair_seconds
    if search_seconds > min(allowed_seconds, MAX_PASS_SECONDS) or structure.find_tables(progress) is None:
        return structure.pairs()

    distinct = structure.distinct()
    if on_family is None or costs.sums(distinct, uses) < 3 * costs.STRUCTURE_SEARCH:
        return distinct
    orbits = structure.orbits(on_family)
    if orbits is None:
        return distinct
    return min(distinct, orbits, key=lambda route: costs.sums(route, uses))


def sampling_route(structure: Structure) -> DifferenceSet | None:
    """The route that sampling walks, if this is a product of factors that are small enough."""
    search_seconds = max(len(part) for part in structure.parts) ** 2 / 2 * costs.PER_HASHED_PAIR
    if len(structure.parts) == 1 or search_seconds > MAX_PASS_SECONDS or structure.tables is None:
        return None
    return DifferenceSet.over(structure.tables)
