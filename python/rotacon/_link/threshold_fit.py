"""A frame error rate near its threshold, from three probes: where it crosses the target, and how well that is known.

The rate's normal quantile is nearly a line in dB along a waterfall, and levels off towards a floor. A hyperbola
through three equally spaced probes follows both. Its slope at the middle one is the harmonic mean of the two chords',
so a flat side counts for more than a steep one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .tally import Z_95, Stop, Tally

_DRAWS = 4000  # Of the three rates. The ends of their 95% interval are then good to 2%.
_LEAST_FALL = 1e-9  # Stands for a chord that does not fall.


class Reading(NamedTuple):
    """What one probe counted."""

    snr_db: float
    failures: int
    successes: int

    @staticmethod
    def of(snr_db: float, tally: Tally, stop: Stop) -> Reading:
        """A run that stops at a failure would overstate the rate, so that frame is left out."""
        uncounted = 1 if tally.frame_errors >= stop.errors else 0
        return Reading(snr_db, tally.frame_errors - uncounted, tally.frames - tally.frame_errors)

    @staticmethod
    def at_rate(fer: float, events: int) -> Reading:
        """What a probe would count at that rate until it had so many failures, or successes if those are rarer."""
        frames = round(events / min(fer, 1 - fer))
        return Reading(math.nan, round(fer * frames), frames - round(fer * frames))

    @property
    def frames(self) -> int:
        return self.failures + self.successes

    @property
    def fer(self) -> float:
        """Half a frame is added to each side, so that its quantile is always finite."""
        return (self.failures + 0.5) / (self.frames + 1)

    @property
    def quantile(self) -> float:
        return quantile_of(self.fer)

    def stderrs_above(self, fer: float) -> float:
        """How many more frames failed than would at that rate, in standard deviations."""
        return (self.failures - fer * self.frames) / math.sqrt(max(self.frames, 1) * fer * (1 - fer))

    @property
    def stderr(self) -> float:
        """Of the quantile."""
        density = math.exp(-(self.quantile**2) / 2) / math.sqrt(2 * math.pi)
        return math.sqrt(self.fer * (1 - self.fer) / (self.frames + 1)) / density


def quantile_of(fer: float) -> float:
    from scipy.special import ndtri

    return float(ndtri(fer))


def _shape(quantiles: Floats) -> tuple[Floats, Floats]:
    """For columns of three quantiles: the hyperbola's fall in one spacing at the middle, and its bend, from -1 to 1."""
    before, after = np.maximum(-np.diff(quantiles, axis=0), _LEAST_FALL)
    return 2 * before * after / (before + after), (before - after) / (before + after)


def _crossings(quantiles: Floats, target: float) -> Floats:
    """In spacings from the middle probe, and infinite where the hyperbola levels off short of the target."""
    fall, bend = _shape(quantiles)
    excess = quantiles[1] - target
    room = fall - bend * excess
    return np.asarray(np.where(room > 0, excess / np.maximum(room, 1e-300), np.copysign(np.inf, excess)))


def _chord_crossings(quantiles: Floats, target: float) -> Floats:
    """The same for straight lines from the middle probe to the others."""
    before, after = np.maximum(-np.diff(quantiles, axis=0), _LEAST_FALL)
    excess = quantiles[1] - target
    return np.asarray(excess / np.where(excess > 0, after, before))


class Fit(NamedTuple):
    low: Reading
    middle: Reading
    high: Reading
    target_fer: float

    @property
    def spacing_db(self) -> float:
        return (self.high.snr_db - self.low.snr_db) / 2

    @property
    def _quantiles(self) -> Floats:
        return np.array([self.low.quantile, self.middle.quantile, self.high.quantile])

    @property
    def bend(self) -> float:
        """0 for a straight line, and 1 if the high side is flat."""
        return float(_shape(self._quantiles)[1])

    @property
    def crossing_db(self) -> float:
        """Infinite if there is none."""
        return self.middle.snr_db + self.spacing_db * float(_crossings(self._quantiles, quantile_of(self.target_fer)))

    def interval_db(self) -> tuple[float, float]:
        """95% of the crossings of the hyperbolas that the counts allow, so it holds the doubt in the slope too.

        Each rate is drawn from Jeffreys's posterior, which is right for a handful of failures as well. Three
        probes cannot tell how sharply the curve bends, so the interval also holds that of the chords.
        """
        from scipy.special import ndtri

        rng = np.random.default_rng(0)
        readings = self.low, self.middle, self.high
        rates = [rng.beta(reading.failures + 0.5, reading.successes + 0.5, _DRAWS) for reading in readings]
        quantiles = ndtri(np.clip(rates, 1e-300, 1 - 1e-16))
        crossings = [model(quantiles, quantile_of(self.target_fer)) for model in (_crossings, _chord_crossings)]
        ends = np.quantile(crossings, [0.025, 0.975], axis=1, method="nearest")
        low, high = self.middle.snr_db + self.spacing_db * np.array([ends[0].min(), ends[1].max()])
        return float(low), float(high)

    def stderr_db(self) -> float:
        """Such that 1.96 of them reach both ends of the interval."""
        crossing = self.crossing_db
        return max(abs(end - crossing) for end in self.interval_db()) / Z_95

    def curve(self, count: int = 41) -> tuple[Floats, Floats]:
        """SNRs in dB from the low probe to the high one, and the fitted frame error rate at each."""
        from scipy.special import ndtr

        fall, bend = _shape(self._quantiles)
        places = np.linspace(-1, 1, count)
        quantiles = self.middle.quantile - fall * places / (1 + bend * places)
        return self.middle.snr_db + self.spacing_db * places, np.asarray(ndtr(quantiles))
