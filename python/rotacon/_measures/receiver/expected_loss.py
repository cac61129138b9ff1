"""The mean of a receiver's loss for several constellations at once, by quadrature or on common samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..._base.progress import Progress, forwards_only, stages, within
from ..._model.constellation import chances_by_label, in_label_order
from ..case import Case
from ..estimate import Estimate, Goal, Shortfalls
from ..parts import Part, distinct_parts
from .kernels import MAX_LISTED, LossName, in_noise_units
from .quadrature import integrated_loss
from .tally import MAX_SECONDS, REPLICATES, Tallies, Tally, refine, scatter

_Term: TypeAlias = "Tally | Estimate[float]"
_Sum: TypeAlias = "list[tuple[float, _Term]]"


def expected_losses(
    cases: Sequence[Case], loss: LossName, goal: Goal, seed: int, progress: Progress = None
) -> Shortfalls:
    """An entropy is what a capacity lacks of H(X), in bits. Bit errors are counted in each point.

    Losses add over a case's independent parts, so for symbol errors each case must be one part.
    """
    progress, tallies, sums = forwards_only(progress), Tallies(loss, seed), list[_Sum]()
    for (x, channel, n0), case_stage in stages(within(progress, 0, 0.05), cases):
        sums.append(
            [
                (
                    part.copies,
                    integrated(part, n0, loss, goal.tol / x.dim) or tallies.start(part.x, part.channel, n0, stage),
                )
                for part, stage in stages(case_stage, distinct_parts(x, channel))
            ]
        )
    excess = goal.excess(_totals(sums))
    if excess > 1 and (paired := _paired_with_first(cases, sums, tallies)):
        # Pairing costs one more tally, and so must at least halve the variance.
        sums = paired if 2 * goal.excess(_totals(paired)) ** 2 < excess**2 else sums
    if sampled := [term for term in _terms(sums) if isinstance(term, Tally)]:
        refine(sampled, lambda: goal.excess(_totals(sums)), MAX_SECONDS * len(cases), within(progress, 0.05, 1))
    return _totals(sums)


def integrated(part: Part, n0: float, loss: LossName, tol: float) -> Estimate[float] | None:
    if loss not in ("symbol entropy", "bit entropy") or part.x.dim > 2 or part.x.size > MAX_LISTED:
        return None
    found = integrated_loss(
        in_noise_units(in_label_order(part.x), n0), chances_by_label(part.x), part.channel, loss, tol
    )
    # A loss too small for the rule's range is left to importance sampling.
    return found if found is not None and found.stderr < 0.01 * found.value else None


def _paired_with_first(cases: Sequence[Case], sums: list[_Sum], tallies: Tallies) -> list[_Sum] | None:
    """Where the first case fell into parts and others did not, it shares no samples with them. Sampled whole as
    well, its known error takes from theirs what they have in common."""
    first, shape = cases[0], (cases[0].x.size, cases[0].x.dim)
    is_whole = [len(own) == 1 and own[0][0] == 1 and isinstance(own[0][1], Tally) for own in sums]
    pairs = [whole and (case.x.size, case.x.dim) == shape for case, whole in zip(cases, is_whole, strict=True)]
    if is_whole[0] or not any(pairs):
        return None
    correction: _Sum = [*sums[0], (-1, tallies.start(*first))]
    return [own + correction if is_paired else own for own, is_paired in zip(sums, pairs, strict=True)]


def _terms(sums: list[_Sum]) -> list[_Term]:
    return list({id(term): term for own in sums for _, term in own}.values())


def _totals(sums: list[_Sum]) -> Shortfalls:
    terms = _terms(sums)
    weights = np.array([[sum(weight for weight, own in each if own is term) for term in terms] for each in sums], float)
    means = np.array([term.means[0] if isinstance(term, Tally) else np.full(REPLICATES, term.value) for term in terms])
    values = np.array([term.means.mean() if isinstance(term, Tally) else term.value for term in terms])
    own = np.diag([term.floor if isinstance(term, Tally) else term.stderr for term in terms])
    seconds = sum(term.length * term.seconds_per_step for term in terms if isinstance(term, Tally))
    return Shortfalls(weights @ values, weights @ np.hstack([scatter(means), own]), seconds)
