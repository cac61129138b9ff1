"""The mean of a receiver's loss for several constellations at once, by quadrature or on common samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._base.progress import Progress, forwards_only, stages, within
from ..._model.channels import Channel
from ..._model.constellation import Constellation, in_label_order
from ..estimate import Estimate, Goal, Shortfalls
from ..parts import distinct_parts
from .quadrature import integrated_loss
from .samples import in_noise_units, require_listable
from .tally import FIRST_LENGTH, REPLICATES, Tally

_MAX_SECONDS = 120.0


class Case(NamedTuple):
    x: Constellation
    channel: Channel
    n0: float


_Term: TypeAlias = "Tally | Estimate[float]"
_Sum: TypeAlias = "list[tuple[float, _Term]]"


def expected_losses(cases: Sequence[Case], loss: str, goal: Goal, seed: int, progress: Progress = None) -> Shortfalls:
    """`loss` is "cm" or "bicm" (bits short of log2 M), "ser", or "ber" (wrong bits in a point).

    Losses add over a case's independent parts, so for "ser" each case must be one part.
    """
    progress = forwards_only(progress)
    sums: list[_Sum] = []
    for case, stage in stages(within(progress, 0, 0.05), cases):
        parts = stages(stage, distinct_parts(case.x, case.channel))
        sums.append(
            [
                (part.copies, _term(Case(part.x, part.channel, case.n0), loss, goal.tol / case.x.dim, seed))
                for part, _ in parts
            ]
        )
    found = _totals(sums)
    if goal.excess(found) > 1 and (paired := _paired_with_first(cases, sums, loss, seed)):
        # Pairing costs one more tally, and so must at least halve the variance.
        sums = paired if 2 * goal.excess(_totals(paired)) ** 2 < goal.excess(found) ** 2 else sums
    return _refined(sums, goal, within(progress, 0.05, 1))


def _term(case: Case, loss: str, tol: float, seed: int) -> _Term:
    require_listable(case.x)
    if loss in ("cm", "bicm") and case.x.dim <= 2:
        integrated = integrated_loss(in_noise_units(in_label_order(case.x), case.n0), case.channel, loss, tol)
        # A loss too small for the rule's range is left to importance sampling.
        if integrated is not None and integrated.stderr < 0.01 * integrated.value:
            return integrated
    return Tally(*case, loss, seed)


def _paired_with_first(cases: Sequence[Case], sums: list[_Sum], loss: str, seed: int) -> list[_Sum] | None:
    """Where the first case fell into parts and others did not, it shares no samples with them. Sampled whole as
    well, its known error takes from theirs what they have in common."""
    first, shape = cases[0], (cases[0].x.size, cases[0].x.dim)
    is_whole = [len(own) == 1 and own[0][0] == 1 and isinstance(own[0][1], Tally) for own in sums]
    pairs = [whole and (case.x.size, case.x.dim) == shape for case, whole in zip(cases, is_whole, strict=True)]
    if is_whole[0] or not any(pairs):
        return None
    correction: _Sum = [*sums[0], (-1, Tally(*first, loss, seed))]
    return [own + correction if is_paired else own for own, is_paired in zip(sums, pairs, strict=True)]


def _terms(sums: list[_Sum]) -> list[_Term]:
    return list({id(term): term for own in sums for _, term in own}.values())


def _totals(sums: list[_Sum]) -> Shortfalls:
    terms = _terms(sums)
    weights = np.array([[sum(weight for weight, own in each if own is term) for term in terms] for each in sums], float)
    means = np.array([term.means if isinstance(term, Tally) else np.full(REPLICATES, term.value) for term in terms])
    values = np.array([term.means.mean() if isinstance(term, Tally) else term.value for term in terms])
    # The spread is itself estimated, which the smaller divisor allows for.
    spread = (means - values[:, None]) / math.sqrt((REPLICATES - 1) * (REPLICATES - 2))
    own = np.diag([term.unseen if isinstance(term, Tally) else term.stderr for term in terms])
    seconds = sum(term.length * term.seconds_per_step for term in terms if isinstance(term, Tally))
    return Shortfalls(weights @ values, weights @ np.hstack([spread, own]), seconds)


def _refined(sums: list[_Sum], goal: Goal, progress: Progress) -> Shortfalls:
    tallies = [term for term in _terms(sums) if isinstance(term, Tally)]
    while True:
        found = _totals(sums)
        if not tallies or (excess := goal.excess(found)) <= 1:
            return found
        length = tallies[0].length
        max_length = _MAX_SECONDS * len(sums) * length / found.seconds
        # The error falls no faster than 1 / samples, and a goal out of reach gets only a short try.
        allowed = max_length if length * excess < max_length else max_length / 64
        # Whole quarters of a power of two keep the Sobol points nearly as even as doubling does.
        more = max(1 << length.bit_length() - 3, FIRST_LENGTH)
        if length + more > allowed:
            return found
        expected = 1.01 * min(max(length * min(excess, 1e9) ** 1.5, length + more), allowed)
        for tally, stage in stages(within(progress, length / expected, (length + more) / expected), tallies):
            tally.extend(more, stage)
