"""Sums at many SNRs, from Chebyshev series in log c through the sums at fewer SNRs (nodes).

On every channel the sum is a mixture of exp(-c x) with x >= 0. It is therefore analytic within pi / 2 of the real
log c axis and has no narrow feature, so the tail of its coefficients shows the error. Each angle's tail is checked.

The SNRs are cut into ranges, the panels, and each panel has one series for each angle. The series is that of the sum
times a power of c, the tilt, which evens out the error allowed across the panel. Most of a series is often common to
all angles. A few trial angles then give the common part at many nodes, and the other angles need fewer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._base.checks import Floats, Integers
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angles import sums_over_angles
from .sums import PartSum

_ERROR_SHARE = 0.9  # Of the error allowed. The rest is for the interpolation in the angle.
_MAX_HALF_WIDTH = 5.0  # In log c, so a panel spans at most 43 dB.
_TAIL = 8  # The coefficients that judge the error. They oscillate slowly, so several in a row can be small by chance.
_MIN_NODES = _TAIL + 1  # A series needs its mean beside a whole tail.
_TILTS = np.linspace(0, 4, 17)[:, None, None]  # The powers of c that are tried, which offset the sum's fall.
_TRIALS = np.array([0.19, 0.47, 0.83])  # Places in the list of angles, which no usual symmetry relates.
_TRIAL_MARGIN = 0.7  # The trial angles may use this share of the error, since other angles can be harder.
_MAX_NODES_PER_SNR = 0.85  # With more, interpolation saves too little to be worth the risk of a second round.
_CELLS_AT_ONCE = 2**18  # 2 MiB of results: it trades memory against calls of NumPy.
_HOPELESS = 1e9  # An error is counted as at most so many times what is allowed, even if nothing is.


class _Basis(NamedTuple):
    nodes: Floats
    """Chebyshev nodes, rising from -1 to 1. The ends are among them: a sum that falls steeply could hide there."""
    to_coefficients: Floats
    """Takes a row of values at the nodes to their series."""
    variance_gains: Floats
    """Takes the variances at the nodes to the larger variance of the series in the two gaps beside each node."""


class _Series(NamedTuple):
    coefficients: Floats
    """By tilt, angle and degree."""
    allowed_error: Floats
    """By tilt and angle: what rounding leaves of the error allowed, for cutting the series short."""


class _JudgedSeries(NamedTuple):
    coefficients: Floats
    """By tilt, angle and degree."""
    excess: Floats
    """By tilt and angle: the error over the error allowed."""


class _Panel:
    """Some rising values of c, which one series for each angle covers."""

    def __init__(self, c: Floats, part: PartSum, accuracy: Accuracy) -> None:
        self.c = c
        self.part = part
        self.accuracy = accuracy
        self.centre = math.sqrt(c[0]) * math.sqrt(c[-1])
        self.half_width = max(math.log(c[-1] / self.centre), 1e-9)
        # The coefficients are taken to fall by this ratio from one degree to the next.
        self._decay = max(math.exp(-math.asinh(_strip(part) / self.half_width)), 0.5)
        # A tail that falls by just that ratio is not rare, and the other laws fall less evenly than Rayleigh's.
        self._safety = 2 if part.term.form == "rational" else 3
        self._common: Floats | None = None  # For each tilt, the series of the trial angles' mean.

    def halves(self) -> list[_Panel]:
        cut = int(np.clip(np.searchsorted(self.c, self.centre), 1, len(self.c) - 1))
        return [_Panel(c, self.part, self.accuracy) for c in (self.c[:cut], self.c[cut:])]

    def count_within(self, strip: float) -> float:
        """About how many nodes a function needs that is analytic within `strip`."""
        return -math.log(self.accuracy.relative) / math.asinh(strip / self.half_width)

    @property
    def ample_count(self) -> int:
        """Nodes that should do without a common part: a fifth more than the estimate, in fours, and a tail."""
        return 4 * math.ceil(self.count_within(_strip(self.part)) * 0.3) + _TAIL

    def nodes(self, count: int) -> Floats:
        return self.centre * np.exp(self.half_width * _basis(count).nodes)

    def _series(self, sums: Floats, tilts: Floats) -> _Series:
        """From a row of sums at the nodes for each angle."""
        basis = _basis(sums.shape[1])
        weights = np.exp(tilts * self.half_width * basis.nodes)
        tilted = sums * weights
        rounding = self.accuracy.rounding * np.maximum(np.sqrt(tilted**2 @ basis.variance_gains), tilted)
        allowed_at_nodes = _ERROR_SHARE * self.accuracy.allowed(sums) * weights - rounding
        return _Series(tilted @ basis.to_coefficients, allowed_at_nodes.min(axis=-1))

    def _truncation_errors(self, coefficients: Floats) -> Floats:
        """The error of a series that ends at each coefficient, from number `_TAIL` on."""
        sizes = np.abs(coefficients)
        count = coefficients.shape[-1]
        tails = [sizes[..., _TAIL - 1 - back : count - back] * self._decay**back for back in range(_TAIL)]
        return np.asarray(np.max(tails, axis=0) * (self._safety * 2 * self._decay / (1 - self._decay)))

    def _error(self, coefficients: Floats) -> Floats:
        """The error of a series that has all these coefficients."""
        return self._truncation_errors(coefficients[..., -_TAIL:])[..., 0]

    def learn(self, trial_sums: Floats) -> int | None:
        """Keeps the common part of the trial angles' series, and returns the nodes that other angles should need.

        It returns `None` if the nodes of the trials were themselves too few.
        """
        coefficients, allowed_error = self._series(trial_sums, _TILTS)
        allowed_error = _TRIAL_MARGIN * allowed_error[..., None]
        common = coefficients.mean(axis=1, keepdims=True)
        # The differences between the trials stand for those of other angles from the common part.
        differences = coefficients - np.roll(coefficients, 1, axis=1)
        is_long_enough = np.asarray((self._truncation_errors(differences) <= allowed_error).all(axis=1))
        is_long_enough[:, -1] &= (self._truncation_errors(common[..., -_TAIL:]) <= allowed_error).all(axis=(1, 2))
        # How many lengths do, counting down from the longest without a gap, under the best tilt.
        good_lengths = int(np.logical_and.accumulate(is_long_enough[:, ::-1], axis=1).sum(axis=1).max())
        if good_lengths == 0:
            self._common = None
            return None
        self._common = common
        return int(trial_sums.shape[1]) + 1 - good_lengths

    def _judged_series(self, sums: Floats, tilts: slice) -> _JudgedSeries:
        """Each angle's series under each of these tilts, lengthened by the common part if there is one."""
        coefficients, allowed_error = self._series(sums, _TILTS[tilts])
        count = sums.shape[1]
        if self._common is None or self._common.shape[-1] <= count:
            errors = self._error(coefficients)
        else:
            common = self._common[tilts]
            remainder = coefficients - common @ _aliases(common.shape[-1], count)
            errors = self._error(remainder) + self._error(common)
            coefficients = np.repeat(common, len(sums), axis=1)
            coefficients[..., :count] += remainder
        has_hope = errors < _HOPELESS * allowed_error
        excess = np.where(has_hope, errors, _HOPELESS) / np.where(has_hope, allowed_error, 1)
        return _JudgedSeries(coefficients, excess)

    def _best_tilt(self, sums: Floats) -> int:
        """The index of the tilt that leaves the least error, judged on at most 16 of the angles."""
        excess = self._judged_series(sums[:: 1 + len(sums) // 16], slice(None)).excess
        return int(np.log(excess + 0.5).sum(axis=1).argmin())

    def interpolate(self, sums: Floats, out: Floats) -> Integers:
        """Writes the sums at `c` into `out`, from those at the nodes. Returns the rows that need more nodes."""
        best = self._best_tilt(sums)
        columns = min(len(self.c), _CELLS_AT_ONCE // 64)
        rows = _CELLS_AT_ONCE // max(columns, 64)
        has_failed = []
        for top in range(0, len(sums), rows):
            series = self._judged_series(sums[top : top + rows], slice(best, best + 1))
            coefficients = series.coefficients[0]
            has_failed.append(series.excess[0] > 1)
            for left in range(0, len(self.c), columns):
                log_c = np.log(self.c[left : left + columns] / self.centre)
                polynomials = chebvander(log_c / self.half_width, coefficients.shape[1] - 1).T
                untilted = polynomials * np.exp(-_TILTS[best] * log_c)
                out[top : top + rows, left : left + columns] = np.maximum(coefficients @ untilted, 0)
        return np.flatnonzero(np.concatenate(has_failed))


class _Plan(NamedTuple):
    panel: _Panel
    node_count: int | None
    """`None` where interpolation would not pay."""

    def summed_snrs(self) -> Floats:
        return self.panel.c if self.node_count is None else self.panel.nodes(self.node_count)


def _strip(part: PartSum) -> float:
    """The sum stays moderate within this of the real log c axis: pi / 2, and more if its poles are of low order."""
    order = part.term.fades * part.term.pole_order
    return math.pi / 2 + math.pi / max(order, 4)


@lru_cache(maxsize=64)
def _basis(count: int) -> _Basis:
    gaps = count - 1
    degrees = np.arange(count)
    # The angles are reduced as integers: the rounding of a large one would show in the tail.
    at_nodes = np.cos(np.outer(gaps - degrees, degrees) % (2 * gaps) * (math.pi / gaps))
    halved_at_ends = np.where(degrees % gaps, 1.0, 0.5)
    to_coefficients = at_nodes * np.outer(halved_at_ends, halved_at_ends) * (2 / gaps)
    in_gaps = np.cos(np.outer(degrees, (gaps + 0.5 - np.arange(count + 1)) * (math.pi / gaps)))
    gains = (to_coefficients @ in_gaps) ** 2
    return _Basis(at_nodes[:, 1].copy(), to_coefficients, np.maximum(gains[:, :-1], gains[:, 1:]))


def _aliases(length: int, count: int) -> Floats:
    """The matrix from a series of `length` coefficients to the short one that agrees with it at `count` nodes."""
    gaps = count - 1
    return np.asarray(np.eye(count)[np.abs((np.arange(length) + gaps) % (2 * gaps) - gaps)])


def sums_over_snrs(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    """S - 1 as a table of angles by SNRs, for rising `c`."""
    return _sums_over_panels(part, t, [_Panel(c, part, accuracy)], _MIN_NODES, progress)


def _sums_over_panels(part: PartSum, t: Floats, panels: list[_Panel], min_nodes: int, progress: Progress) -> Floats:
    """Sums the nodes of all panels together, interpolates, and tries again with more nodes where a tail is large."""
    plans = [plan for panel in panels for plan in _plans(part, t, panel, min_nodes, within(progress, 0, 0))]
    summed_snrs = [plan.summed_snrs() for plan in plans]
    summed = sums_over_angles(part, t, np.concatenate(summed_snrs), panels[0].accuracy, progress)
    if all(plan.node_count is None for plan in plans):
        return summed
    sums = np.empty((len(t), sum(len(panel.c) for panel in panels)))
    out_by_plan = np.split(sums, np.cumsum([len(plan.panel.c) for plan in plans])[:-1], axis=1)
    summed_by_plan = np.split(summed, np.cumsum([len(snrs) for snrs in summed_snrs])[:-1], axis=1)
    for (panel, count), at_nodes, out in zip(plans, summed_by_plan, out_by_plan, strict=True):
        if count is None:
            out[:] = at_nodes
            continue
        failed = panel.interpolate(at_nodes, out)
        if not failed.size:
            continue
        if count >= panel.ample_count:
            out[failed] = _sums_over_panels(part, t[failed], panel.halves(), min_nodes + 4, within(progress, 1, 1))
        else:
            out[failed] = _sums_over_panels(part, t[failed], [panel], count + count // 4, within(progress, 1, 1))
    return sums


def _plans(part: PartSum, t: Floats, panel: _Panel, min_nodes: int, progress: Progress) -> Iterator[_Plan]:
    """Panels that cover this one, each with its number of nodes. A panel is halved until one series can span it."""
    max_nodes = _MAX_NODES_PER_SNR * len(panel.c) - costs.PER_PANEL / (part.cell_seconds * len(t))
    if max_nodes < min_nodes:
        yield _Plan(panel, None)
        return
    count: int | None = None
    if panel.half_width <= _MAX_HALF_WIDTH:
        count = panel.ample_count
        best_case_with_trials = panel.count_within(math.pi) + count * len(_TRIALS) / len(t)
        if len(t) > 2 * len(_TRIALS) and best_case_with_trials < max_nodes:
            angles = t[(_TRIALS * len(t)).astype(int)]
            count = panel.learn(part.sums(angles, panel.nodes(count), progress, single=panel.accuracy.is_single))
    if count is None:
        for half in panel.halves():
            yield from _plans(part, t, half, min_nodes, progress)
        return
    count = max(count, min_nodes)
    if count % 4 > 1:
        count += 4 - count % 4  # The kernel sums four SNRs in the time of two or three.
    yield _Plan(panel, count if count <= max_nodes else None)
