"""The cutoff rate along a family of rotations, by angle and SNR."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from .table import rate_table


def cutoff_scan(
    x: Constellation, t: Floats, n0: Floats, channel: Channel, family: Family, tol: float | None, progress: Progress
) -> Floats:
    """The rates as a table of angles by SNRs: exact to rounding, or within `tol` bits."""
    if channel.ignores_rotation(x.dim):
        return np.tile(rate_table(x, channel, None, np.zeros(1), n0, tol, progress, stacklevel=5), (len(t), 1))
    return rate_table(x, channel, family, t, n0, tol, progress, stacklevel=5)
