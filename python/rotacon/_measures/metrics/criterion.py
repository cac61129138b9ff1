"""What a search asks of the thing that it optimises: a metric's mean over the fades, or an outage of a metric."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..case import Case
from ..objectives.levels import LevelObjective
from ..objectives.rotation import RotationObjective
from ..objectives.shapes import ShapeObjective


class RotationObjectives(NamedTuple):
    rough: RotationObjective
    """Cheap enough for many starts."""
    fine: RotationObjective
    """For the last few."""


class Criterion(ABC):
    def channel_seen(self, x: Constellation, channel: Channel) -> Channel:
        """A channel on which `x` does as well. For a mean over points it may have more symmetries than a slow one."""
        return channel

    @abstractmethod
    def smooth_rate(self, case: Case, seed: int, *, is_fine: bool) -> float:
        """For a search without gradients: whatever is sampled stays the same as the probabilities change."""

    @abstractmethod
    def is_noiseless(self, case: Case) -> bool:
        """Whether `smooth_rate` is a sum or an integral, and so has no noise from samples."""

    @abstractmethod
    def shapes_whole(self, x: Constellation) -> bool:
        """Whether the probabilities of `x` are found together even for parts that the channel keeps apart."""

    @abstractmethod
    def rotation_objectives(self, case: Case, seed: int, evaluations: float, advice: str) -> RotationObjectives:
        """Of the rotation of `case.x`. It refuses, with `advice`, if so many evaluations would take too long."""

    def value_objective(self, case: Case, seed: int, *, is_fine: bool) -> RotationObjective:
        """For a search that needs no gradient, where there may be something cheaper."""
        rough, fine = self.rotation_objectives(case, seed, 1, "ask for fewer points")
        return fine if is_fine else rough

    @abstractmethod
    def level_objective(self, case: Case, seed: int, *, on_family: bool) -> LevelObjective:
        """Of the levels and the rotation of the uniform grid `case.x`; only of built-in rotations if `on_family`."""

    @abstractmethod
    def shape_objective(self, size: int, dim: int, channel: Channel, snr_db: float, seed: int) -> ShapeObjective:
        """Of free points and their probabilities, at about this SNR."""
