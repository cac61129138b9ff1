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
from ..._model.constellation import Constellation, ceiling_of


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

    def about(self, x: Constellation) -> Task:
        """The same for another constellation, whose N0 follows its energy."""
        return self._replace(x=x).at(self.snr_db)

    def curve(self, x: Constellation, purpose: str) -> Curve:
        return Curve(x, self.metric, self.channel, derived_seed(self.seed, purpose))

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def rate(self, x: Constellation, purpose: str, progress: Progress = None) -> Estimate[float]:
        return measure(x, self.metric, self.channel, self.n0, derived_seed(self.seed, purpose), progress)

    def shortfalls(self, rivals: Sequence[Constellation], goal: Goal, purpose: str, progress: Progress) -> Shortfalls:
        """What each lacks of `ceiling(rivals)`."""
        cases = [Case(x, self.channel, self.n0) for x in rivals]
        offsets = self.ceiling(rivals) - np.array([ceiling_of(x, self.metric) for x in rivals])

        def levelled(found: Shortfalls) -> Shortfalls:
            return found._replace(values=found.values + offsets)

        own = Goal(math.inf, further=lambda found: goal.excess(levelled(found))) if offsets.any() else goal
        return levelled(shortfalls(cases, self.metric, own, derived_seed(self.seed, purpose), progress))

    def ceiling(self, rivals: Sequence[Constellation]) -> float:
        return max(ceiling_of(x, self.metric) for x in rivals)


def tasks_for(
    x: Constellation, noise: Noise, metric: str, channel: Channel | None, rng: Seed, *, is_reweighed: bool = False
) -> list[Task]:
    """`is_reweighed` says that the search sets the probabilities, so that those of `x` limit no rate."""
    metric, channel, seed = checked_metric(metric, x), checked_channel(channel, x.dim), seed_of(rng)
    if noise.keyword != "rate":
        return [Task(x, metric, channel, each, float(each.flat_n0(x)[0]), seed) for each in noise.each()]
    richest = x.with_probabilities(None) if is_reweighed else x
    rates, most = checked_rates(np.ravel(noise.value), richest, metric), _ceiling(richest, metric, channel)
    if max(rates, default=0) >= most:
        raise OutOfReachError(f"rate must be below {most:.6g}, which erasures leave of log2 M, got {max(rates):g}")
    tasks = [Task(x, metric, channel, noise, math.nan, seed, rate) for rate in rates]
    return [task.at(shannon_snr_db(rate, x.dim)) for task, rate in zip(tasks, rates, strict=True)]


def _ceiling(x: Constellation, metric: str, channel: Channel) -> float:
    """What any points of this shape carry at most, since now and then all their fades are erased."""
    lost = channel.erasure ** (x.dim // channel.block) if isinstance(channel, Fading) else 0.0
    most = ceiling_of(x, metric)
    if not lost:
        return most
    return -math.log2(lost + (1 - lost) * 2.0**-most) if metric == "cutoff" else (1 - lost) * most
