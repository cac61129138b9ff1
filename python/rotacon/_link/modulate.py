"""From bits to points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, binary, require_last_axis
from .._model.constellation import Points, as_constellation, require_bits


def modulate(x: Points, bits: ArrayLike) -> Floats:
    """The points, of shape (..., x.dim), whose labels are `bits`, of shape (..., x.bits). The first bit is the highest.

    >>> from rotacon import qam
    >>> modulate(qam(16), [[0, 0, 0, 0], [1, 0, 0, 1]]).tolist()
    [[-3.0, -3.0], [3.0, -1.0]]
    """
    x, given = as_constellation(x), binary("bits", bits)
    require_bits(x, "modulate")
    require_last_axis("bits", given, int(x.bits), "x.bits")
    columns, parts = iter(range(int(x.bits)) if x.bit_order is None else np.argsort(x.bit_order)), []
    for points, labels in x.factors:
        assert labels is not None
        label = np.zeros(given.shape[:-1], np.intp)
        for _ in range(len(points).bit_length() - 1):
            label = 2 * label + given[..., next(columns)]
        parts.append(np.take(points[np.argsort(labels)], label, axis=0))
    sent = np.concatenate(parts, axis=-1)
    return sent if x.rotation is None else sent @ x.rotation.T
