"""The soft demapper."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._base.checks import Floats, choice, interleaved, numbers, reals
from ..._base.noise import Noise
from ..._base.progress import Progress, stages
from ..._model.constellation import Points, as_constellation, assemble, in_label_order, independent_parts, require_bits
from .samples import require_listable


def llr(
    x: Points,
    y: ArrayLike,
    *,
    n0: ArrayLike,
    h: ArrayLike | None = None,
    method: str = "exact",
    progress: Progress = None,
) -> Floats:
    """ln P(bit = 0) / P(bit = 1) for each label bit of each received y = h x + z, of shape (..., bits).

    `y` is real of shape (..., n), or complex of shape (..., n/2); that last axis may be left out if it would be 1.
    `h` holds the fades: real, one for each coordinate, or for complex `y` one real or complex gain for each of its
    entries. Each real coordinate has noise of variance `n0 / 2`, with one `n0` for all or one for each vector.
    `method` is "exact" or "maxlog". The result is finite for any finite input.

    >>> from rotacon import pam
    >>> llr(pam(2), [-0.5, 2.0], n0=1).round(12).tolist()
    [[2.0], [-8.0]]
    """
    x, max_log = as_constellation(x), choice("method", method, ("exact", "maxlog")) == "maxlog"
    require_bits(x, "llr")
    received, fades = _real_channel(numbers("y", y), numbers("h", 1.0 if h is None else h), x.dim)
    batch = received.shape[:-1]
    levels = _rows("n0", np.asarray(Noise.given(None, None, n0).value)[..., None], (*batch, 1)).ravel()
    received, fades = received.reshape(-1, x.dim), _rows("h", fades, received.shape)
    columns = []
    for (part, axes), stage in stages(progress, independent_parts(assemble(x.factors, x.rotation))):
        require_listable(part, 2**20)
        points = in_label_order(part)
        # The kernel wants points no larger than 1; the fades take the scale over.
        scale = float(np.abs(points).max()) or 1.0
        own = np.ascontiguousarray(received[:, axes]), reals("h times the points", fades[:, axes] * scale)
        columns.append(_core.llr(points / scale, *own, levels, max_log, stage).reshape(*batch, int(part.bits)))
    ratios = columns[0] if len(columns) == 1 else np.concatenate(columns, axis=-1)
    return ratios if x.bit_order is None else ratios[..., x.bit_order]


def _fits(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    return len(shape) <= len(target) and all(a in (1, b) for a, b in zip(shape[::-1], target[::-1], strict=False))


def _rows(name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    """A row for each received vector, or one row if all would be the same."""
    if not _fits(values.shape, shape):
        got, wanted = (values.shape, shape) if name == "h" else (values.shape[:-1], shape[:-1])
        raise ValueError(f"{name} must broadcast to shape {wanted} to match y, got shape {got}")
    if all(length == 1 for length in values.shape[:-1]):
        values, shape = values.ravel(), shape[-1:]
    return np.ascontiguousarray(np.broadcast_to(values, shape)).reshape(-1, shape[-1])


def _real_channel(y: NDArray[Any], h: NDArray[Any], dim: int) -> tuple[Floats, Floats]:
    """`y` and `h` with a last axis of real coordinates."""
    is_complex = y.dtype.kind == "c"
    width = dim / 2 if is_complex else dim
    h_follows_y = _fits(h.shape, y.shape)
    if width == 1 and (y.ndim < 2 or y.shape[-1] != 1):
        y, h = y[..., None], h[..., None] if h_follows_y else h
    if y.shape[-1:] != (width,):
        shapes = f"(..., {dim})" + (f", or be complex with shape (..., {dim // 2})" if dim % 2 == 0 else "")
        raise ValueError(f"y must have shape {shapes}, got {'complex ' * is_complex}shape {y.shape}")
    if not is_complex:
        return reals("y", y), reals("h", h)
    if h.dtype.kind == "c":
        if not h_follows_y:
            raise ValueError(f"complex h must broadcast to the shape of y, got shape {h.shape}")
        # Turning y back by the fade's phase leaves the noise as it was.
        y, h = y * np.exp(-1j * np.angle(h)), np.abs(h)
    if h_follows_y and h.ndim and h.shape[-1] > 1:
        h = np.repeat(h, 2, axis=-1)
    return reals("y", interleaved(y)), reals("h", h)
