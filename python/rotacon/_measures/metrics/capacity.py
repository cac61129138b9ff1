"""The mutual information (CM capacity) and the GMI (BICM capacity) as metrics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..._base.checks import Floats, Seed, TooLargeError, seed_of
from ..._base.progress import Progress
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from ..case import Case
from ..estimate import Estimate, Goal, Shortfalls, warn_if_short
from ..objectives.grid import MAX_GRID_DIM, IntegratedCapacityOfPoints
from ..objectives.levels import CapacityOfLevels, LevelObjective
from ..objectives.points import CapacityOfPoints, PointObjective
from ..objectives.rotation import MAX_ROTATION_SECONDS, CapacityOfRotation
from ..objectives.shapes import CapacityOfShape, ShapeObjective
from ..objectives.space import Space
from ..parts import additive_channel, distinct_parts
from ..receiver.expected_loss import expected_losses, integrated
from ..receiver.kernels import LossName
from ..receiver.scan import capacity_scan
from .base import Metric
from .criterion import RotationObjectives

DEFAULT_TOL = 1e-3
_SMOOTH_TOL = 1e-4  # Of a quadrature within a search. Its error moves smoothly, so it need not be small.
_FINE_EVALUATIONS = 500  # About what the finalists of such a search take.


class Capacity(Metric):
    """H(X) less an entropy of the receiver's posterior."""

    default_tol = DEFAULT_TOL
    loss: ClassVar[LossName]

    def channel_seen(self, x: Constellation, channel: Channel) -> Channel:
        return additive_channel(x, channel)

    def ceiling(self, x: Constellation) -> float:
        return x.entropy

    def ceiling_with_erasures(self, x: Constellation, lost: float) -> float:
        return (1 - lost) * x.entropy

    def shortfalls(self, cases: Sequence[Case], goal: Goal, seed: int, progress: Progress = None) -> Shortfalls:
        return expected_losses(cases, self.loss, goal, seed, progress)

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
    ) -> Estimate[Floats]:
        tol = tol or self.default_tol
        table = capacity_scan(x, t, n0, self.loss, channel, family, tol, seed_of(rng), progress)
        warn_if_short([Estimate(0.0, float(table.stderr.max(initial=0)))], tol, stacklevel=4)
        return table

    def smooth_rate(self, case: Case, seed: int, *, is_fine: bool) -> float:
        """A GMI is not cut off at zero here, so that it keeps its slope."""
        rate = case.x.entropy
        for part in distinct_parts(case.x, case.channel, is_additive=True):
            if (loss := integrated(part, case.n0, self.loss, _SMOOTH_TOL)) is not None:
                rate -= part.copies * loss.value
            else:
                objective = self.value_objective(Case(part.x, part.channel, case.n0), seed, is_fine=is_fine)
                rate -= part.copies * math.exp(objective.value(np.eye(part.x.dim)))
        return rate

    def is_noiseless(self, case: Case) -> bool:
        parts = distinct_parts(case.x, case.channel, is_additive=True)
        return all(integrated(part, case.n0, self.loss, _SMOOTH_TOL) is not None for part in parts)

    def shapes_whole(self, x: Constellation) -> bool:
        return False

    def value_objective(self, case: Case, seed: int, *, is_fine: bool) -> CapacityOfRotation:
        return CapacityOfRotation(case, self.loss, seed, is_fine=is_fine, has_gradient=False)

    def rotation_objectives(self, case: Case, seed: int, evaluations: float, advice: str) -> RotationObjectives:
        rough = CapacityOfRotation(case, self.loss, seed, is_fine=False)
        fine = CapacityOfRotation(case, self.loss, seed, is_fine=True)
        if rough.seconds * evaluations + fine.seconds * _FINE_EVALUATIONS > MAX_ROTATION_SECONDS:
            raise TooLargeError(f"too large: a capacity of {case.x.size} points cannot be optimised on SO(n); {advice}")
        return RotationObjectives(rough, fine)

    def level_objective(self, case: Case, seed: int, *, on_family: bool) -> LevelObjective:
        return CapacityOfLevels(case, self.loss, seed)

    def point_objective(self, space: Space, channel: Channel, snr_db: float, seed: int) -> CapacityOfPoints:
        return CapacityOfPoints(space, self.loss, channel, snr_db, seed)

    def shape_objective(self, size: int, dim: int, channel: Channel, snr_db: float, seed: int) -> ShapeObjective:
        return CapacityOfShape(self.point_objective(Space(size, dim), channel, snr_db, seed))


class CMCapacity(Capacity):
    """The mutual information I(X; Y | H)."""

    name = "cm"
    title = "CM capacity"
    symbol = "CM"
    loss = "symbol entropy"

    def integrated_point_objective(self, space: Space, channel: Channel, snr_db: float) -> PointObjective | None:
        gains = channel.fixed_gains(space.dim)
        return None if gains is None or space.dim > MAX_GRID_DIM else IntegratedCapacityOfPoints(space, gains, snr_db)


class BICMCapacity(Capacity):
    """The GMI of a bit-wise receiver: H(X) less the sum over the label bits of H(B | Y, H)."""

    name = "bicm"
    title = "BICM capacity"
    symbol = "BICM"
    needs_labels = True
    loss = "bit entropy"
