"""The mutual information or the GMI along a family of rotations. All angles share samples, so curves are smooth."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from ..._base.checks import MAX_ARRAY_SIZE, Floats, TooLargeError
from ..._base.progress import Progress, forwards_only, stages, within
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from ..case import Case
from ..estimate import Estimate, Goal
from ..parts import Part, distinct_parts
from .expected_loss import expected_losses
from .kernels import LossName, Posterior
from .samples import common_source
from .tally import FIRST_LENGTH, MAX_SECONDS, REPLICATES, Tally, extend, refine

_MAX_SCAN_SECONDS = 40_000.0  # The work limit of a whole scan, in the cost model's seconds of one core.


def capacity_scan(
    x: Constellation,
    t: Floats,
    n0: Floats,
    loss_name: LossName,
    channel: Channel,
    family: Family,
    tol: float,
    seed: int,
    progress: Progress,
) -> Estimate[Floats]:
    """The rates in bits per point, with a row for each angle and a column for each noise level."""
    rates = np.full((len(t), len(n0)), float(x.entropy))
    variances = np.zeros((len(t), len(n0)))
    parts = [Part(x, channel, 1)]
    if not channel.ignores_rotation(x.dim):
        parts = distinct_parts(x, channel, family.generator, is_additive=True)
    tol /= math.hypot(*(part.copies for part in parts))
    jobs = list(itertools.product(enumerate(n0.tolist()), enumerate(parts))) if len(t) else []
    for ((column, level), (index, part)), stage in stages(forwards_only(progress), jobs):
        loss: Estimate[Any]
        if part.generator is None or not part.generator.any() or not t.any():
            unrotated = Case(part.x, part.channel, level)
            loss = expected_losses([unrotated], loss_name, Goal(tol), seed + index, stage).one(0)
        else:
            loss = _losses_along(part, Family(part.generator), t, level, loss_name, tol, seed + index, len(jobs), stage)
        rates[:, column] -= part.copies * loss.value
        variances[:, column] += (part.copies * loss.stderr) ** 2
    return Estimate(np.maximum(rates, 0), np.maximum(np.sqrt(variances), 4 * math.ulp(x.bits)))


def _losses_along(
    part: Part,
    family: Family,
    t: Floats,
    n0: float,
    loss_name: LossName,
    tol: float,
    seed: int,
    job_count: int,
    progress: Progress,
) -> Estimate[Any]:
    """One part's loss at every angle. The scan's work limit is shared among `job_count` such calls."""
    x = part.x
    channel = part.channel
    if len(t) * x.dim**2 > MAX_ARRAY_SIZE // 16:
        raise TooLargeError(f"too large: a capacity cannot be scanned at {len(t)} angles; ask for fewer")
    posterior = Posterior(x, channel, n0, loss_name)
    nearest = x.min_distance / math.sqrt(n0)
    source = common_source(x.size, x.dim, channel, nearest, REPLICATES, seed, posterior.chances)
    tally = Tally(posterior, source, list(family.at(t)))
    if tally.seconds_per_step * FIRST_LENGTH * job_count > _MAX_SCAN_SECONDS / 16:
        raise TooLargeError(f"too large: this is {len(t) * job_count} capacities of {x.size} points; ask for fewer")
    extend([tally], FIRST_LENGTH, within(progress, 0, 0.01))
    seconds = min(MAX_SECONDS * len(t), _MAX_SCAN_SECONDS / job_count)
    refine([tally], lambda: float(tally.stderr.max()) / tol, seconds, within(progress, 0.01, 1))
    return Estimate(tally.means.mean(axis=1), tally.stderr)
