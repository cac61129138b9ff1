"""Capacity losses by the trapezoidal rule, which converges geometrically on these analytic integrands."""

from __future__ import annotations

import math

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._model.channels import Channel, Fading
from ..._model.structure import cartesian
from ..estimate import Estimate
from .kernels import LossName, LossRequest, surprisals_of
from .samples import Weighing

_SIGMA = math.sqrt(0.5)  # Of the noise, in units where N0 = 1.
_REACH = 7.5 * _SIGMA
_TRUNCATION = 1e-12  # What lies beyond that reach, and beyond the fades' range.
_FIRST_STEP = 0.6
_MARGIN = 45.0
_NODES_AT_ONCE = 2**16


def integrated_loss(
    points: Floats, chances: Floats | None, channel: Channel, loss: LossName, tol: float
) -> Estimate[float] | None:
    """The loss, with the change from the last halving of the step as its error; `None` if sampling is better."""
    size, dim = points.shape
    law = channel.fade_law
    if (gains := channel.fixed_gains(dim)) is not None and dim <= 2:
        points = points * gains
    elif law is None or dim > 1:
        return None
    budget = (3e8 if tol >= 1e-4 else 3e10) / (size * (1 if law is None else 200))
    step, estimate = _FIRST_STEP, None
    if min(_node_counts(points, step / 2)) > budget:
        return None
    coarse = _faded_loss(points, chances, law, loss, step)
    while step > _FIRST_STEP / 16 and min(_node_counts(points, step / 2)) <= budget:
        step /= 2
        fine = _faded_loss(points, chances, law, loss, step)
        estimate, coarse = Estimate(fine, abs(fine - coarse) + _TRUNCATION), fine
        if estimate.stderr <= min(tol, 2e-5):
            break
    return estimate


def _faded_loss(points: Floats, chances: Floats | None, law: Fading | None, loss: LossName, step: float) -> float:
    if law is None:
        return _gaussian_loss(points, chances, loss, step)
    # Even steps in the log-odds of the fade's quantile resolve the deep fades at every SNR.
    quantiles = 1 / (1 + np.exp(-np.arange(-32, 28, 2 * step)))
    weights = quantiles * (1 - quantiles)
    amplitudes = np.sqrt(law.quantile(quantiles))
    faded = _loss_on_a_line(points, chances, loss, step, amplitudes, weights / weights.sum())
    if not law.erasure:
        return faded
    erased = math.log2(len(points)) if chances is None else _gaussian_loss(0 * points, chances, loss, step / 2)
    return law.erasure * erased + (1 - law.erasure) * faded


def _loss_on_a_line(
    points: Floats, chances: Floats | None, loss: LossName, step: float, amplitudes: Floats, weights: Floats
) -> float:
    """The weighted sum over the fades. Each takes the grid that is smaller for it, and all share the kernel's calls."""
    size, spacing, lowest = len(points), step * _SIGMA, int(points.argmin())
    around = np.arange(-_REACH, _REACH, spacing)
    counts = np.ceil((amplitudes * np.ptp(points) + 2 * _REACH) / spacing).clip(max=size * len(around)).astype(int)
    is_one_grid, ends = counts < size * len(around), np.cumsum(counts)
    costs, shares = (None, np.ones(size)) if chances is None else (surprisals_of([chances]), size * chances)
    total = 0.0
    for start in range(0, ends[-1], _NODES_AT_ONCE):
        nodes = np.arange(start, min(start + _NODES_AT_ONCE, ends[-1]))
        fades = np.searchsorted(ends, nodes, side="right")
        by_grid: dict[Weighing, np.ndarray] = {"density": is_one_grid[fades], "one": ~is_one_grid[fades]}
        for weighing, chosen in by_grid.items():
            if not (fade := fades[chosen]).size:
                continue
            node = nodes[chosen] - (ends - counts)[fade]
            sent, node = (np.full_like(node, lowest), node) if weighing == "density" else np.divmod(node, len(around))
            noise = node * spacing - _REACH
            samples = sent, amplitudes[fade, None], noise[:, None]
            values = (
                _core.list_losses(LossRequest(loss, _MARGIN, True, costs), points, samples, weighing) * weights[fade]
            )
            total += float(
                values.sum() * shares.max() if weighing == "density" else values @ (np.exp(-(noise**2)) * shares[sent])
            )
    return total / size * spacing / math.sqrt(math.pi)


def _node_counts(points: Floats, step: float) -> tuple[float, float]:
    """For one grid over everything, and for a small grid around each point."""
    spacing, (size, dim) = step * _SIGMA, points.shape
    return float(np.prod((np.ptp(points, axis=0) + 2 * _REACH) / spacing)), size * (2 * _REACH / spacing) ** dim


def _gaussian_loss(points: Floats, chances: Floats | None, loss: LossName, step: float) -> float:
    (size, dim), spacing = points.shape, step * _SIGMA
    over_everything, around_each = _node_counts(points, step)
    is_one_grid = over_everything < around_each
    spans = points - points[0] if is_one_grid else np.zeros((1, dim))
    offsets = cartesian([np.arange(axis.min() - _REACH, axis.max() + _REACH, spacing)[:, None] for axis in spans.T])
    costs, shares = (None, np.ones(size)) if chances is None else (surprisals_of([chances]), size * chances)
    total, nodes = 0.0, len(offsets) * (1 if is_one_grid else size)
    for start in range(0, nodes, _NODES_AT_ONCE):
        sent, node = np.divmod(np.arange(start, min(start + _NODES_AT_ONCE, nodes)), len(offsets))
        noise = offsets[node]
        samples = sent, np.ones_like(noise), noise
        weighing: Weighing = "density" if is_one_grid else "one"
        values = _core.list_losses(LossRequest(loss, _MARGIN, True, costs), points, samples, weighing)
        if is_one_grid:
            total += float(values.sum() * shares.max())
        else:
            total += float((values * np.exp(-(noise**2).sum(axis=1)) * shares[sent]).sum())
    return float(total / size * (spacing / math.sqrt(math.pi)) ** dim)
