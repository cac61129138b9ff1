"""Sums at many angles of a periodic family, from a Fourier series through fewer."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angle_bound import nodes_by_lengths, nodes_by_reach
from .sums import PartSum

_SHARE = 0.1  # Of the error allowed. The rest is for the interpolation in SNR.
_USUAL_SPREAD = 3.0  # The mean sum over the least. It is checked afterwards.
_WORTH_LENGTHS = 2000  # Sorting the differences by length costs a hundredth of so many cells.
_MAX_SNRS_BY_LENGTHS = 1024
_SNRS_TOGETHER = 4
_WAVES_AT_ONCE = 2**18


def sums_over_angles(
    part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress, spread: float = _USUAL_SPREAD
) -> Floats:
    """Angles by SNRs, for rising `c`."""
    if part.family is None or not part.family.is_periodic or part.cell_seconds * t.size * c.size < costs.PER_GRID_CALL:
        return part.sums(t, c, progress, single=accuracy.is_single)
    error = _SHARE * accuracy.relative / spread
    needed = nodes_by_reach(part, c, error)
    if needed[0] < len(t) * part.images and len(c) <= _MAX_SNRS_BY_LENGTHS and len(t) * len(c) > _WORTH_LENGTHS:
        needed = np.minimum(needed, nodes_by_lengths(part, c, error, accuracy.times(_SHARE)))
    needed = np.maximum.accumulate(needed)
    # In units of one angle's sum.
    efforts = needed * (1 / part.images + len(t) * costs.PER_WAVE / part.cell_seconds)
    turning = costs.SINGLE_TURNING_IN_SNRS if accuracy.is_single else costs.TURNING_IN_SNRS
    groups = list(_groups(efforts, len(t), turning, costs.PER_GRID_CALL / part.cell_seconds))
    work = np.cumsum([0] + [cost * (own.stop - own.start + turning) for own, cost in groups])
    sums, spectra, highest = np.empty((len(t), len(c))), [], []
    for (own, cost), start, end in zip(groups, work[:-1] / work[-1], work[1:] / work[-1], strict=True):
        stage = within(progress, float(start), float(end))
        if cost >= len(t):
            sums[:, own] = part.sums(t, c[own], stage, single=accuracy.is_single)
            continue
        count = 2 * math.ceil(needed[own.stop - 1] / 2)
        nodes, places = part.distinct_angles(np.arange(count) * (math.pi / count), own.stop - own.start)
        samples = part.sums(nodes, c[own], stage, single=accuracy.is_single)[places]
        spectra.append(np.fft.rfft(samples, axis=0) * (2 / count))
        spectra[-1][[0, -1]] /= 2
        highest.append(samples.max(axis=0))
    if not spectra:
        return sums
    means = np.concatenate([spectrum[0].real for spectrum in spectra])
    _add_up(spectra, t, sums[:, : len(means)])
    room = accuracy.allowed(sums[:, : len(means)].min(axis=0))
    is_noisy = accuracy.single_rounding * np.concatenate(highest) > room / 2
    if (again := np.flatnonzero(is_noisy | (error * means > _SHARE * room))).size:
        spread = max(2 * accuracy.relative * float((means / room)[again].max()), spread)
        accuracy = accuracy._replace(single_rounding=0.0)
        sums[:, again] = sums_over_angles(part, t, c[again], accuracy, within(progress, 1, 1), spread)
    return sums


def _groups(efforts: Floats, direct: int, turning: int, call: float) -> Iterator[tuple[slice, float]]:
    """Runs of SNRs that share their angles, lowest first, each with the cost of one SNR."""
    efforts, stops = np.minimum(efforts, direct), [len(efforts)]
    for stop in range(len(efforts) - _SNRS_TOGETHER, 0, -_SNRS_TOGETHER * (1 + len(efforts) // 256)):
        saved = (efforts[stops[-1] - 1] - efforts[stop - 1]) * min(stop, 2 * _SNRS_TOGETHER + len(efforts) // 16)
        if saved > efforts[stop - 1] * turning + call:
            stops.append(stop)
    for start, stop in zip([0, *stops[:0:-1]], stops[::-1], strict=True):
        yield slice(start, stop), float(efforts[stop - 1])


def _add_up(spectra: list[np.ndarray], t: Floats, out: Floats) -> None:
    """Writes the series at `t`, side by side. The last is the longest."""
    side = math.isqrt(len(spectra[-1])) + 1
    rows, ends = 1 + _WAVES_AT_ONCE // side**2, np.cumsum([spectrum.shape[1] for spectrum in spectra])
    # As real numbers, the product of a wave and a conjugate coefficient is a dot product.
    weights = [np.stack([each.real, -each.imag], axis=1).reshape(2 * len(each), -1) for each in spectra]
    for start in range(0, len(t), rows):
        reduced = np.arctan(np.tan(t[start : start + rows]))  # Modulo pi, without the rounding of pi.
        phases = 2j * np.outer(reduced, np.arange(side))
        # Products of two short lists of waves cost far less than an exponential each.
        waves = (np.exp(side * phases)[:, :, None] * np.exp(phases)[:, None, :]).reshape(len(reduced), -1).view(float)
        for own, end in zip(weights, ends, strict=True):
            out[start : start + rows, end - own.shape[1] : end] = np.maximum(waves[:, : len(own)] @ own, 0)
