"""Uncoded symbol and bit error rates of the receiver that chooses the point with the largest posterior."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, seed_of
from ..._base.docstrings import with_shared_parameters
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Points, as_constellation, has_bits
from ..case import Case
from ..estimate import ErrorRates, Estimate, Goal, shaped, total_of
from ..parts import Part, distinct_parts
from .expected_loss import expected_losses
from .kernels import LossName

if TYPE_CHECKING:
    from typing_extensions import Unpack


_GOAL = Goal(math.inf, share=0.005)  # Only the relative error counts, since error rates span many decades.


@overload
def error_rate(
    x: Points, *, channel: Channel | None = ..., rng: Seed = ..., progress: Progress = ..., **noise: Unpack[OneLevel]
) -> ErrorRates[float]: ...
@overload
def error_rate(
    x: Points, *, channel: Channel | None = ..., rng: Seed = ..., progress: Progress = ..., **noise: Unpack[Levels]
) -> ErrorRates[Floats]: ...
@with_shared_parameters
def error_rate(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> ErrorRates[float] | ErrorRates[Floats]:
    """Measures the uncoded symbol and bit error rates of maximum a posteriori (MAP) detection, to about 0.5%.

    The receiver knows the fades H in y = Hx + z, and chooses the point x with the largest posterior P(x | y, H).
    Points that are equally likely, as erasures and repeated points make them, are chosen equally often. The symbol
    error rate is the probability that the choice is wrong, and the bit error rate that a bit of its label is.

    Importance sampling keeps the relative error at any SNR, so a rate of 1e-30 is measured and not reported as
    "no error seen". One below 1e-300 is returned as 0, with a `stderr` above 0.

    Parameters
    ----------
    {x}
    {noise}
    {channel}
    {rng}
    {progress}

    Returns
    -------
    ErrorRates
        `.ser` and `.ber` are Estimates of probabilities: floats, or arrays in the shape of the noise levels.
        `.ber` is `None` if `x` has no bit labels.

    Raises
    ------
    ValueError
        If an argument is out of range, or if too many points are coupled for their likelihoods to be compared.

    Examples
    --------
    >>> from rotacon import AWGN, pam
    >>> f"{error_rate(pam(2), ebn0_db=15, channel=AWGN(), rng=1).ber.value:.0e}"
    '9e-16'
    """
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    seed = seed_of(rng)
    parts = distinct_parts(x, checked_channel(channel, x.dim))
    losses: list[LossName] = ["symbol errors", "bit errors"] if has_bits(x) else ["symbol errors"]
    jobs = [(loss, level) for loss in losses for level in noise.flat_n0(x).tolist()]
    ser: list[Estimate[float]] = []
    ber: list[Estimate[float]] = []
    for (loss, level), job_stage in stages(progress, jobs):
        errors = [
            expected_losses([Case(part.x, part.channel, level)], loss, _GOAL, seed + index, stage).one(0)
            for index, (part, stage) in enumerate(stages(job_stage, parts))
        ]
        if loss == "symbol errors":
            ser.append(_symbol_error_rate(parts, errors))
        else:
            ber.append(_bit_error_rate(parts, errors, x.bits))
    return ErrorRates(shaped(noise, ser), shaped(noise, ber) if has_bits(x) else None)


def _symbol_error_rate(parts: Sequence[Part], error_rates: Sequence[Estimate[float]]) -> Estimate[float]:
    """The probability that any independent part is wrong. Logarithms keep the digits of a tiny one."""
    log_correct = total_of(
        (part.copies, Estimate(math.log1p(-wrong.value), wrong.stderr / (1 - wrong.value)))
        for part, wrong in zip(parts, error_rates, strict=True)
    )
    return Estimate(abs(math.expm1(log_correct.value)), math.exp(log_correct.value) * log_correct.stderr)


def _bit_error_rate(parts: Sequence[Part], wrong_bits: Sequence[Estimate[float]], bits: float) -> Estimate[float]:
    """From the mean number of wrong bits in each part, of so many `bits` in the whole label."""
    return total_of((part.copies / bits, count) for part, count in zip(parts, wrong_bits, strict=True))
