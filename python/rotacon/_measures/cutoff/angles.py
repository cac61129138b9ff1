"""Sums at many angles, by the quickest route for each SNR: poles, a series through fewer angles, or every angle."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angle_nodes import ERROR_SHARE, seconds_by_nodes, sums_by_nodes
from .angle_poles import PoleRoute, snrs_within_reach
from .sums import PartSum

# The mean of a left-over sum over its least. It is mostly narrow peaks, and further nodes cost less than a second round.
_LEFT_OVER_SPREAD = 1e4
_CAUTION = 1.2  # Both forecasts are rough, so poles must promise to be this much quicker.


def sums_over_angles(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    """S - 1 as a table of angles by SNRs, for rising `c`."""
    is_worth_a_census = len(t) >= costs.FEWEST_ANGLES_FOR_POLES
    is_worth_a_census &= part.cell_seconds * len(t) * len(c) > costs.WORTH_A_CENSUS
    candidates = snrs_within_reach(part, c) if is_worth_a_census else 0
    if not candidates:
        return sums_by_nodes(part, t, c, accuracy, progress)
    node_seconds = seconds_by_nodes(part, len(t), c, accuracy)
    if node_seconds[:candidates].sum() < costs.WORTH_A_CENSUS:
        return sums_by_nodes(part, t, c, accuracy, progress)

    route = PoleRoute(part, c[:candidates], accuracy.times(ERROR_SHARE))
    forecast = route.forecast(len(t))
    # A pole's harmonics grow in number with the SNR, so poles serve the lowest SNRs.
    replaced_seconds = np.cumsum(node_seconds[:candidates])
    pole_seconds = forecast.fixed_seconds + np.cumsum(forecast.snr_seconds)
    savings = (1 - forecast.left_over_share) * replaced_seconds - _CAUTION * pole_seconds
    last = int(savings.argmax())
    if savings[last] <= 0:
        return sums_by_nodes(part, t, c, accuracy, progress)

    count = last + 1
    total_seconds = node_seconds.sum() - savings[last]  # With the caution, which goes to the left-over sum.
    poles_done = float(pole_seconds[last] / total_seconds)
    left_over_done = float(1 - node_seconds[count:].sum() / total_seconds)
    sums, left_over = route.sums(t, count, forecast.batch, within(progress, 0, poles_done))
    if left_over is not None:
        stage = within(progress, poles_done, left_over_done)
        sums += _left_over_sums(left_over, t, c[:count], accuracy, stage)
    np.maximum(sums, 0, out=sums)
    if count == len(c):
        return sums
    return np.hstack([sums, sums_by_nodes(part, t, c[count:], accuracy, within(progress, left_over_done, 1))])


def _left_over_sums(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    if part.cell_seconds * len(t) * len(c) < costs.WORTH_LEFT_OVER_NODES:
        return part.sums(t, c, progress, single=accuracy.is_single)
    return sums_by_nodes(part, t, c, accuracy, progress, _LEFT_OVER_SPREAD)
