"""The cutoff rate with a standard error, for products too large to sum and channels known only by their draws.

This module picks a sampler for each part, and decides when it has run long enough.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, TooLargeError, positive, seed_of
from ..._base.docstrings import with_shared_parameters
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


DEFAULT_TOL = 1e-2  # Bits of standard error.
_MAX_SECONDS = 60.0  # The work limit of one estimate, by the table of costs.
_EXACT_SECONDS = 0.5  # At high SNR, a part that can be summed in this time is not sampled.
_MAX_WORK_FOR_PARTICLES = 256  # Of a pair's term. With more, it is quicker to sample the fades too.
_MAX_BITS = 900  # S can be as large as M, and float64 ends at 2^1024.
_MAX_DIM = 512  # The work of one run of the particles grows as the cube of the dimension.
_ROUNDING = 1e-13  # The relative error of a rate whose millions of terms were all summed.
_SPIKY = 4.0  # The mean of c d_i^2 over all differences and coordinates, above which rare differences carry the sum.
_MAX_GROWTH = 4  # Of the samples in one round, after which the need for more is judged again.


class CutoffTally(Protocol):
    """An estimate of what a cutoff rate lacks of its ceiling, which more work improves."""

    @property
    def seconds(self) -> float:
        """The sampling so far, by the cost model."""

    @property
    def doubt(self) -> float:
        """How many times the samples so far it would take for their scatter to be trusted; infinite if none would."""

    def shortfall(self) -> Estimate[float]:
        """log2 S in bits, from the samples so far."""

    def grow(self, factor: float, progress: Progress) -> None:
        """Samples on, to about `factor` times the samples so far."""


class ExactShortfall:
    """A `CutoffTally` that is summed exactly, and so has no need to grow."""

    seconds = 0.0
    doubt = 0.0

    def __init__(self, x: Constellation, channel: Channel, n0: float, progress: Progress = None) -> None:
        total = kept_sum(x, channel)
        self._value = cutoff_ceiling(x) - total.ceiling + float(total.loss(np.array([n0]), progress)[0])

    def shortfall(self) -> Estimate[float]:
        return Estimate(self._value, 0.0)

    def grow(self, factor: float, progress: Progress) -> None:
        report(progress, 1.0)


class _PartTallies:
    """A `CutoffTally` over independent parts, each given with its number of copies."""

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
        return Estimate(value, max(stderr, _ROUNDING * value, 1e-300))

    def grow(self, factor: float, progress: Progress) -> None:
        for (_, tally), stage in stages(progress, self._parts):
            tally.grow(factor, stage)


def required_route(x: Constellation) -> DifferenceSet:
    """The route that sampling walks. It refuses a constellation that cannot be sampled."""
    route = sampling_route(x.factors.structure)
    if route is None:
        raise TooLargeError("too large to sum, and only a product of small factors can be sampled")
    if x.bits > _MAX_BITS or x.dim > _MAX_DIM:
        raise TooLargeError(f"too large to sample: the limits are {_MAX_DIM} dimensions and {_MAX_BITS} bits")
    return route


def spikiness(x: Constellation, channel: Channel, n0: float) -> float:
    """Above 1, a typical difference's term depends so strongly on each coordinate that rare ones stand far out."""
    total_variance = sum(
        float((factor.chances @ (factor.points - factor.chances @ factor.points) ** 2).sum()) for factor in x.factors
    )
    variance = total_variance / x.dim
    return variance * float(channel.rms_gains(x.dim).max()) ** 2 / (2 * _SPIKY * n0)


def _blindness(x: Constellation, channel: Channel, n0: float) -> float:
    """How far the SNR is past that at which the particles begin to miss rare, long differences; at least 1.

    With only two points for each axis there are none to miss.
    """
    return 1.0 if x.size <= 2**x.dim else max(spikiness(x, channel, n0), 1.0)


def tally_for(x: Constellation, channel: Channel, n0: float, seed: int) -> CutoffTally:
    """Particles where many differences share the sum, and otherwise whatever suits each independent part."""
    term = pair_term_of(channel, x.dim)
    # Particles are dear with such a term, so that the whole sum is often the quicker.
    if term.work > 1 and (total := CutoffSum(x, channel, 1)).is_exact and total.affords(1, _EXACT_SECONDS):
        return ExactShortfall(x, channel, n0)
    if not term.is_exact or term.work > _MAX_WORK_FOR_PARTICLES:
        return DrawnTally(Case(x, channel, n0), seed, _blindness(x, channel, n0))
    route = required_route(x)
    if spikiness(x, channel, n0) <= 1:
        return ParticleTally(x, route, channel, n0, seed)
    parts = distinct_parts(x, channel)
    return _PartTallies(
        [(part.copies, _spiky_tally(part.x, part.channel, n0, seed + index)) for index, part in enumerate(parts)]
    )


def _spiky_tally(x: Constellation, channel: Channel, n0: float, seed: int) -> CutoffTally:
    """For one part at high SNR: the exact sum if it is cheap, or else probes, with particles as the last resort."""
    if sampling_route(x.factors.structure) is None or CutoffSum(x, channel, 1).affords(1, _EXACT_SECONDS):
        return ExactShortfall(x, channel, n0)
    if x.dim <= MAX_PROBED_DIM:
        return ProbeTally(x, required_route(x), channel, n0, seed)
    blindness = _blindness(x, channel, n0)
    return ParticleTally(x, required_route(x), channel, n0, seed, blindness)


def refined(tallies: Sequence[CutoffTally], goal: Goal, progress: Progress = None) -> Shortfalls:
    """Grows the tallies until `goal` is met and their errors can be trusted, or else warns that they cannot."""
    progress = forwards_only(progress)
    while True:
        spent = sum(tally.seconds for tally in tallies)
        shortfalls = Shortfalls.independent([tally.shortfall() for tally in tallies], spent)
        doubt = max(tally.doubt for tally in tallies)
        if not spent:
            return shortfalls
        # A standard error falls as the root of the number of samples.
        needed_growth = min(goal.excess(shortfalls), 1e9) ** 2
        allowed_seconds = _MAX_SECONDS * len(tallies)
        is_within_reach = needed_growth * spent < 4 * _MAX_SECONDS
        if not is_within_reach:
            allowed_seconds /= 8  # Such a goal gets a short try, not the whole allowance.
        if math.isfinite(doubt):
            needed_growth = max(needed_growth, min(doubt, _MAX_SECONDS / 4 / spent))
        if needed_growth <= 1 or 1.1 * spent > allowed_seconds:
            break
        planned_growth = min(1.2 * needed_growth, allowed_seconds / spent)
        growth = min(planned_growth, _MAX_GROWTH)
        this_round = within(progress, 0.99 / planned_growth, 0.99 * growth / planned_growth)
        for tally, stage in stages(this_round, tallies):
            tally.grow(growth, stage)
    if doubt > 1:
        message = "rare differences carry this cutoff rate and may have been missed, so its error may be too small"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return shortfalls


def sampled_cutoff(
    x: Constellation, channel: Channel, n0: float, tol: float, seed: int, progress: Progress = None
) -> Estimate[float]:
    """The cutoff rate at one noise level, to the standard error `tol` if the work limit allows."""
    if sampling_route(x.factors.structure) is None and pair_term_of(channel, x.dim).is_exact:
        return Estimate(kept_sum(x, channel).one_rate(n0, progress), 0.0)
    shortfall = refined([tally_for(x, channel, n0, seed)], Goal(tol), progress).one(0)
    rate, stderr = rate_from(shortfall, cutoff_ceiling(x))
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
@with_shared_parameters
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
    """Estimates the cutoff rate of a product of any size, under any rotation, with its standard error.

    The rate is that of `cutoff_rate`, but the sum over pairs is sampled, by sequential importance sampling over the
    product's factors. At high SNR, where rare differences carry the sum, the shortest are summed exactly and the
    rest are searched for under drawn fades. A constellation that is no product is summed exactly, with `stderr` 0,
    unless the channel offers only draws of its fades.

    Parameters
    ----------
    {x}
    {noise}
    {channel}
    tol : float, default 0.01
        The standard error wanted, in bits per point.
    {rng}
    {progress}

    Returns
    -------
    Estimate
        The rate and its standard error in bits per point: floats, or arrays in the shape of the noise.

    Raises
    ------
    ValueError
        If an argument is out of range, if a product has more than 512 dimensions or 900 bits, or if `x` is too large
        to sum and no product of small factors.

    Warns
    -----
    RuntimeWarning
        If `tol` would take more than about a minute of one core; the result has the error that was reached. Also
        where the error itself cannot be trusted, as at high SNR in over 32 coupled dimensions.

    See Also
    --------
    cutoff_rate : The exact sum, with its formula and source.

    Examples
    --------
    >>> from rotacon import estimate_cutoff_rate, qam, rotation
    >>> rate = estimate_cutoff_rate(qam(4, dim=32).rotate(rotation(32, 1.4)), ebn0_db=6, rng=1)
    >>> round(rate.value, 1), rate.stderr < 0.01
    (29.0, True)
    """
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    tol = positive("tol", tol)
    seed = seed_of(rng)
    channel = checked_channel(channel, x.dim)
    estimates = [
        sampled_cutoff(x, channel, level, tol, seed, stage)
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)
