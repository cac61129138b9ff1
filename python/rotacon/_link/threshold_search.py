"""The search for the SNR at which a frame error rate is reached.

It brackets that SNR, and then moves three probes until the middle one is on it. The search sees only error counts,
and nothing of the link that makes them.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._base.checks import number
from .._base.progress import Progress, open_stages, within
from .._measures.curves import OutOfReachError
from .._measures.decibels import Decibels
from .tally import Stop, Tally
from .threshold_fit import Fit, Reading, quantile_of
from .threshold_steps import WATERFALL, Steps

Probe: TypeAlias = Callable[[float, Stop, Progress], Tally]
"""Counts errors at an `snr_db`, on frames that no other probe sees."""
Forecast: TypeAlias = Callable[[float], object] | None
"""Is told how many frames the whole search is likely to take, before each round."""

DEFAULT_ERRORS = 100  # Gives a frame error rate a standard error of about 10%.
LIMIT_DB = 200.0  # The search stays within this of 0 dB. Frame errors that remain there are a floor.
_MAX_FLOOR_ERRORS = 6400  # Of a count there. They tell a floor from a target that is 4% away.
NARROWEST_DB = 0.002  # Bisection ends at a tenth of the standard error wanted, however steep the curve.
_WIDEST_DB = 20.0  # Between two probes.
_BRACKET_ERRORS = 8  # For a probe that need only tell on which side of the threshold it is.
_BRACKET_RISE = 0.45  # Of the quantile, between the first two probes after the bracket.
_PLACING_ERRORS = 25  # For the first line, which only places the probes that count all the errors.
_MOST_PROGRESS_IN_A_ROUND = 0.9  # Of what is left, since a round that seems to be the last may not be.
_MAX_ROUNDS = 24  # A search that has not settled by then is taken to be near a floor.
# These were chosen on the known curves of the tests, from steep waterfalls to floors at 0.9 of the target.
# Neighbouring probes differ by so many standard errors of the middle one: fewer leave the slope to noise, and more
# leave it to curvature.
_RISE_IN_STDERRS = 14
_LARGEST_RISE = 1.2
_NEAR_IN_STDERRS = 4  # The fit is trusted only if the middle probe is so near the target.
_SHARP_BEND = 0.6  # One side then falls 4 times as fast as the other, and closer probes must show where it bends.
_SLIGHT_BEND = 0.3  # Three standard errors of the bend that wide probes find on a straight curve.
_MAX_GROWTH = 5  # Of the errors from one round to the next, or the last round could not place the next closely enough.
_SURE_IN_STDERRS = 3  # A probe so far from the target is known to be on its side.


class Target(NamedTuple):
    """The frame error rate sought, and how much may be counted at one SNR."""

    fer: float
    errors: int | None
    """`None` for as many as the default standard error needs."""
    max_frames: int

    @staticmethod
    def checked(fer: float, errors: int | None, max_frames: int) -> Target:
        stop = Stop.checked(DEFAULT_ERRORS if errors is None else errors, max_frames)
        if not 0 < (fer := number("fer", fer)) < 1:
            raise ValueError(f"fer must be above 0 and below 1, got {fer:g}")
        if (least := math.ceil(10 / min(fer, 1 - fer))) > stop.max_frames:
            raise ValueError(
                f"max_frames must be at least {least} to find a frame error rate of {fer:g}, got {max_frames}"
            )
        return Target(fer, None if errors is None else max(stop.errors, _BRACKET_ERRORS), stop.max_frames)

    def stop(self, events: int, patience: float) -> Stop:
        """For a probe that, at the target, would see so many `events`: failures, or successes if those are rarer.

        It gives up after `patience` times the frames that this would take.
        """
        frames = events / min(self.fer, 1 - self.fer)
        return Stop(round(frames * self.fer), min(math.ceil(patience * frames), self.max_frames))


class _Bracket(NamedTuple):
    centre_db: float
    """An SNR near the threshold."""
    width_db: float
    """About how far from it the frame error rate is noticeably different."""


class Crossing(NamedTuple):
    snr_db: Decibels
    fit: Fit | None
    """`None` if no curve was fitted."""


class FloorError(OutOfReachError):
    """Frames keep failing however high the SNR is. Whoever knows the link can add the cause."""


def threshold_by(
    probe: Probe,
    target: Target,
    start_db: float,
    progress: Progress,
    steps: Steps = WATERFALL,
    forecast: Forecast = None,
) -> Crossing:
    """Only its last three probes give the result, so that it does not lean on the counts that placed them."""
    probes = Probes(probe, target)
    search = _Search(probes, target, steps, probes.bracket(start_db, steps, within(progress, 0, steps.bracket_share)))
    done = steps.bracket_share
    for _ in range(_MAX_ROUNDS):
        in_round, after_round = search.frames_ahead()
        if forecast is not None:
            forecast(probes.frames + in_round + after_round)
        start = done
        done += (1 - done) * min(in_round / (in_round + after_round), _MOST_PROGRESS_IN_A_ROUND)
        if search.step(within(progress, start, done)):
            break
    else:
        if search.best is None:
            raise probes.too_flat()
        warnings.warn(f"the threshold is good to only {search.best.snr_db.stderr:.2g} dB", RuntimeWarning, stacklevel=3)
    assert search.best is not None
    return search.best


def _rise_for(stderr: float) -> float:
    return min(_RISE_IN_STDERRS * stderr, _LARGEST_RISE)


class _Search:
    """Where the next round of probes goes, and how many events its middle one counts."""

    def __init__(self, probes: Probes, target: Target, steps: Steps, bracket: _Bracket) -> None:
        self._probes = probes
        self._target = target
        self._steps = steps
        self._centre_db, self._width_db = bracket
        self._fall_per_db = _BRACKET_RISE / self._width_db
        self._most_side_events = steps.most_side_errors
        self._least_events = self._wanted_events = target.errors or DEFAULT_ERRORS
        self._most_events = max(self._least_events, steps.most_errors)
        self._events = min(_PLACING_ERRORS, self._least_events)
        self._is_placing = True
        self.best: Crossing | None = None

    @property
    def _can_count_more(self) -> bool:
        is_cut_short = self._target.stop(self._events, 1).max_frames == self._target.max_frames
        return self._events < self._most_events and not is_cut_short

    def _side_events(self, events: int) -> int:
        return int(min(max(events // 2, min(events, _PLACING_ERRORS)), self._most_side_events))

    def frames_ahead(self) -> tuple[float, float]:
        """About how many the next round takes, and all the rounds after it."""

        def frames_of_round(events: int) -> float:
            middle, side = (self._target.stop(count, 1).max_frames for count in (events, self._side_events(events)))
            return middle + 1.5 * side  # One side ends early.

        last_events = self._wanted_events
        if self.best is None and not self._target.errors:
            ideal = Reading.at_rate(self._target.fer, DEFAULT_ERRORS)
            excess = ideal.stderr / self._fall_per_db / self._steps.stderr_db
            last_events = max(last_events, math.ceil(self._steps.spare_errors * DEFAULT_ERRORS * excess**2))
        events = min(last_events, self._most_events)
        later = 0.0
        while events > self._events:
            later += frames_of_round(events)
            events = math.ceil(events / _MAX_GROWTH)
        return frames_of_round(self._events), later

    def step(self, progress: Progress) -> bool:
        """One round. Says whether `best` is now the result."""
        middle, sides = self._read(progress)
        low, *_, high = sorted([middle, *sides])
        fall = low.quantile - high.quantile
        is_near = abs(self._probes.excess(middle)) <= _NEAR_IN_STDERRS * middle.stderr
        if fall < 2.5 * math.hypot(low.stderr, high.stderr):  # The slope is lost in the noise.
            self._centre_db, self._width_db = self._probes.off_the_flat(middle, self._width_db)
            if is_near:
                self._events = min(2 * self._events, self._most_events)
                self._wanted_events = max(self._wanted_events, self._events)
            return False
        rise = fall / len(sides)
        self._fall_per_db = rise / self._width_db
        if self._is_placing:
            self._move(self._centre_db + self._width_db * self._probes.excess(middle) / rise, rise, middle.stderr)
            return False
        fit = Fit(low, middle, high, self._target.fer)
        is_close = is_near and rise < 2.5 * _rise_for(middle.stderr * self._widening(self._events))
        if is_close and self._events >= self._least_events and self._settles(fit):
            return True
        if abs(fit.bend) > _SLIGHT_BEND and self._events >= self._most_side_events:
            self._most_side_events = math.inf
        self._move(fit.crossing_db, rise, middle.stderr)
        return False

    def _widening(self, events: int) -> float:
        """Side probes that count fewer than half of the middle one's events must stand so much further from it."""
        return math.sqrt(max(events / 2 / self._most_side_events, 1))

    def _read(self, progress: Progress) -> tuple[Reading, list[Reading]]:
        """The middle probe, and those beside it. Placing does without the side where events are dear to count."""
        cheap_side_db = math.copysign(self._width_db, self._target.fer - 0.5 or -1)
        side_events = self._side_events(self._events)
        read = self._probes.read
        sides = [read(self._centre_db + cheap_side_db, side_events, 3, within(progress, 0, 0.15))]
        middle = read(self._centre_db, self._events, 3, within(progress, 0.15, 0.7))
        if not self._is_placing:
            sides.append(read(self._centre_db - cheap_side_db, side_events, 1, within(progress, 0.7, 1)))
        return middle, sides

    def _settles(self, fit: Fit) -> bool:
        """Whether this fit is good enough. If not, more events are wanted."""
        growth = 4.0  # Where the counts allow a curve that levels off short of the target.
        is_bounded = max(abs(end - self._centre_db) for end in fit.interval_db()) <= 1.5 * self._width_db
        hides_a_knee = abs(fit.bend) > _SHARP_BEND and self._can_count_more
        if is_bounded and self._probes.has_seen_both_sides and not hides_a_knee:
            self.best = Crossing(Decibels(fit.crossing_db, fit.stderr_db()), fit)
            if self._target.errors or self.best.snr_db.stderr <= self._steps.stderr_db or not self._can_count_more:
                return True
            growth = self._steps.spare_errors * (self.best.snr_db.stderr / self._steps.stderr_db) ** 2
        self._wanted_events = min(math.ceil(growth * self._events), self._most_events)
        return False

    def _move(self, crossing_db: float, rise: float, stderr: float) -> None:
        """To the crossing, as far as the last probes can be trusted, with a spacing that suits the next count."""
        events = self._events
        reach_db = 2 * self._width_db
        if abs(crossing_db - self._centre_db) < reach_db:
            self._is_placing = False
            events = self._wanted_events
            while events > _MAX_GROWTH * self._events:
                events = math.ceil(events / _MAX_GROWTH)
        if self._can_count_more:
            stderr *= math.sqrt(self._events / events)
        moved_db = min(max(crossing_db, self._centre_db - reach_db), self._centre_db + reach_db)
        self._centre_db = self._probes.within_reason(moved_db)
        wanted_rise = _rise_for(stderr * self._widening(events))
        self._width_db = min(self._width_db * min(max(wanted_rise / rise, 0.25), 2.0), _WIDEST_DB)
        self._events = events


class Probes:
    """All the probes of one search, and what they have shown so far."""

    def __init__(self, probe: Probe, target: Target) -> None:
        self._probe = probe
        self._target = target
        self._target_quantile = quantile_of(target.fer)
        self._readings: list[Reading] = []

    def read(self, snr_db: float, events: int, patience: float, progress: Progress) -> Reading:
        stop = self._target.stop(events, patience)
        self._readings.append(Reading.of(snr_db, self._probe(snr_db, stop, progress), stop))
        return self._readings[-1]

    @property
    def frames(self) -> int:
        return sum(reading.frames for reading in self._readings)

    def excess(self, reading: Reading) -> float:
        """Its quantile less that of the target, which is positive below the threshold."""
        return reading.quantile - self._target_quantile

    def _is_surely(self, sign: float, reading: Reading) -> bool:
        """Above the target for a positive sign, and else below it."""
        return sign * reading.stderrs_above(self._target.fer) > _SURE_IN_STDERRS

    def _known_range(self) -> tuple[float, float]:
        """The SNRs that the threshold surely lies between, which are infinite until a probe has shown one."""
        highest = min((reading.snr_db for reading in self._readings if self._is_surely(-1, reading)), default=math.inf)
        lower = (reading.snr_db for reading in self._readings if self._is_surely(1, reading))
        return max((snr_db for snr_db in lower if snr_db < highest), default=-math.inf), highest

    @property
    def has_seen_both_sides(self) -> bool:
        return all(map(math.isfinite, self._known_range()))

    def within_reason(self, snr_db: float) -> float:
        lowest, highest = self._known_range()
        return min(max(snr_db, lowest, -LIMIT_DB), highest, LIMIT_DB)

    def off_the_flat(self, reading: Reading, width_db: float) -> _Bracket:
        """Where to probe after probes about this reading showed no slope."""
        wider_db = min(2 * width_db, _WIDEST_DB)
        if abs(self.excess(reading)) < 2 * reading.stderr:
            return _Bracket(reading.snr_db, wider_db)
        step = math.copysign(1, self.excess(reading))
        far_end_db = self._known_range()[step > 0]
        if math.isinf(far_end_db):
            self.at_the_limit(step)
        if abs(far_end_db - reading.snr_db) > 2 * wider_db and step > 0:
            return _Bracket(self.within_reason(reading.snr_db + wider_db), wider_db)
        far_end_db = self.within_reason(far_end_db)
        return _Bracket((reading.snr_db + far_end_db) / 2, max(abs(reading.snr_db - far_end_db) / 4, NARROWEST_DB))

    def at_the_limit(self, step: float) -> Reading:
        """Counts on at the highest SNR (step 1) or the lowest, until the rate there is surely across the target."""
        events = _BRACKET_ERRORS
        while True:
            events *= _MAX_GROWTH
            reading = self.read(step * LIMIT_DB, events, 1.5, None)
            if self._is_surely(-step, reading):
                return reading
            if self._is_surely(step, reading):
                verdict = "is out of reach"
                break
            if events * _MAX_GROWTH > _MAX_FLOOR_ERRORS or reading.frames + 1 >= self._target.max_frames:
                verdict = "cannot be told from the floor"
                break
        error = FloorError if step > 0 else OutOfReachError
        raise error(
            f"a frame error rate of {self._target.fer:g} {verdict}: at {reading.snr_db:g} dB it is {reading.fer:.2g}"
        )

    def too_flat(self) -> FloorError:
        """It names only an SNR that the counts show to be too low, and not where the search last was."""
        lowest_db, _ = self._known_range()
        beyond = [reading for reading in self._readings if reading.snr_db >= lowest_db]
        beyond = [reading for reading in beyond if not self._is_surely(1, reading)] or beyond
        level = sum(reading.failures for reading in beyond) / sum(reading.frames for reading in beyond)
        return FloorError(
            f"a frame error rate of {self._target.fer:g} is too near a floor to place without more errors and "
            f"max_frames: above {lowest_db:.1f} dB the rate stays about {level:.2g}"
        )

    def bracket(self, start_db: float, steps: Steps, progress: Progress) -> _Bracket:
        """Doubles its step until it has passed the threshold, and then bisects."""
        stages = open_stages(progress, 5)

        def read(snr_db: float) -> Reading:
            return self.read(snr_db, _BRACKET_ERRORS, 1.5, next(stages))

        near = read(min(max(start_db, -LIMIT_DB), LIMIT_DB))
        step = math.copysign(steps.first_db, self.excess(near))
        while self.excess(far := read(min(max(near.snr_db + step, -LIMIT_DB), LIMIT_DB))) * step > 0:
            if abs(far.snr_db) == LIMIT_DB:
                far = self.at_the_limit(math.copysign(1, step))
                break
            near = far
            step *= 2
        low, high = sorted([near, far])
        while (gap_db := high.snr_db - low.snr_db) > NARROWEST_DB:
            # A probe that sees no error understates its distance, so the side where errors are common decides.
            distance = self.excess(low) if self._target.fer <= 0.5 else -self.excess(high)
            if gap_db <= steps.widest_bracket_db and distance <= 1.0:
                break
            middle = read((low.snr_db + high.snr_db) / 2)
            if self.excess(middle) > 0:
                low = middle
            else:
                high = middle
        rise = max(self.excess(low) - self.excess(high), 1e-9)
        share = min(max(self.excess(low) / rise, 0.1), 0.9)
        return _Bracket(low.snr_db + share * gap_db, gap_db * min(_BRACKET_RISE / rise, 1.0))
