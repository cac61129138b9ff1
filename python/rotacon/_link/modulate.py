"""From bits to points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, binary, require_last_axis
from .._base.docstrings import with_shared_parameters
from .._model.constellation import Points, as_constellation, require_bits


@with_shared_parameters
def modulate(x: Points, bits: ArrayLike) -> Floats:
    """Maps bits to points: each row of `bits` gives the point that has it as its label.

    Parameters
    ----------
    {x}
    bits : array_like of shape (..., log2 M)
        The labels, as 0 and 1, with the most significant bit first.

    Returns
    -------
    ndarray of shape (..., n)
        The real coordinates of the points.

    Raises
    ------
    ValueError
        If `x` has no labels of bits, or `bits` holds anything but 0 and 1, or its last axis is not log2 M long.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.modulate(rc.qam(16), [[0, 0, 0, 0], [1, 0, 0, 1]]).tolist()
    [[-3.0, -3.0], [3.0, -1.0]]
    """
    x = as_constellation(x)
    given = binary("bits", bits)
    require_bits(x, "modulate")
    require_last_axis("bits", given, int(x.bits), "x.bits")
    columns = iter(range(int(x.bits)) if x.bit_order is None else np.argsort(x.bit_order))
    coordinates = []
    for points, labels in x.factors:
        assert labels is not None
        label = np.zeros(given.shape[:-1], np.intp)
        for _ in range(len(points).bit_length() - 1):
            label = 2 * label + given[..., next(columns)]
        coordinates.append(np.take(points[np.argsort(labels)], label, axis=0))
    sent = np.concatenate(coordinates, axis=-1)
    return sent if x.rotation is None else sent @ x.rotation.T
