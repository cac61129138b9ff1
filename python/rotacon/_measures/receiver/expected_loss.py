"""The mean of a receiver's loss for several constellations at once, by quadrature or on common samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._base.progress import Progress, forwards_only, stages, within
from ..._model.constellation import in_label_order, probabilities_by_label
from ..case import Case
from ..estimate import Estimate, Goal, Shortfalls
from ..parts import Part, distinct_parts
from .kernels import MAX_LISTED, LossName, in_noise_units
from .methods import METHODS, Method, SampledPart
from .quadrature import ENTROPIES, integrated_loss
from .tally import MAX_SECONDS, REPLICATES, Tallies, Tally, growth_for, refine, scatter
from .terms import Integral, PartLoss, Term

_MAX_QUADRATURE_ERROR = 0.01  # Relative. A loss too small to be integrated so well is left to importance sampling.
_WORTH_A_TRIAL = 16  # Other methods are tried if the goal is so many times the first samples away.
_TRIAL_SHARE = 0.25  # Of the forecast: the most that a method may take to start.
_CLEAR_SAVING = 1.5  # A smaller factor between two forecasts could be chance.
_INTEGRALS_SHARE = 0.5  # Of the error allowed. Integrals that take more are made finer, which is cheaper than samples.
_LEAST_SAMPLED_SHARE = 0.5  # Of the same. Where integrals cannot be made finer, samples beyond this would not show.


def expected_losses(
    cases: Sequence[Case], loss: LossName, goal: Goal, seed: int, progress: Progress = None
) -> Shortfalls:
    """An entropy is what the mutual information or the GMI lacks of H(X), in bits. Bit errors are counted per point.

    Losses add over a case's independent parts, so for symbol errors each case must be one part.
    """
    progress = forwards_only(progress)
    tallies = Tallies(loss, seed)
    sums: list[list[Term]] = []
    sampled_parts = []
    for (x, channel, n0), case_stage in stages(within(progress, 0, 0.05), cases):
        terms = []
        for part, stage in stages(case_stage, distinct_parts(x, channel, is_additive=loss != "symbol errors")):
            integrate = partial(integrated, part, n0, loss)
            if (estimate := integrate(goal.tol / x.dim)) is not None:
                terms.append(Term(part.copies, Integral(estimate, integrate)))
            else:
                tally = tallies.start(part.x, part.channel, n0, stage)
                terms.append(Term(part.copies, tally))
                sampled_parts.append(SampledPart(Case(part.x, part.channel, n0), loss, seed, tally))
        sums.append(terms)
    excess = _sampling_excess(sums, goal)
    if excess > 1 and sampled_parts:
        sums = _by_the_quickest_method(sums, sampled_parts, goal)
        excess = _sampling_excess(sums, goal)
    if excess > 1:
        corrected = _with_control_variate(cases, sums, tallies)
        # The control variate costs one more tally, and so must at least halve the variance.
        if corrected is not None and 2 * goal.excess(_totals(corrected)) ** 2 < excess**2:
            sums = corrected
    if sampled := [part_loss for part_loss in _distinct_losses(sums) if isinstance(part_loss, Tally)]:
        refine(sampled, lambda: _sampling_excess(sums, goal), MAX_SECONDS * len(cases), within(progress, 0.05, 1))
    return _totals(sums)


def _by_the_quickest_method(usual: list[list[Term]], parts: list[SampledPart], goal: Goal) -> list[list[Term]]:
    """Tries each method on all parts at once, since rivals that are sampled alike share much of their error."""
    best = usual
    seconds = _seconds_to_reach(usual, goal)
    for method in METHODS:
        if seconds < _WORTH_A_TRIAL * _totals(usual).seconds:
            break
        if (trial := _by_method(usual, parts, method, _TRIAL_SHARE * seconds)) is not None:
            trial_seconds = _seconds_to_reach(trial, goal)
            if _CLEAR_SAVING * trial_seconds < seconds:
                best = trial
                seconds = trial_seconds
    return best


def _seconds_to_reach(sums: list[list[Term]], goal: Goal) -> float:
    """A forecast, from the samples so far."""
    return _totals(sums).seconds * growth_for(_sampling_excess(sums, goal))


def _by_method(
    sums: list[list[Term]], parts: list[SampledPart], method: Method, seconds: float
) -> list[list[Term]] | None:
    """`None` if the method serves no part. It may take so many `seconds` to start."""
    replacements: dict[PartLoss, list[Term]] = {
        part.tally: terms for part in parts if (terms := method(part, seconds / len(parts)))
    }
    if not replacements:
        return None
    return [
        [
            Term(term.weight * weight, loss)
            for term in terms
            for weight, loss in replacements.get(term.loss, [Term(1, term.loss)])
        ]
        for terms in sums
    ]


def _sampling_excess(sums: list[list[Term]], goal: Goal) -> float:
    """As `Goal.excess`, as far as more samples can mend it. Integrals that stand in the way are made finer first."""
    integrals = [loss for loss in _distinct_losses(sums) if isinstance(loss, Integral)]
    while (excess := goal.excess(_totals(sums))) > 1 and integrals:
        # Smaller errors can change what a goal asks, so the integrals' part is told from what doubling them adds.
        doubled = goal.excess(_totals(sums, integral_errors=2))
        share = min(max(((doubled / excess) ** 2 - 1) / 3, 0), 1)  # Of the variance.
        if not excess * math.sqrt(share) > _INTEGRALS_SHARE:
            break
        if not sum(integral.sharpen() for integral in integrals):
            return excess * min(math.sqrt(1 - share) / _LEAST_SAMPLED_SHARE, 1)
    return excess


def integrated(part: Part, n0: float, loss: LossName, tol: float) -> Estimate[float] | None:
    """The part's loss by quadrature; `None` if it must be sampled."""
    if loss not in ENTROPIES or part.x.dim > 2 or part.x.size > MAX_LISTED:
        return None
    points = in_noise_units(in_label_order(part.x), n0)
    estimate = integrated_loss(points, probabilities_by_label(part.x), part.channel, loss, tol)
    if estimate is not None and estimate.stderr < _MAX_QUADRATURE_ERROR * estimate.value:
        return estimate
    return None


def _is_sampled_whole(terms: list[Term]) -> bool:
    return len(terms) == 1 and terms[0].weight == 1 and isinstance(terms[0].loss, Tally)


def _with_control_variate(cases: Sequence[Case], sums: list[list[Term]], tallies: Tallies) -> list[list[Term]] | None:
    """The sums with the first case as a control variate; `None` if it can serve none of the others.

    A first case that was split into parts shares no samples with cases that were not. If it is sampled whole as well,
    the difference of its two estimates cancels the sampling error that it has in common with them.
    """
    first = cases[0]
    can_pair = [
        _is_sampled_whole(terms) and case.x.size == first.x.size and case.x.dim == first.x.dim
        for case, terms in zip(cases, sums, strict=True)
    ]
    if _is_sampled_whole(sums[0]) or not any(can_pair):
        return None
    correction = [*sums[0], Term(-1, tallies.start(*first))]
    return [terms + correction if is_paired else terms for terms, is_paired in zip(sums, can_pair, strict=True)]


def _distinct_losses(sums: list[list[Term]]) -> list[PartLoss]:
    return list({id(term.loss): term.loss for terms in sums for term in terms}.values())


def _totals(sums: list[list[Term]], *, integral_errors: float = 1) -> Shortfalls:
    """The sources of error are the replicates, which all tallies share, and what each part's loss has alone.

    `integral_errors` multiplies the errors of quadrature.
    """
    losses = _distinct_losses(sums)
    weights = np.array(
        [[sum(term.weight for term in terms if term.loss is loss) for loss in losses] for terms in sums], float
    )
    values = np.array([loss.means.mean() if isinstance(loss, Tally) else loss.estimate.value for loss in losses])
    means = np.array([loss.means[0] if isinstance(loss, Tally) else np.zeros(REPLICATES) for loss in losses])
    unshared_errors = np.diag([loss.floor if isinstance(loss, Tally) else loss.estimate.stderr for loss in losses])
    unshared_errors *= [1 if isinstance(loss, Tally) else integral_errors for loss in losses]
    seconds = sum(loss.length * loss.seconds_per_step for loss in losses if isinstance(loss, Tally))
    return Shortfalls(weights @ values, weights @ np.hstack([scatter(means), unshared_errors]), seconds)
