"""The global minimum of the exact cutoff loss along a family, for many SNRs at once.

A grid of half the narrowest feature misses no peak. Where that would be long, a coarse grid is refined only in the
cells whose lower bound could still win. The cells around the lowest minima are then interpolated to rounding error.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._base.checks import Floats
from ..._base.progress import Progress, report, stages, within
from ..._measures.cutoff.sums import CutoffSum

TIE = 1e-11  # Losses that agree to this relative difference are equal.
_MIN_CELLS = 17  # Of the first grid, however smooth the loss is.
_MAX_FIRST_CELLS = 509  # Of the first grid. Past it, cells are split only where their bound could win.
_MAX_LIVE_CELLS = 8192  # For each SNR and round. It bounds the work on a loss that is flat to rounding.
_MAX_CANDIDATES = 256  # The minima that are interpolated for each SNR. It bounds the work where many tie.
_SPLIT = 5  # Odd, so that a cell's centre is also the centre of one of its parts.
_NODES = chebyshev.chebpts1(19)  # Enough to interpolate the loss over two cells to rounding error.
# From the values at the nodes to a Chebyshev series.
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_ADVICE = "ask for fewer points or SNRs, or look at a few angles with scan"


class Minimum(NamedTuple):
    t: float
    loss: float


class _Bracket(NamedTuple):
    """An interval of angles that may hold the minimum."""

    centre: float
    radius: float


def search_span(total: CutoffSum) -> float:
    """[0, span] holds the smallest best angle."""
    period = total.period()
    if period is None:
        return math.pi
    return period / 2 if total.is_mirrored() else period


def angles_needed(total: CutoffSum, n0: Floats) -> float:
    """About how many angles the search sums at each SNR."""
    cells = 2 * search_span(total) / total.widths(n0).min()
    return float(cells if cells <= _MAX_FIRST_CELLS else 4 * _MAX_FIRST_CELLS) + 3 * len(_NODES)


def best_angles(total: CutoffSum, n0: Floats, progress: Progress) -> list[Minimum]:
    """For each SNR the smallest best angle and its loss."""
    span = search_span(total)
    total.require(angles_needed(total, n0) * len(n0), _ADVICE)
    brackets = _brackets(total, n0, span, within(progress, 0, 0.6))
    candidates: list[set[float]] = [{0.0} for _ in n0]
    for (snrs, shared_brackets), stage in stages(within(progress, 0.6, 0.9), _grouped_by_snrs(brackets).items()):
        centres, radii = np.array(shared_brackets).T
        nodes = centres[:, None] + radii[:, None] * _NODES
        loss = total.loss_along(nodes.ravel(), n0[list(snrs)], progress=stage).reshape(*nodes.shape, len(snrs))
        for centre, radius, bracket_loss in zip(centres, radii, loss, strict=True):
            for snr, loss_at_nodes in zip(snrs, bracket_loss.T, strict=True):
                t = float(centre + radius * _lowest_point(loss_at_nodes))
                candidates[snr].add(_folded(t, span, total.period()))
    best = []
    for snr, stage in stages(within(progress, 0.9, 1), range(len(n0))):
        angles = np.array(sorted(candidates[snr]))
        loss = total.loss_along(angles, n0[snr : snr + 1], progress=stage)[:, 0]
        first = int(np.argmax(loss <= loss.min() * (1 + TIE)))
        best.append(Minimum(float(angles[first]), float(loss[first])))
    return best


def _folded(t: float, span: float, period: float | None) -> float:
    """The angle within the span that has the same loss; without a period, the nearest one."""
    if period is None:
        return min(max(t, 0.0), math.nextafter(span, 0))
    t %= period
    # A tiny negative angle has just been rounded to the period itself, hence the second remainder.
    return min(t, period - t) if span < period else t % period


def _grouped_by_snrs(brackets: dict[_Bracket, list[int]]) -> dict[tuple[int, ...], list[_Bracket]]:
    """Brackets that the same SNRs want share one pass."""
    grouped = defaultdict(list)
    for bracket, snrs in brackets.items():
        grouped[tuple(snrs)].append(bracket)
    return grouped


def _brackets(total: CutoffSum, n0: Floats, span: float, progress: Progress) -> dict[_Bracket, list[int]]:
    """Every bracket, with the indices of the SNRs whose minimum it may hold."""
    finest = total.widths(n0) / 2
    count = int(np.clip(np.ceil(span / finest.min()), _MIN_CELLS, _MAX_FIRST_CELLS))
    cells = np.arange(count)
    step = span / count
    snrs = np.arange(len(n0))
    live = np.ones((count, len(n0)), bool)  # Whether a cell may still hold an SNR's minimum.
    rounds = 1 + max(math.ceil(math.log(step / finest.min(), _SPLIT)), 0)
    if count == _MAX_FIRST_CELLS:
        rounds += 1  # A spare one, in case rounding leaves the last step just too wide.
    brackets = defaultdict(list)
    for _, stage in stages(progress, range(rounds)):
        centres = (cells + 0.5) * step
        total.require(2 * live.size, _ADVICE)
        # Below 1e-13 a finer grid would only resolve the rounding of the angle.
        resolved = step <= np.maximum(finest[snrs], 1e-13)
        loss = total.loss_along(centres, n0[snrs], progress=stage if resolved.all() else within(stage, 0, 0.5))
        for column in np.flatnonzero(resolved):
            for index in _possible_minima(cells, loss[:, column], live[:, column]):
                brackets[_Bracket(float(centres[index]), step)].append(int(snrs[column]))
        snrs = snrs[~resolved]
        live = live[:, ~resolved]
        loss = loss[:, ~resolved]
        if not len(snrs):
            break
        lower_bound = total.loss_along(centres, n0[snrs], step / 2, within(stage, 0.5, 1))
        live &= lower_bound <= loss.min(axis=0) * (1 + TIE)
        # Only a loss that is flat to rounding leaves too many live cells, and then any of them will do.
        order = np.argsort(np.where(live, loss, np.inf), axis=0, kind="stable")
        np.put_along_axis(live, order[_MAX_LIVE_CELLS:], False, axis=0)
        kept = live.any(axis=1)
        cells = (cells[kept, None] * _SPLIT + np.arange(_SPLIT)).ravel()
        step /= _SPLIT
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
    tied_loss = loss.min() * (1 + TIE)
    minima = np.flatnonzero(live & (loss < before) & (loss <= after) & (loss - dip <= tied_loss))
    return minima[np.argsort(np.maximum(loss[minima], tied_loss), kind="stable")][:_MAX_CANDIDATES]


def _lowest_point(values: Floats) -> float:
    """Where on [-1, 1] the polynomial through these values at the nodes is lowest."""
    # NumPy 1.26.0 reports an overflow for any division by a subnormal number.
    coefficients = _TO_COEFFICIENTS @ ((values - values.min()) / max(float(np.ptp(values)), 1e-300))
    roots = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(coefficients), 1e-14))
    places = np.concatenate([np.clip(roots.real, -1, 1), [-1, 1]])
    return float(places[np.argmin(chebyshev.chebval(places, coefficients))])
