"""The posterior's entropies by the trapezoidal rule, which converges geometrically on these analytic integrands."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._model.channels import Channel, Fading
from ..._model.structure import cartesian
from ..estimate import Estimate
from ..sampling.fades import Samples
from .kernels import LossName, LossRequest, surprisals_of
from .samples import Weighing

ENTROPIES = ("symbol entropy", "bit entropy")  # The losses that are smooth enough.
_SIGMA = math.sqrt(0.5)  # Of the noise, in units where N0 = 1.
_REACH = 7.5 * _SIGMA  # Of the grid around a point. A coordinate's noise exceeds it with probability 6e-14.
_TRUNCATION = 1e-12  # Bits allowed for what lies beyond that reach, and beyond the fades' range.
_FIRST_STEP = 0.6  # In standard deviations of the noise. It is halved until the loss settles.
_FINEST_STEP = _FIRST_STEP / 16
_SETTLED = 2e-5  # Bits. Halving goes on to this change even under a looser `tol`, as far as the budget allows.
_MARGIN = 45.0  # Nats. Likelihoods below exp(-45) of the point sent's are lost in float64 anyway.
_NODES_AT_ONCE = 2**16  # It bounds the memory of a kernel call, at a few calls' overhead.
# The budget, in likelihoods for one step. Past it sampling serves, which is a poorer choice under a tight `tol`.
_MAX_LIKELIHOODS = 3e8
_MAX_LIKELIHOODS_IF_TIGHT = 3e10
_TIGHT_TOL = 1e-4
_USUAL_FADES = 200  # The nodes over the fade after two halvings.


class _NodeCounts(NamedTuple):
    """The sizes of the two grids of received values that can serve."""

    one_grid: float
    """One grid that covers all points."""
    grid_per_point: float
    """A small grid around every point."""


def integrated_loss(
    points: Floats,
    probabilities: Floats | None,
    channel: Channel,
    loss: LossName,
    tol: float,
    *,
    is_rough: bool = False,
) -> Estimate[float] | None:
    """The loss, with the change from the last halving of the step as its error; `None` if sampling is better.

    If `is_rough`, the step is halved only once, and `tol` sets only the budget.
    """
    size, dim = points.shape
    law = channel.fade_law
    if (gains := channel.fixed_gains(dim)) is not None and dim <= 2:
        points = points * gains
    elif law is None or dim > 1:
        return None
    max_likelihoods = _MAX_LIKELIHOODS if tol >= _TIGHT_TOL else _MAX_LIKELIHOODS_IF_TIGHT
    fade_count = 1 if law is None else _USUAL_FADES
    max_nodes = max_likelihoods / (size * fade_count)
    step = _FIRST_STEP
    if min(_node_counts(points, step / 2)) > max_nodes:
        return None
    estimate = None
    coarse = _faded_loss(points, probabilities, law, loss, step)
    while step > _FINEST_STEP and min(_node_counts(points, step / 2)) <= max_nodes:
        step /= 2
        fine = _faded_loss(points, probabilities, law, loss, step)
        estimate = Estimate(fine, abs(fine - coarse) + _TRUNCATION)
        if is_rough or estimate.stderr <= min(tol, _SETTLED):
            break
        coarse = fine
    return estimate


def _faded_loss(points: Floats, probabilities: Floats | None, law: Fading | None, loss: LossName, step: float) -> float:
    if law is None:
        return _gaussian_loss(points, probabilities, loss, step)
    # Even steps in the log-odds of the fade's quantile resolve the deep fades at every SNR.
    quantiles = 1 / (1 + np.exp(-np.arange(-32, 28, 2 * step)))
    weights = quantiles * (1 - quantiles)
    amplitudes = np.sqrt(law.quantile(quantiles))
    faded = _loss_on_a_line(points, probabilities, loss, step, amplitudes, weights / weights.sum())
    if not law.erasure:
        return faded
    if probabilities is None:
        erased = math.log2(len(points))
    else:
        erased = _gaussian_loss(0 * points, probabilities, loss, step / 2)
    return law.erasure * erased + (1 - law.erasure) * faded


def _request(loss: LossName, probabilities: Floats | None) -> LossRequest:
    surprisals = None if probabilities is None else surprisals_of([probabilities])
    return LossRequest(loss, _MARGIN, is_precise=True, surprisals=surprisals)


def _relative_probabilities(probabilities: Floats | None, size: int) -> Floats:
    """Scaled to a mean of 1."""
    return np.ones(size) if probabilities is None else size * probabilities


def _loss_on_a_line(
    points: Floats, probabilities: Floats | None, loss: LossName, step: float, amplitudes: Floats, weights: Floats
) -> float:
    """The weighted sum over the fades. Each takes the grid that is smaller for it, and all share the kernel's calls."""
    size = len(points)
    spacing = step * _SIGMA
    leftmost = int(points.argmin())
    nodes_per_point = len(np.arange(-_REACH, _REACH, spacing))
    counts = np.ceil((amplitudes * np.ptp(points) + 2 * _REACH) / spacing).clip(max=size * nodes_per_point).astype(int)
    is_one_grid = counts < size * nodes_per_point
    ends = np.cumsum(counts)
    request = _request(loss, probabilities)
    shares = _relative_probabilities(probabilities, size)
    total = 0.0
    for start in range(0, ends[-1], _NODES_AT_ONCE):
        nodes = np.arange(start, min(start + _NODES_AT_ONCE, ends[-1]))
        fades = np.searchsorted(ends, nodes, side="right")
        by_grid: dict[Weighing, np.ndarray] = {"density": is_one_grid[fades], "one": ~is_one_grid[fades]}
        for weighing, chosen in by_grid.items():
            fade = fades[chosen]
            if not fade.size:
                continue
            node = nodes[chosen] - (ends - counts)[fade]
            if weighing == "density":
                sent = np.full_like(node, leftmost)
            else:
                sent, node = np.divmod(node, nodes_per_point)
            noise = node * spacing - _REACH
            samples = Samples(sent, amplitudes[fade, None], noise[:, None])
            losses = _core.list_losses(request, points, samples, weighing) * weights[fade]
            if weighing == "density":
                total += float(losses.sum() * shares.max())
            else:
                total += float(losses @ (np.exp(-(noise**2)) * shares[sent]))
    return total / size * spacing / math.sqrt(math.pi)


def _node_counts(points: Floats, step: float) -> _NodeCounts:
    size, dim = points.shape
    spacing = step * _SIGMA
    return _NodeCounts(
        one_grid=float(np.prod((np.ptp(points, axis=0) + 2 * _REACH) / spacing)),
        grid_per_point=size * (2 * _REACH / spacing) ** dim,
    )


def _gaussian_loss(points: Floats, probabilities: Floats | None, loss: LossName, step: float) -> float:
    """The loss without fading, on the smaller of the two grids."""
    size, dim = points.shape
    spacing = step * _SIGMA
    counts = _node_counts(points, step)
    is_one_grid = counts.one_grid < counts.grid_per_point
    weighing: Weighing = "density" if is_one_grid else "one"
    spans = points - points[0] if is_one_grid else np.zeros((1, dim))
    offsets = cartesian([np.arange(axis.min() - _REACH, axis.max() + _REACH, spacing)[:, None] for axis in spans.T])
    node_count = len(offsets) if is_one_grid else len(offsets) * size
    request = _request(loss, probabilities)
    shares = _relative_probabilities(probabilities, size)
    total = 0.0
    for start in range(0, node_count, _NODES_AT_ONCE):
        sent, node = np.divmod(np.arange(start, min(start + _NODES_AT_ONCE, node_count)), len(offsets))
        noise = offsets[node]
        losses = _core.list_losses(request, points, Samples(sent, np.ones_like(noise), noise), weighing)
        if is_one_grid:
            total += float(losses.sum() * shares.max())
        else:
            total += float((losses * np.exp(-(noise**2).sum(axis=1)) * shares[sent]).sum())
    return float(total / size * (spacing / math.sqrt(math.pi)) ** dim)
