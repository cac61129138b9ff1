"""The exact cutoff rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats
from ..._base.docstrings import with_shared_parameters
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, forwards_only, report
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Points, as_constellation
from .sums import kept_sum, single_sum
from .table import rate_table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def cutoff_rate(
    x: Points, *, channel: Channel | None = ..., progress: Progress = ..., **noise: Unpack[OneLevel]
) -> float: ...
@overload
def cutoff_rate(
    x: Points, *, channel: Channel | None = ..., progress: Progress = ..., **noise: Unpack[Levels]
) -> Floats: ...
@with_shared_parameters
def cutoff_rate(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    progress: Progress = None,
) -> float | Floats:
    """Computes the cutoff rate R in bits per point: exactly, or not at all if the sum is too large.

    R is a lower bound on the mutual information that needs no integration. Over all ordered pairs of points x and x',
    which are sent with the probabilities p,

        R = -log2 sum p(x) p(x') prod_i g((x_i - x'_i)^2 / (4 N0)),

    where g(u) is the mean of exp(-u h^2) over a fade h: 1 / (1 + u) for Rayleigh fading, and exp(-u) for AWGN.
    Coordinates that share a fade add their squared differences inside one g.

    Parameters
    ----------
    {x}
    {noise}
    {channel}
    {progress}

    Returns
    -------
    float or ndarray
        R in bits per point. One noise level gives a float, and an array gives an array of its shape.

    Raises
    ------
    ValueError
        If an argument is out of range, or if one sum would take more than about five minutes of one core.

    Warns
    -----
    RuntimeWarning
        If the channel offers only draws of its fades, so that R is a mean over fixed draws. No built-in channel
        is of that kind.

    See Also
    --------
    estimate_cutoff_rate : Samples a product that is too large to sum.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014. It states R for Rayleigh fading and equally likely
    points.

    Examples
    --------
    >>> from rotacon import cutoff_rate, qam
    >>> round(cutoff_rate(qam(16), ebn0_db=8), 6)
    2.759981
    >>> cutoff_rate(qam(16), ebn0_db=[8, 12]).round(3).tolist()
    [2.76, 3.354]
    """
    given = x
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    channel = checked_channel(channel, x.dim)
    levels = noise.n0(x)
    if isinstance(levels, float):
        # A constellation made here from an array dies with this call, so its sum is not worth keeping.
        total = kept_sum(x, channel) if x is given else single_sum(x, channel)
        if total.is_exact:
            if progress is None:
                return total.one_rate(levels)
            rate = total.one_rate(levels, forwards_only(progress))
            report(progress, 1.0)
            return rate
    return noise.shaped(rate_table(x, channel, None, np.zeros(1), np.ravel(levels), None, progress, stacklevel=3))
