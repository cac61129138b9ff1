"""The search for a threshold on a curve that falls in stairs, one for each row of a measured channel.

No curve can be fitted to those: the target may lie on a level stretch between two rows. So this search assumes only
that the rate falls. It bisects between an SNR that is surely too low and one that is surely high enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from .._base.progress import Progress, open_stages
from .._measures.decibels import Decibels
from .tally import Z_95
from .threshold_search import LIMIT_DB, NARROWEST_DB, Crossing, Forecast, Probe, Probes, Target
from .threshold_steps import Steps

_FEWEST_EVENTS = 25  # Of an SNR's first count. With fewer, a count of no failures would hardly show its side.
_GROWTH = 5  # From one count at an SNR to the next, so that all before the last add a quarter to the work.
# In standard errors. A wrong side is never put right, and the small counts are many and skewed.
_SURE_EARLY = 4
_SURE_AT_LAST = 3
# After the frames of so many full counts, each further SNR would take another, so a wider interval will do.
_DEAR_COUNTS = 2.5  # Two SNRs, with the smaller counts that led up to theirs.
_DEAR_WIDENING = 3
_FULL_COUNTS = 3  # About so many SNRs are too near the threshold for any smaller count.
_LARGEST_GAP = 0.35  # Of the whole interval. Bisecting a smaller one costs a full count, and saves a sixth at most.
_USUAL_SNRS = 8  # Paces the progress.


def threshold_on_stairs(
    probe: Probe, target: Target, start_db: float, progress: Progress, steps: Steps, forecast: Forecast = None
) -> Crossing:
    """The middle of the SNRs that it cannot rule out. 1.96 standard errors reach their ends."""
    probes = Probes(probe, target)
    probes.at_the_limit(1)
    affordable = round(target.max_frames * min(target.fer, 1 - target.fer))
    most_events = max(min(target.errors or steps.most_errors, affordable), _FEWEST_EVENTS)
    full_count = target.stop(most_events, 1).max_frames
    narrowest_db = NARROWEST_DB if target.errors else 2 * Z_95 * steps.stderr_db
    wanted_db = narrowest_db
    low_db = -LIMIT_DB
    high_db = LIMIT_DB
    in_doubt: list[float] = []
    reach_db = steps.first_db
    stages = open_stages(progress, _USUAL_SNRS)
    while gap := _widest_gap(low_db, in_doubt, high_db, wanted_db):
        if forecast is not None:
            forecast(probes.frames + max(_FULL_COUNTS - len(in_doubt), 1) * full_count)
        snr_db = min(max(sum(gap) / 2, start_db - reach_db), start_db + reach_db)
        reach_db *= 2
        side = _side_of(probes, target.fer, snr_db, most_events, next(stages))
        if side > 0:
            low_db = snr_db
        elif side < 0:
            high_db = snr_db
        else:
            in_doubt.append(snr_db)
        if probes.frames > _DEAR_COUNTS * full_count:
            wanted_db = _DEAR_WIDENING * narrowest_db
        in_doubt = [level for level in in_doubt if low_db < level < high_db]
    if low_db == -LIMIT_DB:
        probes.at_the_limit(-1)
    return Crossing(Decibels((low_db + high_db) / 2, (high_db - low_db) / 2 / Z_95), None)


def _widest_gap(low_db: float, in_doubt: list[float], high_db: float, wanted_db: float) -> tuple[float, float] | None:
    """The untried SNRs beside those in doubt, unless trying them would narrow the result by little."""
    whole_db = high_db - low_db
    if whole_db <= wanted_db:
        return None
    if not in_doubt:
        return low_db, high_db
    gap = max((low_db, min(in_doubt)), (max(in_doubt), high_db), key=lambda ends: ends[1] - ends[0])
    return gap if gap[1] - gap[0] > _LARGEST_GAP * whole_db else None


def _side_of(probes: Probes, fer: float, snr_db: float, most_events: int, progress: Progress) -> int:
    """1 if the rate there is surely above the target, -1 if surely below it, and 0 if the most events cannot tell."""
    for events in _growing_counts(most_events):
        is_last = events == most_events
        excess = probes.read(snr_db, events, 1, progress if is_last else None).stderrs_above(fer)
        if abs(excess) > (_SURE_AT_LAST if is_last else _SURE_EARLY):
            return 1 if excess > 0 else -1
    return 0


def _growing_counts(most: int) -> Iterator[int]:
    if most >= _GROWTH * _FEWEST_EVENTS:
        yield from _growing_counts(math.ceil(most / _GROWTH))
    yield most
