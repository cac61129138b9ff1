"""Further ways to sample a loss, which are tried where the usual one would take long.

Each takes one independent part and its tally so far. It gives the terms that replace the tally, or `None` if it does
not suit the part or would take more than so many seconds to start.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._model.channels import Fading
from ..._model.channels.fading import with_erasure
from .. import costs
from ..case import Case
from ..estimate import Estimate
from ..sampling.fades import fade_sampler
from .kernels import LossName, Posterior
from .pair_tables import MAX_POINTS, SurvivingPairs
from .quadrature import ENTROPIES, integrated_loss
from .samples import NaturalSource, OftenErasedSource, Source, TableSource, overlap_source, relative_roots
from .tally import FIRST_LENGTH, REPLICATES, Tally, extend
from .terms import Integral, Term

_LEAST_COMMON_LOSS = 0.02  # The first samples then meet a hundred errors or more, and their scatter can be trusted.
_LEAST_LOST = 1e-30  # Where all fades are erased more rarely, the odds against that could overflow.
_PASSES = 2  # Over all pairs and listed draws: for their total, and for the first batch.
_LINE_TOL = 2e-5  # In bits. It gives the integral the budget of a tight tolerance, should it have to be made finer.


class SampledPart(NamedTuple):
    case: Case
    loss: LossName
    seed: int
    tally: Tally

    @property
    def erasing_law(self) -> Fading | None:
        x, channel, _ = self.case
        law = channel.for_one_point(x.dim).fade_law
        return law if law is not None and _all_erased(law, x.dim) >= _LEAST_LOST else None


Method: TypeAlias = Callable[[SampledPart, float], list[Term] | None]


def as_they_happen(part: SampledPart, seconds: float) -> list[Term] | None:
    """Where an error leaves many points in doubt, drawing the confused pairs dwells too long on it."""
    if part.tally.is_natural or part.tally.means.mean() < _LEAST_COMMON_LOSS:
        return None
    x, channel, _ = part.case
    posterior = Posterior(*part.case, part.loss)
    source = NaturalSource(x.size, x.dim, channel, REPLICATES, part.seed, posterior.chances)
    return [Term(1, _started(posterior, source))]


def among_confusions(part: SampledPart, seconds: float) -> list[Term] | None:
    """On a channel that lists its draws, a pass over all pairs and draws may be worth it only for a fine result."""
    x, channel, _ = part.case
    listing = fade_sampler(channel, x.dim).listing
    if listing is None or part.tally.is_of_overlaps or x.size > MAX_POINTS:
        return None
    if _PASSES * costs.listed_confusions(x.size, x.dim, listing.draws) > seconds:
        return None
    posterior = Posterior(*part.case, part.loss, as_list=True)
    source = overlap_source(posterior.points, posterior.chances, channel, REPLICATES, part.seed, None)
    return [Term(1, _started(posterior, source))]


def with_more_erasures(part: SampledPart, seconds: float) -> list[Term] | None:
    """For a loss that comes from several fades being erased at once."""
    if (law := part.erasing_law) is None:
        return None
    posterior = Posterior(*part.case, part.loss)
    blind = _blind_term(posterior, law)
    assert isinstance(blind.loss, Integral)
    if part.tally.means.mean() - blind.weight * blind.loss.estimate.value < _LEAST_COMMON_LOSS:
        return None
    source = OftenErasedSource(posterior.size, posterior.dim, law, REPLICATES, part.seed, posterior.chances)
    return [Term(1, _started(posterior, source)), blind]


def among_survivors(part: SampledPart, seconds: float) -> list[Term] | None:
    """Near the ceiling that erasures set, the draws with few survivors carry most of the loss and little of its slope.

    With no survivor the loss is known, and with one it is an integral on a line. Confused pairs sample the rest.
    """
    x = part.case.x
    if (law := part.erasing_law) is None or not 1 < x.size <= MAX_POINTS:
        return None
    seconds -= costs.surviving_pairs(x.size, x.dim // law.block)
    if seconds < 0:
        return None
    posterior = Posterior(*part.case, part.loss, as_list=True)
    lines = _line_terms(posterior, law, part.loss) if _line_seconds(posterior, law, part.loss) < seconds else []
    table = SurvivingPairs(posterior.points, relative_roots(posterior.chances), law, 2 if lines else 1)
    source = TableSource(posterior.points, table, REPLICATES, part.seed)
    return [Term(1, _started(posterior, source)), _blind_term(posterior, law), *lines]


METHODS: tuple[Method, ...] = (as_they_happen, with_more_erasures, among_confusions, among_survivors)
"""The quickest to start come first."""


def _started(posterior: Posterior, source: Source) -> Tally:
    tally = Tally(posterior, source)
    extend([tally], FIRST_LENGTH)
    return tally


def _all_erased(law: Fading, dim: int) -> float:
    return float(law.erasure ** (dim // law.block))


def _blind_term(posterior: Posterior, law: Fading) -> Term:
    return Term(_all_erased(law, posterior.dim), Integral(Estimate(posterior.blind_loss(), 0.0), lambda _: None))


def _line_seconds(listed: Posterior, law: Fading, loss: LossName) -> float:
    if law.block > 1 or listed.dim < 2 or loss not in ENTROPIES:
        return math.inf
    return sum(costs.faded_line_integral(listed.size, span) for span in np.ptp(listed.points, axis=0))


def _line_terms(listed: Posterior, law: Fading, loss: LossName) -> list[Term]:
    """For each coordinate, the loss when it alone arrives. There are none if one is past the limits of quadrature."""
    probabilities = None if listed.chances is None else listed.chances[0]
    chance = law.erasure ** (listed.dim - 1) * (1 - law.erasure)
    terms = []
    for coordinates in listed.points.T:
        integrate = partial(integrated_loss, coordinates[:, None].copy(), probabilities, with_erasure(law, 0), loss)
        if (estimate := integrate(_LINE_TOL, is_rough=True)) is None:
            return []
        terms.append(Term(chance, Integral(estimate, integrate)))
    return terms
