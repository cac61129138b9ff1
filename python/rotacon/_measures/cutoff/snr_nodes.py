"""Sums at many SNRs, from Chebyshev series in log c through fewer.

On every channel the sum is a mixture of exp(-c x) with x >= 0. It is therefore analytic within pi / 2 of the real
log c axis and has no narrow feature, so the tail of its coefficients shows the error. Each angle's tail is checked.
The series is that of the sum times a power of c, the tilt, which evens out the error allowed across a panel.
Most of it is often common to all angles. A few trial angles then give that at many nodes, and the rest need fewer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._base.checks import Floats
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angle_nodes import sums_over_angles
from .sums import PartSum

_SHARE = 0.9  # Of the error allowed. The rest is for the interpolation in the angle.
_MAX_HALF_WIDTH = 5.0  # A panel spans at most 43 dB.
_MIN_NODES = 9
_TAIL = 8  # Coefficients oscillate slowly, so several in a row can be small by chance.
_TILTS = np.linspace(0, 4, 17)[:, None, None]
_TRIALS = np.array([0.19, 0.47, 0.83])  # Places in the list of angles, which no usual symmetry relates.
_TRIAL_MARGIN = 0.7
_WORTHWHILE = 0.85  # The most nodes for each SNR asked for.
_CELLS_AT_ONCE = 2**18


class _Panel:
    """The range of some rising values of c."""

    def __init__(self, c: Floats, part: PartSum, accuracy: Accuracy) -> None:
        self.c, self.part, self.accuracy = c, part, accuracy
        self.centre = math.sqrt(c[0]) * math.sqrt(c[-1])
        self.half_width = max(math.log(c[-1] / self.centre), 1e-9)
        self.ratio = max(math.exp(-math.asinh(_strip(part) / self.half_width)), 0.5)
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
        return 4 * math.ceil(self.count_within(_strip(self.part)) * 0.3) + _TAIL

    def nodes(self, count: int) -> Floats:
        return self.centre * np.exp(self.half_width * _basis(count)[0])

    def _series(self, sums: Floats, tilt: Floats) -> tuple[Floats, Floats]:
        """The coefficients of each row, and the error that rounding leaves room for in their sum."""
        nodes, to_coefficients, gains = _basis(sums.shape[1])
        weights = np.exp(tilt * self.half_width * nodes)
        tilted = sums * weights
        rounding = self.accuracy.rounding * np.maximum(np.sqrt(tilted**2 @ gains), tilted)
        return tilted @ to_coefficients, (_SHARE * self.accuracy.allowed(sums) * weights - rounding).min(axis=-1)

    def _errors(self, coefficients: Floats) -> Floats:
        """The error of a series that ends at each coefficient, from number `_TAIL` on."""
        sizes, count = np.abs(coefficients), coefficients.shape[-1]
        tails = [sizes[..., _TAIL - 1 - back : count - back] * self.ratio**back for back in range(_TAIL)]
        return np.asarray(np.max(tails, axis=0) * (self._safety * 2 * self.ratio / (1 - self.ratio)))

    def learn(self, trials: Floats) -> int | None:
        """Keeps what these rows have in common, and returns the nodes that rows like them should then need."""
        coefficients, room = self._series(trials, _TILTS)
        room, common = _TRIAL_MARGIN * room[..., None], coefficients.mean(axis=1, keepdims=True)
        holds = np.asarray((self._errors(coefficients - np.roll(coefficients, 1, axis=1)) <= room).all(axis=1))
        holds[:, -1] &= (self._errors(common[..., -_TAIL:]) <= room).all(axis=(1, 2))
        spare = int(np.logical_and.accumulate(holds[:, ::-1], axis=1).sum(axis=1).max())
        self._common = common if spare else None
        return trials.shape[1] + 1 - spare if spare else None

    def _completed(self, sums: Floats, tilts: slice) -> tuple[Floats, Floats]:
        """Each row's series with each tilt, and its error over the error allowed."""
        (coefficients, room), count = self._series(sums, _TILTS[tilts]), sums.shape[1]
        if self._common is None or (common := self._common[tilts]).shape[-1] <= count:
            errors = self._errors(coefficients[..., -_TAIL:])[..., 0]
        else:
            own = coefficients - common @ _aliases(common.shape[-1], count)
            errors = self._errors(own[..., -_TAIL:])[..., 0] + self._errors(common[..., -_TAIL:])[..., 0]
            coefficients = np.repeat(common, len(sums), axis=1)
            coefficients[..., :count] += own
        return coefficients, np.where(errors < 1e9 * room, errors, 1e9) / np.where(errors < 1e9 * room, room, 1)

    def interpolate(self, sums: Floats, out: Floats) -> np.ndarray:
        """Writes the sums at `c` from those at the nodes. Returns the rows for which those were too few."""
        best = int(np.log(self._completed(sums[:: 1 + len(sums) // 16], slice(None))[1] + 0.5).sum(axis=1).argmin())
        failed, columns = [], min(len(self.c), _CELLS_AT_ONCE // 64)
        for top in range(0, len(sums), rows := _CELLS_AT_ONCE // max(columns, 64)):
            (coefficients,), (excess,) = self._completed(sums[top : top + rows], slice(best, best + 1))
            failed.append(excess > 1)
            for left in range(0, len(self.c), columns):
                x = np.log(self.c[left : left + columns] / self.centre)
                basis = chebvander(x / self.half_width, coefficients.shape[1] - 1).T * np.exp(-_TILTS[best] * x)
                out[top : top + rows, left : left + columns] = np.maximum(coefficients @ basis, 0)
        return np.flatnonzero(np.concatenate(failed))


def _strip(part: PartSum) -> float:
    """The sum stays moderate within this of the real log c axis: pi / 2, and more if its poles are of low order."""
    order = part.term.fades * part.term.pole_order
    return math.pi / 2 + math.pi / max(order, 4)


@lru_cache(maxsize=64)
def _basis(count: int) -> tuple[Floats, Floats, Floats]:
    """Rising Chebyshev nodes, the matrix from values to coefficients, and how a variance at each node spreads to the
    gaps beside each node. The ends are nodes too: a sum that falls steeply could hide there."""
    gaps, degrees = count - 1, np.arange(count)
    # Reduced as integers: the rounding of a large angle would show in the tail.
    waves = np.cos(np.outer(gaps - degrees, degrees) % (2 * gaps) * (math.pi / gaps))
    shares = np.where(degrees % gaps, 1.0, 0.5)
    to_coefficients = waves * np.outer(shares, shares) * (2 / gaps)
    between = (to_coefficients @ np.cos(np.outer(degrees, (gaps + 0.5 - np.arange(count + 1)) * (math.pi / gaps)))) ** 2
    return waves[:, 1].copy(), to_coefficients, np.maximum(between[:, :-1], between[:, 1:])


def _aliases(length: int, count: int) -> Floats:
    """From the coefficients of a long series to those of the short one that agrees with it at `count` nodes."""
    gaps = count - 1
    return np.asarray(np.eye(count)[np.abs((np.arange(length) + gaps) % (2 * gaps) - gaps)])


def sums_over_snrs(part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress) -> Floats:
    """Angles by SNRs, for rising `c`."""
    return _refined(part, t, [_Panel(c, part, accuracy)], _MIN_NODES, progress)


def _refined(part: PartSum, t: Floats, panels: list[_Panel], fewest: int, progress: Progress) -> Floats:
    plan = [each for panel in panels for each in _planned(part, t, panel, fewest, within(progress, 0, 0))]
    nodes = [panel.c if count is None else panel.nodes(count) for panel, count in plan]
    found = sums_over_angles(part, t, np.concatenate(nodes), panels[0].accuracy, progress)
    if all(count is None for _, count in plan):
        return found
    sums = np.empty((len(t), sum(len(panel.c) for panel in panels)))
    outs = np.split(sums, np.cumsum([len(panel.c) for panel, _ in plan])[:-1], axis=1)
    at_nodes = np.split(found, np.cumsum([len(own) for own in nodes])[:-1], axis=1)
    for (panel, count), own, out in zip(plan, at_nodes, outs, strict=True):
        if count is None:
            out[:] = own
        elif (failed := panel.interpolate(own, out)).size:
            finer = (panel.halves(), fewest + 4) if count >= panel.ample_count else ([panel], count + count // 4)
            out[failed] = _refined(part, t[failed], *finer, within(progress, 1, 1))
    return sums


def _planned(
    part: PartSum, t: Floats, panel: _Panel, fewest: int, progress: Progress
) -> Iterator[tuple[_Panel, int | None]]:
    """Panels that cover this one, each with its number of nodes, or `None` where interpolation would not pay."""
    most = _WORTHWHILE * len(panel.c) - costs.PER_PANEL / (part.cell_seconds * len(t))
    count: int | None = None
    if most < fewest:
        yield panel, None
        return
    if panel.half_width <= _MAX_HALF_WIDTH:
        count = panel.ample_count
        if len(t) > 2 * len(_TRIALS) and panel.count_within(math.pi) + count * len(_TRIALS) / len(t) < most:
            angles = t[(_TRIALS * len(t)).astype(int)]
            count = panel.learn(part.sums(angles, panel.nodes(count), progress, single=panel.accuracy.is_single))
    if count is None:
        for half in panel.halves():
            yield from _planned(part, t, half, fewest, progress)
        return
    count = max(count, fewest)
    count += -count % 4 if count % 4 > 1 else 0  # The kernel sums four SNRs in the time of two or three.
    yield panel, count if count <= most else None
