"""The exact cutoff rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, forwards_only, report
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Points, as_constellation
from .sums import kept_sum, single_sum, warn_unless_exact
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
def cutoff_rate(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    progress: Progress = None,
) -> float | Floats:
    """The cutoff rate R in bits per point: exact, or refused if the sum is too large.

    R is -log2 of the sum over all ordered pairs of p(x) p(y) prod_i g((x_i - y_i)^2 / (4 N0)).
    Give exactly one of `ebn0_db`, `snr_db` and `n0`. A number gives a float, an array gives an array.

    >>> from rotacon import qam
    >>> round(cutoff_rate(qam(16), ebn0_db=8), 6)
    2.759981
    """
    given, x, noise = x, as_constellation(x), Noise.given(ebn0_db, snr_db, n0)
    channel, levels = checked_channel(channel, x.dim), noise.n0(x)
    if isinstance(levels, float):
        total = kept_sum(x, channel) if x is given else single_sum(x, channel)
        if not total.is_exact:
            warn_unless_exact(channel, x.dim)
        if progress is None:
            return total.one_rate(levels)
        rate = total.one_rate(levels, forwards_only(progress))
        report(progress, 1.0)
        return rate
    warn_unless_exact(channel, x.dim)
    return noise.shaped(rate_table(x, channel, None, np.zeros(1), levels.ravel(), None, progress))
