"""What a search is asked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Seed, derived_seed, seed_of
from ..._base.noise import Noise, decibels
from ..._base.progress import Progress
from ..._measures.case import Case
from ..._measures.curves import Curve, OutOfReachError, checked_rates, shannon_snr_db
from ..._measures.estimate import Estimate, Goal, Shortfalls
from ..._measures.metrics import CUTOFF, Metric, MetricName, checked_metric, metric_for
from ..._measures.metrics.criterion import Criterion
from ..._measures.outage.criterion import OutageCriterion
from ..._measures.outage.request import Outage, require_rate
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Constellation


class Task(NamedTuple):
    """One constellation, metric, channel and SNR. Each `purpose` has random numbers that no other sees."""

    x: Constellation
    metric: Metric
    channel: Channel
    noise: Noise
    n0: float
    seed: int
    target_rate: float | None = None
    """If set, the SNR is only a guess of the least at which a design carries this."""
    outage: OutageCriterion | None = None
    """If set, `target_rate` must be carried on all but a share of the draws, and not only on average."""

    @property
    def criterion(self) -> Criterion:
        return self.outage or self.metric

    @property
    def case(self) -> Case:
        return Case(self.x, self.channel, self.n0)

    @property
    def snr_db(self) -> float:
        return decibels(self.x, "snr_db", self.n0)

    @property
    def by_cutoff_rate(self) -> Task:
        """The same for the mean cutoff rate, which is quick, and whose designs make good starts."""
        return self._replace(metric=CUTOFF, outage=None)

    @property
    def erased_bits(self) -> float:
        """What the rate lacks of its ceiling at any SNR, since now and then all of a point's fades are erased."""
        return self.metric.erased_bits(self.x, self.channel)

    def at(self, snr_db: float) -> Task:
        noise = Noise("snr_db", float(snr_db))
        return self._replace(noise=noise, n0=float(noise.flat_n0(self.x)[0]))

    def about(self, x: Constellation) -> Task:
        """The same for another constellation, whose N0 follows its energy."""
        return self._replace(x=x).at(self.snr_db)

    def curve(self, x: Constellation, purpose: str) -> Curve:
        return Curve(x, self.metric, self.channel, derived_seed(self.seed, purpose))

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose.encode()])

    def rate(self, x: Constellation, purpose: str, progress: Progress = None) -> Estimate[float]:
        """Of any points at this N0."""
        return self.metric.measure(Case(x, self.channel, self.n0), derived_seed(self.seed, purpose), progress)

    def shortfalls(self, rivals: Sequence[Constellation], goal: Goal, purpose: str, progress: Progress) -> Shortfalls:
        """What each lacks of `ceiling(rivals)`."""
        cases = [Case(x, self.channel, self.n0) for x in rivals]
        offsets = self.ceiling(rivals) - np.array([self.metric.ceiling(x) for x in rivals])

        def levelled(shortfalls: Shortfalls) -> Shortfalls:
            return shortfalls._replace(values=shortfalls.values + offsets)

        levelled_goal = Goal(math.inf, further=lambda shortfalls: goal.excess(levelled(shortfalls)))
        seed = derived_seed(self.seed, purpose)
        return levelled(self.metric.shortfalls(cases, levelled_goal if offsets.any() else goal, seed, progress))

    def ceiling(self, rivals: Sequence[Constellation]) -> float:
        return max(map(self.metric.ceiling, rivals))


def tasks_for(
    x: Constellation,
    noise: Noise,
    metric_name: MetricName,
    channel: Channel | None,
    rng: Seed,
    *,
    outage: float | None = None,
    is_reweighed: bool = False,
    stacklevel: int | None = 3,
) -> list[Task]:
    """`is_reweighed` says that the search sets the probabilities, so that those of `x` limit no rate.

    With a `stacklevel`, it warns of an outage that rests on few measured rows.
    """
    metric = checked_metric(metric_for(metric_name, has_outage=outage is not None), x)
    channel = checked_channel(channel, x.dim)
    seed = seed_of(rng)
    if outage is not None:
        require_rate(noise.keyword)
    if noise.keyword != "rate":
        return [Task(x, metric, channel, level, float(level.flat_n0(x)[0]), seed) for level in noise.one_by_one()]
    richest = x.with_probabilities(None) if is_reweighed else x
    rates = checked_rates(np.ravel(noise.value), richest, metric)
    tasks = [Task(x, metric, channel, noise, math.nan, seed, rate).at(shannon_snr_db(rate, x.dim)) for rate in rates]
    if outage is not None:
        request = Outage.checked(outage, metric, channel, stacklevel)
        criteria = [OutageCriterion(request, richest, rate, seed) for rate in rates]
        return [task._replace(outage=criterion) for task, criterion in zip(tasks, criteria, strict=True)]
    most = metric.most_carried(richest, channel)
    if max(rates, default=0) >= most:
        raise OutOfReachError(f"rate must be below {most:.6g}, which erasures leave of log2 M, got {max(rates):g}")
    return tasks
