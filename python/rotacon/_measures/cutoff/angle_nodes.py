"""Sums at many angles of a periodic family, from a Fourier series through the sums at fewer angles (nodes)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, within
from .. import costs
from .accuracy import Accuracy
from .angle_bound import nodes_by_lengths, nodes_by_reach
from .angle_series import series_through, series_values
from .sums import PartSum

ERROR_SHARE = 0.1  # Of the error allowed. The rest is for the interpolation in SNR.
_USUAL_SPREAD = 3.0  # A guess at the mean sum over the least. The SNRs at which it proves too low are summed again.
_WORTH_LENGTHS = 2000  # Cells. Binning the differences by length costs about a hundredth of so many.
_MAX_SNRS_BY_LENGTHS = 1024  # That bound holds an array of bins by SNRs by depths, which this keeps small.
_LEAST_TURNING = 2  # What turning the differences costs in SNRs, at its quickest: for a lone SNR.
_SNRS_TOGETHER = 4  # The kernel sums so many SNRs at once.


class _Group(NamedTuple):
    """Neighbouring SNRs that are summed at the same angles."""

    columns: slice
    effort: float
    """What one of its SNRs costs, in sums at one angle."""

    @property
    def snr_count(self) -> int:
        return int(self.columns.stop - self.columns.start)


def sums_by_nodes(
    part: PartSum, t: Floats, c: Floats, accuracy: Accuracy, progress: Progress, spread: float = _USUAL_SPREAD
) -> Floats:
    """S - 1 as a table of angles by SNRs, for rising `c`.

    The error is bounded relative to the mean over the angles, which is taken to be `spread` times the least sum.
    """
    if part.family is None or not part.family.is_periodic or part.cell_seconds * t.size * c.size < costs.PER_GRID_CALL:
        return part.sums(t, c, progress, single=accuracy.is_single)
    error = ERROR_SHARE * accuracy.relative / spread
    needed = _needed_nodes(part, len(t), c, error, accuracy)
    efforts = _efforts(part, len(t), needed)
    turning = costs.SINGLE_TURNING_IN_SNRS if accuracy.is_single else costs.TURNING_IN_SNRS
    groups = list(_groups(efforts, len(t), turning, costs.PER_GRID_CALL / part.cell_seconds))
    work = np.cumsum([0] + [group.effort * (group.snr_count + turning) for group in groups])

    sums = np.empty((len(t), len(c)))
    series = []
    largest_sums = []
    for group, start, end in zip(groups, work[:-1] / work[-1], work[1:] / work[-1], strict=True):
        stage = within(progress, float(start), float(end))
        if group.effort >= len(t):
            sums[:, group.columns] = part.sums(t, c[group.columns], stage, single=accuracy.is_single)
            continue
        count = 2 * math.ceil(needed[group.columns.stop - 1] / 2)
        nodes, rows = part.distinct_angles(np.arange(count) * (math.pi / count), group.snr_count)
        at_nodes = part.sums(nodes, c[group.columns], stage, single=accuracy.is_single)[rows]
        series += series_through(at_nodes, is_even=part.is_mirrored)
        largest_sums.append(at_nodes.max(axis=0))
    if not series:
        return sums

    # The need for nodes rises with the SNR, so the interpolated columns are the first ones.
    means = np.array([coefficients[0, 0] for coefficients in series])
    interpolated = sums[:, : len(means)]
    np.maximum(series_values(series, t), 0, out=interpolated)

    allowed = accuracy.allowed(interpolated.min(axis=0))
    is_too_rounded = accuracy.single_rounding * np.concatenate(largest_sums) > allowed / 2
    is_too_spread = error * means > ERROR_SHARE * allowed
    failed = np.flatnonzero(is_too_rounded | is_too_spread)
    if failed.size:
        spread = max(2 * accuracy.relative * float((means / allowed)[failed].max()), spread)
        in_double = accuracy._replace(single_rounding=0.0)
        sums[:, failed] = sums_by_nodes(part, t, c[failed], in_double, within(progress, 1, 1), spread)
    return sums


def seconds_by_nodes(part: PartSum, angle_count: int, c: Floats, accuracy: Accuracy) -> Floats:
    """About what `sums_by_nodes` spends on each SNR of a periodic family. The highest pays for the turning."""
    needed = nodes_by_reach(part, c, ERROR_SHARE * accuracy.relative / _USUAL_SPREAD)
    efforts = np.minimum(_efforts(part, angle_count, needed), angle_count)
    efforts[-1] *= 1 + _LEAST_TURNING
    # About half of a cell's work goes by its coordinates, and half by its fades.
    cell_seconds = part.cell_seconds * (1 + part.term.fades / part.dim) / 2
    return efforts * (cell_seconds * (costs.SINGLE_SHARE if accuracy.is_single else 1))


def _efforts(part: PartSum, angle_count: int, nodes: Floats) -> Floats:
    """Of summing the nodes and evaluating their series, in sums at one angle."""
    waves_per_node = 0.5 if part.is_mirrored else 1
    return nodes * (1 / part.images + waves_per_node * angle_count * costs.PER_WAVE / part.cell_seconds)


def _needed_nodes(part: PartSum, angle_count: int, c: Floats, error: float, accuracy: Accuracy) -> Floats:
    """The nodes in a half turn for each SNR, never fewer than for a lower SNR."""
    needed = nodes_by_reach(part, c, error)
    may_interpolate = needed[0] < angle_count * part.images
    cells = angle_count * len(c)
    is_worth_lengths = cells > _WORTH_LENGTHS and cells * part.cell_seconds > costs.WORTH_A_TIGHTER_BOUND
    if may_interpolate and is_worth_lengths and len(c) <= _MAX_SNRS_BY_LENGTHS:
        needed = np.minimum(needed, nodes_by_lengths(part, c, error, accuracy.times(ERROR_SHARE)))
    return np.maximum.accumulate(needed)


def _groups(efforts: Floats, direct_effort: int, turning: int, call_effort: float) -> Iterator[_Group]:
    """Cuts the SNRs into groups, lowest first, wherever the fewer nodes of the lower ones pay for a further call.

    Efforts are in sums at one angle. No SNR costs more than `direct_effort`, that of summing every angle asked for.
    A further call also turns the differences again, which costs as much as `turning` SNRs.
    """
    efforts = np.minimum(efforts, direct_effort)
    stops = [len(efforts)]
    stride = _SNRS_TOGETHER * (1 + len(efforts) // 256)
    for stop in range(len(efforts) - _SNRS_TOGETHER, 0, -stride):
        cheaper_snrs = min(stop, 2 * _SNRS_TOGETHER + len(efforts) // 16)
        saved = (efforts[stops[-1] - 1] - efforts[stop - 1]) * cheaper_snrs
        if saved > efforts[stop - 1] * turning + call_effort:
            stops.append(stop)
    stops.reverse()
    for start, stop in zip([0, *stops[:-1]], stops, strict=True):
        yield _Group(slice(start, stop), float(efforts[stop - 1]))
