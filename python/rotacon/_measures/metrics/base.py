"""What a metric is: all that measures, searches, tables and pictures may ask of one."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from ..._base.checks import Floats, Seed
from ..._base.progress import Progress
from ..._model.channels import Channel, pair_term_of
from ..._model.constellation import Constellation, has_bits, require_bits
from ..._model.rotations import Family
from ..case import Case
from ..estimate import Estimate, Goal, Shortfalls, rate_from
from ..objectives.points import PointObjective
from ..objectives.space import Space
from .criterion import Criterion

if TYPE_CHECKING:
    from . import MetricName


class Metric(Criterion):
    """A rate in bits per point. As a criterion it is the mean over the channel's fades, and an outage wraps it.

    Its values are shortfalls: what the rate lacks of its ceiling, which keeps its digits where the rate is flat.
    """

    # Its names and needs.

    name: ClassVar[MetricName]
    """As `metric=` takes it, and as files store it."""
    title: ClassVar[str]
    symbol: ClassVar[str]
    """For an equation, or a narrow column."""
    needs_labels: ClassVar[bool] = False
    is_summed: ClassVar[bool] = False
    """Whether it is a sum over pairs of points. Such a rate is usually exact and quick, and dear only to sample."""
    default_tol: ClassVar[float]
    """The standard error in bits to which it is sampled."""

    def can_measure(self, x: Constellation) -> bool:
        return not self.needs_labels or has_bits(x)

    def require_measurable(self, x: Constellation) -> None:
        if self.needs_labels:
            require_bits(x, self.title)

    # Its value.

    @abstractmethod
    def ceiling(self, x: Constellation) -> float:
        """What distinct points with the probabilities of `x` carry without noise."""

    @abstractmethod
    def ceiling_with_erasures(self, x: Constellation, lost: float) -> float:
        """The same, if with the probability `lost` nothing arrives of a point."""

    def erased_bits(self, x: Constellation, channel: Channel) -> float:
        """What the rate lacks of its ceiling at any SNR, since now and then all of a point's fades are erased."""
        return self.ceiling(x) - self.most_carried(x, channel)

    def most_carried(self, x: Constellation, channel: Channel) -> float:
        """By any points of this shape, at any SNR."""
        term = pair_term_of(channel, x.dim)
        lost = term.erasure**term.fades
        return self.ceiling_with_erasures(x, lost) if lost else self.ceiling(x)

    def is_exact(self, x: Constellation, channel: Channel) -> bool:
        """Whether `shortfalls` samples nothing."""
        return False

    @abstractmethod
    def shortfalls(self, cases: Sequence[Case], goal: Goal, seed: int, progress: Progress = None) -> Shortfalls:
        """What each rate lacks of its ceiling: exact where that is practical, else sampled until `goal` is met."""

    def measure(self, case: Case, seed: int, progress: Progress = None, tol: float | None = None) -> Estimate[float]:
        """The rate: exact where that is practical, else sampled to `tol`."""
        shortfall = self.shortfalls([case], Goal(tol or self.default_tol), seed, progress).one(0)
        return rate_from(shortfall, self.ceiling(case.x))

    @abstractmethod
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
    ) -> Floats | Estimate[Floats]:
        """The rate along a family of rotations, angles by SNRs: with standard errors, unless it is summed."""

    # Its objectives of free points. The others are those of any criterion.

    @abstractmethod
    def point_objective(self, space: Space, channel: Channel, snr_db: float, seed: int) -> PointObjective:
        """Of free points that are equally likely, at about this SNR."""

    def integrated_point_objective(self, space: Space, channel: Channel, snr_db: float) -> PointObjective | None:
        """The same by quadrature, where a metric that is usually sampled offers that."""
        return None
