"""What a search is asked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Seed, derived_seed, seed_of
from ..._base.noise import Noise
from ..._base.progress import Progress
from ..._measures.estimate import Estimate, Goal, Shortfalls
from ..._measures.metrics import checked_metric, measure, shortfalls
from ..._measures.receiver.expected_loss import Case
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Constellation


class Task(NamedTuple):
    """One constellation, metric, channel and SNR."""

    x: Constellation
    metric: str
    channel: Channel
    noise: Noise
    n0: float
    seed: int

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def rate(self, x: Constellation, purpose: str, progress: Progress = None) -> Estimate[float]:
        return measure(x, self.metric, self.channel, self.n0, derived_seed(self.seed, purpose), progress)

    def shortfalls(self, rivals: Sequence[Constellation], goal: Goal, purpose: str, progress: Progress) -> Shortfalls:
        cases = [Case(x, self.channel, self.n0) for x in rivals]
        return shortfalls(cases, self.metric, goal, derived_seed(self.seed, purpose), progress)


def tasks_for(x: Constellation, noise: Noise, metric: str, channel: Channel | None, rng: Seed) -> list[Task]:
    metric, channel, seed = checked_metric(metric, x), checked_channel(channel, x.dim), seed_of(rng)
    return [Task(x, metric, channel, each, float(each.flat_n0(x)[0]), seed) for each in noise.each()]
