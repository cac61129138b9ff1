"""The exact cutoff sum of a constellation on a channel, part by part. The rate is its ceiling less each loss."""

from __future__ import annotations

import copy
import math
import warnings
import weakref
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, Integers
from ..._base.progress import Progress, report, stages, within
from ..._model.channels import Channel, PairTerm, pair_term_of
from ..._model.constellation import Constellation
from ..._model.rotations import Family, builtin_family
from ..._model.structure import DifferenceSet
from ..._model.symmetries import has_symmetries
from .. import costs
from ..parts import Part, distinct_parts
from .routes import MAX_SECONDS, SNR_LIMIT, affords, cheapest_route, kernel_snr, require_affordable

USE_THE_ESTIMATOR = "estimate_cutoff_rate samples a product of any size, and best_angle falls back on it"
_ASK_FOR_LESS = "ask for fewer points, angles or SNRs (estimate_cutoff_rate samples only products)"
_MATRIX_NUMBERS_AT_ONCE = 2**21  # The entries of the rotations that one call of the kernel is given: 16 MiB.
_LENGTH_BINS = 48  # More bins would tighten the bound on a scan's nodes, and make it slower to work out.
# What is spent on every draw of a channel that lists many: if a standard error could be given instead, and if not.
_LISTING_SECONDS = 1.0
PATIENT_LISTING_SECONDS = 30.0
_LN2 = math.log(2)
_SEARCH_SHARE = 0.5  # Of the progress, if differences are searched for.
_MAX_SIZE_WITHOUT_SYMMETRIES = 16  # With so few points, orbits have too little to save to be worth the check.
_SURELY_AFFORDABLE_TERMS = 1e6  # Far below every limit, so a small call need not work out its cost.
_MAX_FOLDED_ANGLE = 7  # Just over a full turn. Taking many periods off an angle would multiply the rounding of pi.
_ANGLE_STEPS_PER_RADIAN = 2.0**47  # Folded angles that agree to one step, or 7e-15, differ only by rounding.


def cutoff_ceiling(x: Constellation) -> float:
    """The cutoff rate of distinct points without noise: -log2 of the sum of their probabilities squared."""
    if not x.factors.is_shaped:
        return x.bits
    return 0.0 - sum(math.log2(factor.chances @ factor.chances) for factor in x.factors)


def warn_unless_exact(channel: Channel, term: PairTerm, stacklevel: int = 3) -> None:
    """Warns if the pair term is sampled, for a call whose result has no room for a standard error."""
    if not term.is_exact:
        message = (
            f"on {channel.in_words} this cutoff rate is a mean over {term.draws} fixed draws of the fades, and not "
            "exact; estimate_cutoff_rate gives it with its standard error"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel)


def affordable_term(channel: Channel, route: DifferenceSet, uses: float, seconds: float) -> PairTerm:
    """The pair term: over every draw of a channel that lists them, if `uses` sums of that take at most `seconds`."""
    term = pair_term_of(channel, route.dim)
    if term.is_exact or term.listing is None:
        return term
    is_affordable = costs.sums(route, uses * costs.tabulated_effort(term.listing.draws).one_sum) <= seconds
    return term.over_all_draws if is_affordable else term


def peak_width(route: DifferenceSet, term: PairTerm, c: Floats) -> Floats:
    """How far from the real axis the sum is analytic in the angle, in radians: no peak of it is narrower."""
    reach = route.kernel.reach * term.strongest_gain**2
    return np.asarray(np.arcsinh(1 / np.sqrt(np.maximum(c * reach, 1e-12))))


class DistinctAngles(NamedTuple):
    angles: Floats
    rows: Integers | slice
    """Indexes values at `angles` to give those at the angles that were asked for."""


class PartSum:
    """The sum of one independent part, with its route.

    It must not hold the constellation: `kept_sum` would then keep that alive.
    """

    def __init__(self, part: Part, uses: float, listing_seconds: float, progress: Progress = None) -> None:
        x, self.channel, self.copies, generator = part
        self.structure = x.factors.structure
        self.matrix = x.rotation
        self.dim = x.dim
        self.family = None if generator is None else Family(generator)
        on_family = (
            (self.family is None or self.family.is_builtin)
            and self.structure.size > _MAX_SIZE_WITHOUT_SYMMETRIES
            and has_symmetries(x.dim)
            and builtin_family(x.dim).contains(self.matrix)
        )
        work = uses * pair_term_of(self.channel, self.dim).work
        self.route = cheapest_route(self.structure, work, self.channel if on_family else None, progress)
        self.term = affordable_term(self.channel, self.route, uses, listing_seconds)

    def over(self, route: DifferenceSet, *, is_mirrored: bool) -> PartSum:
        """The sum over some of the differences alone, which `matrix` has turned already."""
        partial_sum = copy.copy(self)
        for cached in ("cell_seconds", "length_weights"):
            vars(partial_sum).pop(cached, None)
        partial_sum.route = route
        partial_sum.matrix = None
        partial_sum.is_mirrored = is_mirrored
        return partial_sum

    @cached_property
    def cell_seconds(self) -> float:
        """What one more angle at one SNR costs."""
        effort = costs.term_effort(self.term).further_cell
        return effort * (costs.sums(self.route, 1) - costs.sums(self.route, 0)) + costs.PER_CELL

    @property
    def reach(self) -> float:
        """No difference has a larger squared length after the channel's fixed gains."""
        return float(self.route.kernel.reach * self.term.strongest_gain**2)

    @cached_property
    def length_weights(self) -> Floats:
        """The weight in S of the differences in each of some equal bins of length, up to the reach."""
        return self.route.kernel.length_weights(_LENGTH_BINS) / (1 + self.route.repeats)

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether the sum is provably even in t."""
        is_plain = self.family is not None and self.family.is_builtin and self.matrix is None
        return self.dim == 1 or (is_plain and self.structure.is_mirrored(self.channel))

    @property
    def images(self) -> int:
        """How many angles of a half turn share each value, for a periodic family."""
        assert self.family is not None
        return round(math.pi / self.family.span(self.channel)) * (2 if self.is_mirrored else 1)

    def distinct_angles(self, t: Floats, snrs: int) -> DistinctAngles:
        """Drops the angles that a symmetry makes equal to another, if that pays for a table with so many SNRs."""
        period = None if self.family is None else self.family.period(self.channel)
        if period is None or costs.sums(self.route, len(t) * snrs) < costs.WORTH_FOLDING:
            return DistinctAngles(t, slice(None))
        if len(t) < 2 or np.abs(t).max() > _MAX_FOLDED_ANGLE:
            return DistinctAngles(t, slice(None))
        folded = t - period * np.round(t / period)
        if self.is_mirrored:
            folded = np.abs(folded)
        steps = np.round(folded * _ANGLE_STEPS_PER_RADIAN)
        _, firsts, rows = np.unique(steps, return_index=True, return_inverse=True)
        return DistinctAngles(folded[firsts], rows)

    def loss(self, sums: Floats) -> Floats:
        """log2 S times the part's copies, from values of S - 1, which it overwrites."""
        return np.multiply(np.log1p(sums, out=sums), self.copies / _LN2, out=sums)

    def sums(self, t: Floats, c: Floats, progress: Progress, slack: float = 0.0, single: bool = False) -> Floats:
        """S - 1 as a table of angles by SNRs, with repeated points counted as one. Without a family, give one angle.

        With `slack` it is a lower bound for all angles within that distance of each. `single` allows float32.
        """
        grid = partial(self.route.kernel.grid, self.matrix, self.term.kernel, c)
        if self.family is None:
            sums = grid(progress, single=single)
        elif self.family.is_circular:
            sums = grid(progress, self.family.generator, np.ascontiguousarray(t), slack, single)
        else:
            # The kernel cannot make these rotations from their angles, so it is given the matrices.
            batches = np.array_split(t, 1 + len(t) * self.dim**2 // _MATRIX_NUMBERS_AT_ONCE)
            slack = slack * self.family.speed
            sums = np.concatenate(
                [
                    grid(stage, self.family.at(batch).reshape(-1, self.dim**2), None, slack, single)
                    for batch, stage in stages(progress, batches)
                ]
            )
        sums /= 1 + self.route.repeats
        return sums.reshape(len(t), len(c))


class CutoffSum:
    """The sum of `x`, or of its rotations by `family`, to be evaluated about `uses` times.

    Setting it up can take a search for repeated differences. That takes the start of `progress`, and
    `after_search` gives the rest.
    """

    def __init__(
        self,
        x: Constellation,
        channel: Channel,
        uses: float,
        family: Family | None = None,
        progress: Progress = None,
        *,
        listing_seconds: float = _LISTING_SECONDS,
    ) -> None:
        generator = None if family is None else family.generator
        parts = distinct_parts(x, channel, generator)
        self._searched = 0.0

        def searching(index: int, done: float) -> None:
            self._searched = max(self._searched, _SEARCH_SHARE * (index + done) / len(parts))
            report(progress, self._searched)

        self.parts = [
            PartSum(part, uses, listing_seconds, None if progress is None else partial(searching, index))
            for index, part in enumerate(parts)
        ]
        self.ceiling = float(cutoff_ceiling(x))
        for part in self.parts:
            self.ceiling -= part.copies * math.log2(1 + part.route.repeats)
        self._family = family
        self.channel = channel
        self.is_exact = self.parts[0].term.is_exact

    def after_search(self, progress: Progress) -> Progress:
        return within(progress, self._searched, 1)

    def affords(self, uses: float, limit: float = MAX_SECONDS) -> bool:
        return all(affords(part.route, self._effort(part, uses), limit) for part in self.parts)

    def require(self, uses: float, advice: str = USE_THE_ESTIMATOR) -> None:
        """Refuses, with `advice`, if so many evaluations are past the work limits."""
        for part in self.parts:
            if part.route.terms * uses < _SURELY_AFFORDABLE_TERMS:
                continue
            # The estimator is no help with points that can only be summed by pairs.
            is_useless = advice == USE_THE_ESTIMATOR and part.route.kind == "pairs"
            require_affordable(part.route, self._effort(part, uses), _ASK_FOR_LESS if is_useless else advice)

    @staticmethod
    def _effort(part: PartSum, uses: float) -> float:
        """How many sums under Rayleigh fading take as long as `uses` on this channel."""
        effort = costs.term_effort(part.term)
        return uses * (effort.one_sum if uses == 1 else effort.many_sums)

    def one_rate(self, n0: float, progress: Progress = None) -> float:
        """The ceiling less `loss(n0)`, in plain floats: a small call spends longer in NumPy than in the sum."""
        rate = self.ceiling
        for part in self.parts:
            unit = part.structure.unit
            c = min(max(unit / n0 * unit / 4, 1 / SNR_LIMIT), SNR_LIMIT)
            total = part.route.kernel.sum(part.matrix, part.term.kernel, c, progress)
            rate -= math.log1p(total / (1 + part.route.repeats)) * (part.copies / _LN2)
        return max(rate, 0.0)

    def loss(self, n0: Floats, progress: Progress = None) -> Floats:
        """The ceiling less the rate, in bits, for each noise level."""
        total = np.zeros(len(n0))
        for part, stage in stages(progress, self.parts):
            total += part.loss(part.sums(np.zeros(1), kernel_snr(part.structure, n0), stage))[0]
        return total

    def loss_along(self, t: Floats, n0: Floats, slack: float = 0.0, progress: Progress = None) -> Floats:
        """The loss by angle and SNR. With `slack`, a lower bound for all angles within that distance of each."""
        total = np.zeros((len(t), len(n0)))
        for part, stage in stages(progress, self.parts):
            total += part.loss(part.sums(t, kernel_snr(part.structure, n0), stage, slack))
        return total

    def widths(self, n0: Floats) -> Floats:
        """For each SNR, the narrowest feature that the loss can have along the family."""
        assert self._family is not None
        widths = [peak_width(part.route, part.term, kernel_snr(part.structure, n0)) for part in self.parts]
        return np.asarray(np.min(widths, axis=0) / max(self._family.speed, 1e-300))

    def period(self) -> float | None:
        assert self._family is not None
        return self._family.period(self.channel)

    def is_mirrored(self) -> bool:
        """Whether the loss is provably even in t."""
        return all(part.is_mirrored for part in self.parts)


def single_sum(x: Constellation, channel: Channel, listing_seconds: float = _LISTING_SECONDS) -> CutoffSum:
    """The sum for one evaluation. It refuses one that is too large."""
    total = CutoffSum(x, channel, 1, listing_seconds=listing_seconds)
    total.require(1)
    return total


# Keyed by the constellation's identity, because its hash takes longer than a small sum.
_KEPT: dict[int, tuple[CutoffSum, weakref.ref[Constellation]]] = {}


def kept_sum(x: Constellation, channel: Channel) -> CutoffSum:
    """As `single_sum`, but kept while `x` lives. A loop over SNRs then pays for the set-up once."""
    key = id(x)
    entry = _KEPT.get(key)
    if entry is not None:
        kept = entry[0]
        if kept.channel is channel or kept.channel == channel:
            return kept
    total = single_sum(x, channel)
    # The weak reference removes the entry when `x` dies, before its identity can be used again.
    _KEPT[key] = total, weakref.ref(x, partial(_KEPT.pop, key))
    return total
