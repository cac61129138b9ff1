"""Uncoded error rates when the point with the largest posterior is chosen."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, seed_of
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


_GOAL = Goal(math.inf, share=0.005)


@overload
def error_rate(
    x: Points, *, channel: Channel | None = ..., rng: Seed = ..., progress: Progress = ..., **noise: Unpack[OneLevel]
) -> ErrorRates[float]: ...
@overload
def error_rate(
    x: Points, *, channel: Channel | None = ..., rng: Seed = ..., progress: Progress = ..., **noise: Unpack[Levels]
) -> ErrorRates[Floats]: ...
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
    """How often the likeliest point, and a bit of its label, is wrong; each to about 0.5%.

    Points that are equally likely, as erasures and repeated points make them, are each chosen equally often.
    Importance sampling keeps that relative error at any SNR, so a rate of 1e-30 is measured and not reported as
    "no error seen". One below 1e-300 is returned as 0, with a `stderr` above 0.

    >>> from rotacon import AWGN, pam
    >>> f"{error_rate(pam(2), ebn0_db=15, channel=AWGN(), rng=1).ber.value:.0e}"
    '9e-16'
    """
    x, noise, seed = as_constellation(x), Noise.given(ebn0_db, snr_db, n0), seed_of(rng)
    parts = distinct_parts(x, checked_channel(channel, x.dim))
    losses: list[LossName] = ["symbol errors", "bit errors"] if has_bits(x) else ["symbol errors"]
    jobs = [(loss, level) for loss in losses for level in noise.flat_n0(x).tolist()]
    found: dict[str, list[Estimate[float]]] = {"symbol errors": [], "bit errors": []}
    for (loss, level), job_stage in stages(progress, jobs):
        each = [
            (part, expected_losses([Case(part.x, part.channel, level)], loss, _GOAL, seed + index, stage).one(0))
            for index, (part, stage) in enumerate(stages(job_stage, parts))
        ]
        found[loss].append(
            _any_wrong(each) if loss == "symbol errors" else total_of((p.copies / x.bits, e) for p, e in each)
        )
    return ErrorRates(
        shaped(noise, found["symbol errors"]), shaped(noise, found["bit errors"]) if has_bits(x) else None
    )


def _any_wrong(each: list[tuple[Part, Estimate[float]]]) -> Estimate[float]:
    log_right = total_of(
        (part.copies, Estimate(math.log1p(-wrong.value), wrong.stderr / (1 - wrong.value))) for part, wrong in each
    )
    return Estimate(abs(math.expm1(log_right.value)), math.exp(log_right.value) * log_right.stderr)
