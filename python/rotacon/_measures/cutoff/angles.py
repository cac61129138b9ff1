"""Sums at many angles, by the quickest route for each SNR: poles, a series through fewer angles, or every angle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angle_nodes import ERROR_SHARE, seconds_by_nodes, sums_by_nodes
from .angle_poles import PoleRoute, least_seconds, snrs_within_reach
from .sums import PartSum

_POLES_SHARE = 0.5  # Of the error allowed. The rest is for the differences that are left over.
# Their mean sum over their least. It is mostly narrow peaks, and further nodes cost less than a second round.
_LEFT_OVER_SPREAD = 1e4


class _PolePlan(NamedTuple):
    route: PoleRoute
    snr_count: int
    """A pole's harmonics grow in number with the SNR, so poles serve the lowest SNRs: this many."""
    batch: int
    stage_ends: Floats
    """The progress after the poles, after what they leave over, and after the higher SNRs."""


def sums_over_angles(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    """S - 1 as a table of angles by SNRs, for rising `c`."""
    plan = _pole_plan(part, len(t), c, accuracy)
    if plan is None:
        return sums_by_nodes(part, t, c, accuracy, progress)
    poles_end, left_over_end, _ = plan.stage_ends.tolist()
    lower, higher = np.split(c, [plan.snr_count])
    sums, left_over = plan.route.sums(t, plan.snr_count, plan.batch, within(progress, 0, poles_end))
    if left_over is not None:
        stage = within(progress, poles_end, left_over_end)
        sums += _left_over_sums(left_over, t, lower, accuracy.times(1 - _POLES_SHARE), stage)
    np.maximum(sums, 0, out=sums)
    if not len(higher):
        return sums
    return np.hstack([sums, sums_by_nodes(part, t, higher, accuracy, within(progress, left_over_end, 1))])


def _pole_plan(part: PartSum, angle_count: int, c: Floats, accuracy: Accuracy) -> _PolePlan | None:
    """`None` if poles would save nothing. The quickest checks come first, so that such a scan hardly pays for them."""
    candidates = snrs_within_reach(part, c)
    least = least_seconds(part, candidates)
    if part.cell_seconds * angle_count * candidates <= least:
        return None
    node_seconds = seconds_by_nodes(part, angle_count, c, accuracy)
    replaced_seconds = np.cumsum(node_seconds[:candidates])
    if replaced_seconds[-1] <= least:
        return None

    route = PoleRoute(part, c[:candidates], accuracy.times(ERROR_SHARE * _POLES_SHARE))
    forecast = route.forecast(angle_count)
    pole_seconds = forecast.fixed_seconds + np.cumsum(forecast.snr_seconds)
    left_over_seconds = forecast.left_over_share * replaced_seconds
    savings = replaced_seconds - left_over_seconds - pole_seconds
    last = int(savings.argmax())
    if savings[last] <= 0:
        return None
    stage_ends = np.cumsum([pole_seconds[last], left_over_seconds[last], node_seconds[last + 1 :].sum()])
    return _PolePlan(route, last + 1, forecast.batch, stage_ends / stage_ends[-1])


def _left_over_sums(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    if part.cell_seconds * len(t) * len(c) < costs.WORTH_LEFT_OVER_NODES:
        return part.sums(t, c, progress, single=accuracy.is_single)
    return sums_by_nodes(part, t, c, accuracy, progress, _LEFT_OVER_SPREAD)
