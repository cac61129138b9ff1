"""The exact cutoff rate along a family of rotations."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import MAX_ARRAY_SIZE, Floats, Number, reals
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, within
from ..._model.channels import Channel, Rayleigh, checked_channel, ignores_rotation
from ..._model.constellation import Points, as_constellation
from ..._model.rotations import checked_family
from .rate import cutoff_rate
from .sums import CutoffSum

if TYPE_CHECKING:
    from typing_extensions import Unpack


# Fourier coefficients fall by e for each 1 / width of samples in a half turn; this many e-folds reach rounding error.
_E_FOLDS = 38
_SECONDS_PER_INTERPOLATION_WEIGHT = 3e-8


@overload
def scan(
    x: Points,
    t: Number,
    *,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> float: ...
@overload
def scan(
    x: Points,
    t: ArrayLike,
    *,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Floats: ...
def scan(
    x: Points,
    t: ArrayLike,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    progress: Progress = None,
) -> float | Floats:
    """The exact cutoff rate of `x` rotated by exp(t A), of shape `t.shape + noise.shape`.

    A is `generator`, any skew matrix; by default it is `generator(x.dim)`.

    >>> from rotacon import qam
    >>> scan(qam(16), [0, 0.6], ebn0_db=[8, 12]).round(3).tolist()
    [[2.76, 3.354], [2.865, 3.543]]
    """
    x, angles, noise = as_constellation(x), reals("t", t), Noise.given(ebn0_db, snr_db, n0)
    channel, family, levels = checked_channel(channel, x.dim), checked_family(generator, x.dim), noise.flat_n0(x)
    cells = angles.size * levels.size
    if cells > MAX_ARRAY_SIZE:
        raise ValueError(f"too large: a table of {angles.size} angles by {levels.size} SNRs would pass 1 GiB")
    if ignores_rotation(channel, x.dim):
        rates = np.tile(cutoff_rate(x, n0=levels, channel=channel, progress=progress), angles.size)
    else:
        total = CutoffSum(x, channel, cells, family)
        total.require(cells)
        distinct, places = _distinct_angles(total, angles.ravel(), cells)
        can_interpolate = isinstance(channel, Rayleigh) and family.is_periodic
        loss = _loss_by_interpolation if can_interpolate else _loss_directly
        rates = total.rate(loss(total, distinct, levels, progress))[places]
    rates = rates.reshape(angles.shape + noise.shape)
    return rates if rates.ndim else float(rates)


def _distinct_angles(total: CutoffSum, t: Floats, cells: int) -> tuple[Floats, Any]:
    """Drops the angles that a symmetry makes equal to another, and says where each one's value will be."""
    period = total.period()
    if period is None or total.seconds(cells) < 5e-4 or len(t) < 2 or np.abs(t).max() > 7:
        return t, slice(None)
    folded = t - period * np.round(t / period)
    folded = np.abs(folded) if total.is_mirrored() else folded
    _, firsts, places = np.unique(np.round(folded * 2.0**47), return_index=True, return_inverse=True)
    return folded[firsts], places


def _loss_directly(total: CutoffSum, t: Floats, n0: Floats, progress: Progress) -> Floats:
    return total.loss_along(t, n0, progress=progress)


def _loss_by_interpolation(total: CutoffSum, t: Floats, n0: Floats, progress: Progress) -> Floats:
    """Where fewer angles than were asked for fix S(t) to rounding error, sums only those."""
    needed = np.ceil(_E_FOLDS / total.widths(n0) / 2) * 2 + 9
    # Each choice interpolates the SNRs that need at most so many angles.
    choices = np.sort(needed)
    saved = np.arange(1, len(n0) + 1) * (len(t) - choices) * (total.seconds(1) - total.seconds(0))
    saved -= total.seconds(0) + 4 * choices * total.seconds(1) + len(t) * choices * _SECONDS_PER_INTERPOLATION_WEIGHT
    if not saved.size or saved.max() <= 0 or total.ceiling > 512:
        return _loss_directly(total, t, n0, progress)
    count = int(choices[saved.argmax()])
    smooth, nodes = needed <= count, np.linspace(0, math.pi, count, endpoint=False)
    share = count * smooth.sum() / (count * smooth.sum() + len(t) * (~smooth).sum())
    distinct, places = _distinct_angles(total, nodes, count * len(n0))
    sums = np.expm1(total.loss_along(distinct, n0[smooth], progress=within(progress, 0, share))[places] * math.log(2))
    spectrum = np.fft.rfft(sums, axis=0) * (2 / count)
    spectrum[0] /= 2
    loss, rows = np.empty((len(t), len(n0))), 1 + 2**20 // count
    for start in range(0, len(t), rows):
        reduced = np.arctan(np.tan(t[start : start + rows]))  # Modulo pi, without the rounding of pi.
        waves = np.exp(2j * np.outer(reduced, np.arange(len(spectrum))))
        loss[start : start + rows, smooth] = np.log1p(np.maximum((waves @ spectrum).real, 0)) / math.log(2)
    loss[:, ~smooth] = total.loss_along(t, n0[~smooth], progress=within(progress, share, 1))
    return loss
