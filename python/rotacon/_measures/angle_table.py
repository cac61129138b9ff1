"""Any rate, by angle and SNR."""

from __future__ import annotations

import numpy as np

from .._base.checks import Floats
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._model.channels import Channel
from .._model.constellation import Constellation
from .._model.rotations import rotation
from .cutoff.scan import scan
from .metrics import measure


def angle_table(
    x: Constellation, t: Floats, noise: Noise, metric: str, channel: Channel, seed: int, progress: Progress
) -> tuple[Floats, Floats]:
    levels = noise.flat_n0(x)
    if metric == "cutoff":
        rates = scan(x, t, n0=levels, channel=channel, progress=progress)
        return rates, np.zeros_like(rates)
    table = np.array(
        [
            [measure(x.rotate(rotation(x.dim, angle)), metric, channel, n0, seed) for n0 in levels]
            for angle, _ in stages(progress, t)
        ]
    )
    return table[..., 0], table[..., 1]
