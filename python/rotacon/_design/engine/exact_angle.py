"""The global minimum of the exact cutoff loss along a family, for many SNRs at once.

A grid of half the narrowest feature misses no peak. Where that would be long, a coarse grid is refined only in the
cells whose lower bound could still win. The cells around the lowest minima are then interpolated to rounding error.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from numpy.polynomial import chebyshev

from ..._base.checks import Floats
from ..._base.progress import Progress, report, stages, within
from ..._measures.cutoff.sums import CutoffSum

TIE = 1e-11  # Losses that agree to this relative difference are equal.
_MIN_CELLS, _MAX_FIRST_CELLS, _MAX_LIVE_CELLS = 17, 509, 8192
_MAX_CANDIDATES = 256
_SPLIT = 5  # Odd, so that a cell's centre is also the centre of one of its parts.
_NODES = chebyshev.chebpts1(19)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_ADVICE = "ask for fewer points or SNRs, or look at a few angles with scan"


def search_span(total: CutoffSum) -> float:
    """[0, span] holds the smallest best angle."""
    period = total.period()
    return math.pi if period is None else period / 2 if total.is_mirrored() else period


def angles_needed(total: CutoffSum, n0: Floats) -> float:
    """About how many angles the search sums at each SNR."""
    cells = 2 * search_span(total) / total.widths(n0).min()
    return float(cells if cells <= _MAX_FIRST_CELLS else 4 * _MAX_FIRST_CELLS) + 3 * len(_NODES)


def best_angles(total: CutoffSum, n0: Floats, progress: Progress) -> list[tuple[float, float]]:
    """For each SNR the smallest best angle and its loss."""
    span = search_span(total)
    total.require(angles_needed(total, n0) * len(n0), _ADVICE)
    brackets = _brackets(total, n0, span, within(progress, 0, 0.6))
    candidates: list[set[float]] = [{0.0} for _ in n0]
    for (snrs, wanted), stage in stages(within(progress, 0.6, 0.9), _by_users(brackets).items()):
        centres, radii = np.array(wanted).T
        nodes = centres[:, None] + radii[:, None] * _NODES
        loss = total.loss_along(nodes.ravel(), n0[list(snrs)], progress=stage).reshape(*nodes.shape, len(snrs))
        for centre, radius, values in zip(centres, radii, loss, strict=True):
            for snr, own in zip(snrs, values.T, strict=True):
                candidates[snr].add(_folded(float(centre + radius * _lowest_point(own)), span, total.period()))
    best = []
    for snr, stage in stages(within(progress, 0.9, 1), range(len(n0))):
        angles = np.array(sorted(candidates[snr]))
        loss = total.loss_along(angles, n0[snr : snr + 1], progress=stage)[:, 0]
        first = int(np.argmax(loss <= loss.min() * (1 + TIE)))
        best.append((float(angles[first]), float(loss[first])))
    return best


def _folded(t: float, span: float, period: float | None) -> float:
    if period is None:
        return min(max(t, 0.0), math.nextafter(span, 0))
    t %= period
    return min(t, period - t) if span < period else t % period


def _by_users(brackets: dict[tuple[float, float], list[int]]) -> dict[tuple[int, ...], list[tuple[float, float]]]:
    """Brackets that the same SNRs want share one pass."""
    grouped = defaultdict(list)
    for bracket, snrs in brackets.items():
        grouped[tuple(snrs)].append(bracket)
    return grouped


def _brackets(total: CutoffSum, n0: Floats, span: float, progress: Progress) -> dict[tuple[float, float], list[int]]:
    """The centre and radius of each interval that may hold the minimum, with the SNRs that it may hold it for."""
    finest = total.widths(n0) / 2
    count = int(np.clip(np.ceil(span / finest.min()), _MIN_CELLS, _MAX_FIRST_CELLS))
    cells, step = np.arange(count), span / count
    snrs, live = np.arange(len(n0)), np.ones((count, len(n0)), bool)
    rounds = 1 + max(math.ceil(math.log(step / finest.min(), _SPLIT)), 0) + (count == _MAX_FIRST_CELLS)
    brackets = defaultdict(list)
    for _, stage in stages(progress, range(rounds)):
        centres = (cells + 0.5) * step
        total.require(2 * live.size, _ADVICE)
        # Below 1e-13 a finer grid would only resolve the rounding of the angle.
        resolved = step <= np.maximum(finest[snrs], 1e-13)
        loss = total.loss_along(centres, n0[snrs], progress=stage if resolved.all() else within(stage, 0, 0.5))
        for column in np.flatnonzero(resolved):
            for index in _possible_minima(cells, loss[:, column], live[:, column]):
                brackets[float(centres[index]), step].append(int(snrs[column]))
        snrs, live, loss = snrs[~resolved], live[:, ~resolved], loss[:, ~resolved]
        if not len(snrs):
            break
        bound = total.loss_along(centres, n0[snrs], step / 2, within(stage, 0.5, 1))
        live &= bound <= loss.min(axis=0) * (1 + TIE)
        # Only a loss that is flat to rounding leaves so many, and then any of them will do.
        order = np.argsort(np.where(live, loss, np.inf), axis=0, kind="stable")
        np.put_along_axis(live, order[_MAX_LIVE_CELLS:], False, axis=0)
        kept = live.any(axis=1)
        cells, step = (cells[kept, None] * _SPLIT + np.arange(_SPLIT)).ravel(), step / _SPLIT
        live = np.repeat(live[kept], _SPLIT, axis=0)
    report(progress, 1.0)
    return brackets


def _possible_minima(cells: np.ndarray, loss: Floats, live: np.ndarray) -> np.ndarray:
    """The grid's local minima that could dip below its lowest value between two samples."""
    adjacent = np.diff(cells) == 1
    before = np.concatenate([[np.inf], np.where(adjacent, loss[:-1], np.inf)])
    after = np.concatenate([np.where(adjacent, loss[1:], np.inf), [np.inf]])
    # A parabola dips by at most an eighth of its second difference; this allows four times that.
    dip = (before + after - 2 * loss) / 2
    found = np.flatnonzero(live & (loss < before) & (loss <= after) & (loss - dip <= loss.min() * (1 + TIE)))
    return found[np.argsort(np.maximum(loss[found], loss.min() * (1 + TIE)), kind="stable")][:_MAX_CANDIDATES]


def _lowest_point(values: Floats) -> float:
    """Where on [-1, 1] the polynomial through these values at the nodes is lowest."""
    # NumPy 1.26.0 reports an overflow for any division by a subnormal number.
    coefficients = _TO_COEFFICIENTS @ ((values - values.min()) / max(float(np.ptp(values)), 1e-300))
    roots = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(coefficients), 1e-14))
    places = np.concatenate([np.clip(roots.real, -1, 1), [-1, 1]])
    return float(places[np.argmin(chebyshev.chebval(places, coefficients))])
