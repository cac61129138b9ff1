"""How long a simulation has yet to run. A count takes errors / FER frames, so the last SNRs take the most time."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from statistics import NormalDist

from .._base.progress import Progress, report
from .tally import Stop, Tally
from .threshold_search import DEFAULT_ERRORS, Target

_NORMAL = NormalDist()
# The pace is that of about so many seconds past, because frames decode faster as the SNR rises.
_MEMORY_SECONDS = 2.0
_REPORT_SECONDS = 0.05  # Between forecasts, each of which goes through all SNRs.
_LEAST_ERRORS = 3  # Fewer failures, or successes, say too little of a frame error rate to extend a curve from it.
# While a curve has shown no slope, its last so many SNRs are taken to need `max_frames`: one with too few errors, and
# the one with none, at which it ends.
_UNKNOWN_FULL_COUNTS = 2
# A search counts its errors in the middle of its last round and half of them on each side. Bracketing and placing
# take the frames of about so many more.
_PLACING_ERRORS = 100
_ROUND_OVER_MIDDLE = 2
_LARGE_PROBES = 6  # About so many probes of a search can run to `max_frames`.


def _frames_left(tally: Tally, stop: Stop, fer: float) -> float:
    if tally.has_reached(stop):
        return 0.0
    most = stop.max_frames - tally.frames
    return min((stop.errors - tally.frame_errors) / fer, most) if fer else most


@dataclass
class _Curve:
    cost: float
    """Of a frame, by the table of costs."""
    tallies: dict[float, Tally]
    """By rising level in dB."""
    stop: Stop
    is_shallow: bool

    def _straightened(self, fer: float) -> float:
        """Nearly a line in dB: the normal quantile on a waterfall, and the log of the odds under slow fading."""
        return math.log(fer / (1 - fer)) if self.is_shallow else _NORMAL.inv_cdf(fer)

    def _rate_of(self, straightened: float) -> float:
        return (1 + math.tanh(straightened / 2)) / 2 if self.is_shallow else _NORMAL.cdf(straightened)

    def error_rates(self, forerunner: dict[float, float] | None) -> dict[float, float] | None:
        """As counted, else as on a curve before this one, else on the line through the last two that were counted."""
        rates = {}
        quantiles: list[tuple[float, float]] = []
        for level, tally in self.tallies.items():
            if tally.frames:
                rates[level] = tally.frame_errors / tally.frames
                if min(tally.frame_errors, tally.frames - tally.frame_errors) >= _LEAST_ERRORS:
                    quantiles.append((level, self._straightened(rates[level])))
                elif rates[level] > 0.5:
                    # The curve falls from here at least as steeply as if half a frame had got through.
                    quantiles = [(level, self._straightened(1 - 0.5 / (tally.frames + 1)))]
            elif len(quantiles) > 1 and quantiles[-1][1] < quantiles[-2][1]:
                (low, above), (high, below) = quantiles[-2:]
                rates[level] = self._rate_of(below + (below - above) * (level - high) / (high - low))
            elif forerunner is not None and level in forerunner:
                rates[level] = min([forerunner[level], *rates.values()])
            else:
                return None
            if rates[level] * self.stop.max_frames < 1 and not tally.frame_errors:
                break
        return rates

    def frames_left(self, rates: dict[float, float] | None) -> float:
        if rates is not None:
            return sum(_frames_left(self.tallies[level], self.stop, fer) for level, fer in rates.items())
        begun = [tally for tally in self.tallies.values() if tally.frames]
        counting = sum(_frames_left(tally, self.stop, tally.frame_errors / tally.frames) for tally in begun)
        return counting + min(len(self.tallies) - len(begun), _UNKNOWN_FULL_COUNTS) * self.stop.max_frames


@dataclass
class _Search:
    cost: float
    target: Target
    is_stored: bool
    """Whether the table has its result, and so most likely all of its probes."""
    frames: dict[int, int] = field(default_factory=dict)
    """Of each probe, by its stream."""
    frames_in_round: float = 0.0
    """What the round of probes that is under way still needs."""
    foreseen_frames: float | None = None
    """What the search itself expects to take in all, once it has seen the slope."""
    has_ended: bool = False

    def frames_left(self, frames_before: float | None) -> float:
        """`frames_before` is what the last search for this target took."""
        if self.has_ended:
            return 0.0
        errors = _ROUND_OVER_MIDDLE * (self.target.errors or DEFAULT_ERRORS) + _PLACING_ERRORS
        usual = min(errors / min(self.target.fer, 1 - self.target.fer), _LARGE_PROBES * self.target.max_frames)
        whole = 0 if self.is_stored else self.foreseen_frames or frames_before or usual
        return max(whole - sum(self.frames.values()), self.frames_in_round)


class Workload:
    """Hears of every count, and gives `progress` the share of the whole time that has passed. That share may fall."""

    def __init__(self, progress: Progress = None) -> None:
        self.is_a_bound = False
        """Whether the forecast rests on `max_frames`, because a curve has not yet shown how it falls."""
        self._progress = progress
        self._curves: dict[str, _Curve] = {}
        self._searches: dict[tuple[str, Target], _Search] = {}
        self._start = time.monotonic()
        self._last_count = self._start
        self._last_report = -math.inf
        self._recent_seconds = 0.0
        self._recent_cost = 0.0

    def expect_curve(
        self, name: str, cost: float, tallies: dict[float, Tally], stop: Stop, *, is_shallow: bool = False
    ) -> None:
        self._curves[name] = _Curve(cost, tallies, stop, is_shallow)

    def expect_threshold(self, name: str, cost: float, target: Target, is_stored: bool) -> None:
        self._searches[name, target] = _Search(cost, target, is_stored)

    def count_curve(self, name: str, level: float, tally: Tally) -> None:
        if curve := self._curves.get(name):
            frames = tally.frames - curve.tallies[level].frames
            curve.tallies[level] = tally
            self._spend(frames * curve.cost)

    def count_probe(self, name: str, target: Target, stream: int, stop: Stop, tally: Tally) -> None:
        """A probe's first tally is what the table held, which took no time."""
        if search := self._searches.get((name, target)):
            frames = tally.frames - search.frames.get(stream, tally.frames)
            search.frames[stream] = tally.frames
            fer = tally.frame_errors / tally.frames if tally.frames else target.fer
            # Another probe of about half its size is likely to follow.
            following = min(stop.errors / target.fer, stop.max_frames) / 2
            search.frames_in_round = _frames_left(tally, stop, fer) + following
            self._spend(frames * search.cost)

    def revise_threshold(self, name: str, target: Target, frames: float) -> None:
        if search := self._searches.get((name, target)):
            search.foreseen_frames = frames

    def end_threshold(self, name: str, target: Target) -> None:
        if search := self._searches.get((name, target)):
            search.has_ended = True

    def cost_left(self) -> float:
        cost = 0.0
        self.is_a_bound = False
        rates = None
        for curve in self._curves.values():
            rates = curve.error_rates(rates)
            self.is_a_bound |= rates is None
            cost += curve.frames_left(rates) * curve.cost
        frames_before: dict[Target, float] = {}
        for search in self._searches.values():
            frames = search.frames_left(frames_before.get(search.target))
            cost += frames * search.cost
            if search.frames:
                frames_before[search.target] = sum(search.frames.values()) + frames
        return cost

    def _spend(self, cost: float) -> None:
        if not cost:
            return
        now = time.monotonic()
        seconds = now - self._last_count
        self._last_count = now
        memory = math.exp(-seconds / _MEMORY_SECONDS)
        self._recent_seconds = memory * self._recent_seconds + seconds
        self._recent_cost = memory * self._recent_cost + cost
        if now - self._last_report >= _REPORT_SECONDS and now > self._start:
            self._last_report = now
            seconds_left = self.cost_left() * self._recent_seconds / self._recent_cost
            report(self._progress, (now - self._start) / (now - self._start + seconds_left))
