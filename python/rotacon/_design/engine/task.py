"""What a search is asked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Seed, derived_seed, seed_of
from ..._base.noise import Noise, decibels
from ..._base.progress import Progress
from ..._measures.curves import Curve, OutOfReachError, checked_rates, shannon_snr_db
from ..._measures.estimate import Estimate, Goal, Shortfalls
from ..._measures.metrics import checked_metric, measure, shortfalls
from ..._measures.receiver.expected_loss import Case
from ..._model.channels import Channel, Fading, checked_channel
from ..._model.constellation import Constellation


class Task(NamedTuple):
    """One constellation, metric, channel and SNR."""

    x: Constellation
    metric: str
    channel: Channel
    noise: Noise
    n0: float
    seed: int
    target_rate: float | None = None
    """If set, the SNR is only a guess of the least at which a design carries this."""

    @property
    def snr_db(self) -> float:
        return decibels(self.x, "snr_db", self.n0)

    def at(self, snr_db: float) -> Task:
        noise = Noise("snr_db", float(snr_db))
        return self._replace(noise=noise, n0=float(noise.flat_n0(self.x)[0]))

    def curve(self, x: Constellation, purpose: str) -> Curve:
        return Curve(x, self.metric, self.channel, derived_seed(self.seed, purpose))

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
    if noise.keyword != "rate":
        return [Task(x, metric, channel, each, float(each.flat_n0(x)[0]), seed) for each in noise.each()]
    rates, most = checked_rates(np.ravel(noise.value), x.bits), _ceiling(x, metric, channel)
    if max(rates, default=0) >= most:
        raise OutOfReachError(f"rate must be below {most:.6g}, which erasures leave of log2 M, got {max(rates):g}")
    tasks = [Task(x, metric, channel, noise, math.nan, seed, rate) for rate in rates]
    return [task.at(shannon_snr_db(rate, x.dim)) for task, rate in zip(tasks, rates, strict=True)]


def _ceiling(x: Constellation, metric: str, channel: Channel) -> float:
    """What any points of this shape carry at most, since now and then all their fades are erased."""
    lost = channel.erasure ** (x.dim // channel.block) if isinstance(channel, Fading) else 0.0
    if not lost:
        return x.bits
    return -math.log2(lost + (1 - lost) * 2.0**-x.bits) if metric == "cutoff" else (1 - lost) * x.bits
