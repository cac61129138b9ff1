"""The cutoff rate of products that are too large to enumerate."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, TooLargeError, positive, seed_of
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, forwards_only, report, stages, within
from ..._model.channels import Channel, checked_channel, pair_term_of
from ..._model.constellation import Constellation, Points, as_constellation
from ..._model.structure import DifferenceSet
from ..case import Case
from ..estimate import Estimate, Goal, Shortfalls, rate_from, shaped, total_of, warn_if_short
from ..parts import distinct_parts
from .drawn import DrawnTally
from .particles import ParticleTally
from .probes import MAX_PROBED_DIM, ProbeTally
from .routes import sampling_route
from .sums import CutoffSum, cutoff_ceiling, kept_sum

if TYPE_CHECKING:
    from typing_extensions import Unpack


DEFAULT_TOL = 1e-2
_MAX_SECONDS, _EXACT_SECONDS = 60.0, 0.5
_MAX_BITS = 900
_ROUNDING = 1e-13  # Of a rate whose millions of terms were all summed.
_SPIKY = 4.0  # The mean of u over the coordinates of all differences.


class CutoffTally(Protocol):
    """An estimate of what a cutoff rate lacks of log2 M, which more work improves."""

    @property
    def seconds(self) -> float:
        """The sampling so far, by the cost model."""

    @property
    def doubt(self) -> float:
        """How many times the samples so far it would take for their scatter to be trusted; infinite if none would."""

    def shortfall(self) -> Estimate[float]: ...

    def grow(self, factor: float, progress: Progress) -> None: ...


class ExactShortfall:
    seconds = doubt = 0.0

    def __init__(self, x: Constellation, channel: Channel, n0: float, progress: Progress = None) -> None:
        total = kept_sum(x, channel)
        self._value = cutoff_ceiling(x) - total.ceiling + float(total.loss(np.array([n0]), progress)[0])

    def shortfall(self) -> Estimate[float]:
        return Estimate(self._value, 0.0)

    def grow(self, factor: float, progress: Progress) -> None:
        report(progress, 1.0)


class _PartTallies:
    def __init__(self, parts: list[tuple[int, CutoffTally]]) -> None:
        self._parts = parts

    @property
    def seconds(self) -> float:
        return sum(tally.seconds for _, tally in self._parts)

    @property
    def doubt(self) -> float:
        return max(tally.doubt for _, tally in self._parts)

    def shortfall(self) -> Estimate[float]:
        value, stderr = total_of((copies, tally.shortfall()) for copies, tally in self._parts)
        return Estimate(value, max(stderr, 1e-13 * value, 1e-300))

    def grow(self, factor: float, progress: Progress) -> None:
        for (_, tally), stage in stages(progress, self._parts):
            tally.grow(factor, stage)


def required_route(x: Constellation) -> DifferenceSet:
    route = sampling_route(x.factors.structure)
    if route is None:
        raise TooLargeError("too large to sum, and only a product of small factors can be sampled")
    if x.bits > _MAX_BITS or x.dim > 512:
        raise TooLargeError(f"too large to sample: the limits are 512 dimensions and {_MAX_BITS} bits")
    return route


def spikiness(x: Constellation, channel: Channel, n0: float) -> float:
    """Above 1, a typical difference's term depends so strongly on each coordinate that rare ones stand far out."""
    variance = (
        sum(float((own.chances @ (own.points - own.chances @ own.points) ** 2).sum()) for own in x.factors) / x.dim
    )
    return variance * float(channel.rms_gains(x.dim).max()) ** 2 / (2 * _SPIKY * n0)


def _blindness(x: Constellation, channel: Channel, n0: float) -> float:
    """As `ParticleTally` takes it. Two points on each axis have no long differences for the particles to miss."""
    return 1.0 if x.size <= 2**x.dim else max(spikiness(x, channel, n0), 1.0)


def tally_for(x: Constellation, channel: Channel, n0: float, seed: int) -> CutoffTally:
    if not pair_term_of(channel, x.dim).is_exact:
        return DrawnTally(Case(x, channel, n0), seed, _blindness(x, channel, n0))
    route = required_route(x)
    if spikiness(x, channel, n0) <= 1:
        return ParticleTally(x, route, channel, n0, seed)
    parts: list[tuple[int, CutoffTally]] = []
    for index, (own, seen, copies, _) in enumerate(distinct_parts(x, channel)):
        if sampling_route(own.factors.structure) is None or CutoffSum(own, seen, 1).affords(1, _EXACT_SECONDS):
            parts.append((copies, ExactShortfall(own, seen, n0)))
        elif own.dim <= MAX_PROBED_DIM:
            parts.append((copies, ProbeTally(own, required_route(own), seen, n0, seed + index)))
        else:
            blindness = _blindness(own, seen, n0)
            parts.append((copies, ParticleTally(own, required_route(own), seen, n0, seed + index, blindness)))
    return _PartTallies(parts)


def refined(tallies: Sequence[CutoffTally], goal: Goal, progress: Progress = None) -> Shortfalls:
    """Grows the tallies until `goal` is met and their errors can be trusted, or else warns that they cannot."""
    progress = forwards_only(progress)
    while True:
        spent = sum(tally.seconds for tally in tallies)
        found, doubt = (
            Shortfalls.independent([tally.shortfall() for tally in tallies], spent),
            max(t.doubt for t in tallies),
        )
        if not spent:
            return found
        needed = min(goal.excess(found), 1e9) ** 2
        # A goal that is far out of reach gets a short try, not the whole allowance.
        allowed = _MAX_SECONDS * len(tallies) / (1 if needed * spent < 4 * _MAX_SECONDS else 8)
        needed = max(needed, min(doubt, _MAX_SECONDS / 4 / spent) if math.isfinite(doubt) else 0)
        if needed <= 1 or 1.1 * spent > allowed:
            break
        total = min(1.2 * needed, allowed / spent)
        factor = min(total, 4)
        for tally, stage in stages(within(progress, 0.99 / total, 0.99 * factor / total), tallies):
            tally.grow(factor, stage)
    if doubt > 1:
        message = "rare differences carry this cutoff rate and may have been missed, so its error may be too small"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return found


def sampled_cutoff(
    x: Constellation, channel: Channel, n0: float, tol: float, seed: int, progress: Progress = None
) -> Estimate[float]:
    if sampling_route(x.factors.structure) is None and pair_term_of(channel, x.dim).is_exact:
        return Estimate(kept_sum(x, channel).one_rate(n0, progress), 0.0)
    found = refined([tally_for(x, channel, n0, seed)], Goal(tol), progress).one(0)
    rate, stderr = rate_from(found, cutoff_ceiling(x))
    return Estimate(rate, max(stderr, _ROUNDING * x.bits))


@overload
def estimate_cutoff_rate(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def estimate_cutoff_rate(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
def estimate_cutoff_rate(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """The cutoff rate of a product of any size under any rotation, to the standard error `tol` in bits.

    It warns, and returns the error that it did reach, if `tol` would take more than about a minute of one core.
    It also warns where the error itself cannot be trusted, as at high SNR in over 32 coupled dimensions.
    A constellation that is no product is summed exactly, with `stderr` 0.

    >>> from rotacon import qam, rotation
    >>> rate = estimate_cutoff_rate(qam(4, dim=32).rotate(rotation(32, 1.4)), ebn0_db=6, rng=1)
    >>> round(rate.value, 1), rate.stderr < 0.01
    (29.0, True)
    """
    x, noise, tol, seed = as_constellation(x), Noise.given(ebn0_db, snr_db, n0), positive("tol", tol), seed_of(rng)
    channel = checked_channel(channel, x.dim)
    estimates = [
        sampled_cutoff(x, channel, level, tol, seed, stage)
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)
