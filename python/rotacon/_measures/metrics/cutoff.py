"""The cutoff rate as a metric."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..._base.checks import Floats, Seed, TooLargeError, derived_seed
from ..._base.progress import Progress, stages, within
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from ..case import Case
from ..cutoff import sampling
from ..cutoff.routes import sampling_route
from ..cutoff.scan import cutoff_scan
from ..cutoff.sums import CutoffSum, cutoff_ceiling, kept_sum
from ..estimate import Estimate, Goal, Shortfalls
from ..objectives.levels import CutoffOfLevels, LevelObjective
from ..objectives.points import CutoffOfPoints, PointObjective
from ..objectives.rotation import CutoffOfRotation
from ..objectives.shapes import CutoffOfShape, ShapeObjective
from ..objectives.space import Space
from .base import Metric
from .criterion import RotationObjectives

_STEP_LISTING_SECONDS = 0.02  # For every draw of a measured channel, in one step of a search.
_MAX_SUM_SECONDS = 20  # A product that would take longer to sum is sampled.
_MAX_JOINED_POINTS = 1024  # Up to so many, a product is shaped as one list.


class CutoffRate(Metric):
    """R = -log2 of the sum over all ordered pairs of points of p(x) p(x') times their term."""

    name = "cutoff"
    title = "cutoff rate"
    symbol = "R"
    is_summed = True
    default_tol = sampling.DEFAULT_TOL

    def channel_seen(self, x: Constellation, channel: Channel) -> Channel:
        return channel.for_one_point(x.dim)

    def ceiling(self, x: Constellation) -> float:
        return cutoff_ceiling(x)

    def ceiling_with_erasures(self, x: Constellation, lost: float) -> float:
        return -math.log2(lost + (1 - lost) * 2.0 ** -self.ceiling(x))

    def is_exact(self, x: Constellation, channel: Channel) -> bool:
        total = _sum_of(x, channel)
        return total.is_exact and _is_summable(x, total)

    def shortfalls(self, cases: Sequence[Case], goal: Goal, seed: int, progress: Progress = None) -> Shortfalls:
        tallies = [
            sampling.ExactShortfall(*case, stage)
            if self.is_exact(case.x, case.channel)
            else sampling.tally_for(*case, seed + index)
            for index, (case, stage) in enumerate(stages(within(progress, 0, 0.3), cases))
        ]
        return sampling.refined(tallies, goal, within(progress, 0.3, 1))

    def measure(self, case: Case, seed: int, progress: Progress = None, tol: float | None = None) -> Estimate[float]:
        if self.is_exact(case.x, case.channel):
            return Estimate(kept_sum(case.x, case.channel).one_rate(case.n0, progress), 0.0)
        return super().measure(case, seed, progress, tol)

    def scan(
        self,
        x: Constellation,
        t: Floats,
        n0: Floats,
        channel: Channel,
        family: Family,
        tol: float | None,
        rng: Seed,
        progress: Progress,
    ) -> Floats:
        return cutoff_scan(x, t, n0, channel, family, tol, progress)

    def smooth_rate(self, case: Case, seed: int, *, is_fine: bool) -> float:
        total = CutoffSum(case.x, case.channel, 1, listing_seconds=_STEP_LISTING_SECONDS)
        if _is_summable(case.x, total):
            total.require(1)
            return total.one_rate(case.n0)
        return sampling.sampled_cutoff(*case, self.default_tol, derived_seed(seed, "search")).value

    def is_noiseless(self, case: Case) -> bool:
        return _is_summable(case.x, _sum_of(case.x, case.channel))

    def shapes_whole(self, x: Constellation) -> bool:
        return x.size <= _MAX_JOINED_POINTS  # A sum over pairs gains by it.

    def rotation_objectives(self, case: Case, seed: int, evaluations: float, advice: str) -> RotationObjectives:
        objective = CutoffOfRotation(case, evaluations, advice)
        return RotationObjectives(rough=objective, fine=objective)

    def level_objective(self, case: Case, seed: int, *, on_family: bool) -> LevelObjective:
        return CutoffOfLevels(case, on_family=on_family)

    def point_objective(self, space: Space, channel: Channel, snr_db: float, seed: int) -> PointObjective:
        return CutoffOfPoints(space, channel, snr_db)

    def shape_objective(self, size: int, dim: int, channel: Channel, snr_db: float, seed: int) -> ShapeObjective:
        return CutoffOfShape(size, dim, channel)


def _sum_of(x: Constellation, channel: Channel) -> CutoffSum:
    """The one that an exact rate will use, or else one that is too large to evaluate."""
    try:
        return kept_sum(x, channel)
    except TooLargeError:
        return CutoffSum(x, channel, 1)


def _is_summable(x: Constellation, total: CutoffSum) -> bool:
    """The differences are summed, unless that is slow and they can be sampled."""
    return total.affords(1, _MAX_SUM_SECONDS) or sampling_route(x.factors.structure) is None
