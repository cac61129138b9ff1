"""The SNR at which a search for points or labels works. It follows the best design so far."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._base.checks import Floats
from ...._measures.objectives.base import TINY
from ...._measures.objectives.points import LOWEST_DB, PointObjective

GAP_TO_SHANNON_DB = 2.0  # A first guess of how far above Shannon's limit good points carry a rate.
MAX_RANKING_DB = 40  # Starts are ranked no higher, where a few samples would show no loss at all.
_SLOPE_STEP_DB = 0.2  # Also close enough: what a design loses by the wrong SNR is of second order in the difference.
_MAX_STEPS = 12


class Aim(NamedTuple):
    snr_db: float
    """The SNR asked for, or a first guess at the one that `shortfall` needs."""
    shortfall: float | None
    """What the rate asked for lacks of the ceiling, if one was asked for."""

    def followed(self, objective: PointObjective, points: Floats) -> float:
        """The SNR to go on at, where these points are the best so far at the objective's."""
        if self.shortfall is not None:
            return snr_for(objective, points, self.shortfall)
        return min(snr_for(objective.at(self.snr_db), points, None), max(self.snr_db, objective.snr_db))


def snr_for(objective: PointObjective, points: Floats, shortfall: float | None) -> float:
    """Where the points have this shortfall, or without one the objective's SNR; in both cases only as high as leaves
    enough to steer by. It is Newton's method on the logarithm."""

    def usable(snr_db: float) -> float:
        return min(max(snr_db, LOWEST_DB), objective.highest_db)

    def shortfall_at(snr_db: float) -> float:
        return max(float(objective.at(snr_db).shortfalls(points[None])[0]), TINY)

    snr_db = objective.snr_db
    for _ in range(_MAX_STEPS):
        snr_db = usable(snr_db)
        here = shortfall_at(snr_db)
        decay = max(math.log(here / shortfall_at(snr_db + _SLOPE_STEP_DB)) / _SLOPE_STEP_DB, 1e-9)
        wanted = max(here if shortfall is None else shortfall, objective.least_shortfall)
        step = min(max(math.log(here / wanted) / decay, -8.0), 4.0)
        snr_db += step
        if abs(step) < _SLOPE_STEP_DB:
            break
    return round(usable(snr_db), 6)
