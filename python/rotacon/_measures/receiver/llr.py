"""The soft demapper."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._base.checks import Floats, choice, interleaved, llr_array, numbers, reals
from ..._base.noise import Noise
from ..._base.progress import Progress, stages
from ..._model.constellation import (
    Constellation,
    Points,
    as_constellation,
    assemble,
    chances_by_label,
    composed,
    in_label_order,
    independent_parts,
    require_bits,
)
from .kernels import MAX_IN_A_TREE, require_listable, surprisals_of, tree_levels

_NUMBERS_AT_ONCE = 2**18
_MAX_LISTED, _LEAST_SUMMED_BY_TREE = 2**20, 16384
_MAX_TREE_SCALE = 1e12  # In units of the noise.


def llr(
    x: Points,
    y: ArrayLike,
    *,
    n0: ArrayLike,
    h: ArrayLike | None = None,
    method: str = "exact",
    prior: ArrayLike | None = None,
    progress: Progress = None,
) -> Floats:
    """ln P(bit = 0) / P(bit = 1) for each label bit of each received y = h x + z, of shape (..., bits).

    `y` is real of shape (..., n), or complex of shape (..., n/2); that last axis may be left out if it would be 1.
    `h` holds the fades: real, one for each coordinate, or for complex `y` one real or complex gain for each of its
    entries. Each real coordinate has noise of variance `n0 / 2`, with one `n0` for all or one for each vector.
    `method` is "exact" or "maxlog". The points' probabilities count. The result is finite for any finite input.

    `prior` holds what is already known of each bit, as ratios that may be infinite. Each result is then extrinsic: it
    uses the other bits' priors, and not its own.

    >>> from rotacon import pam
    >>> llr(pam(2), [-0.5, 2.0], n0=1).round(12).tolist()
    [[2.0], [-8.0]]
    """
    x, max_log = as_constellation(x), choice("method", method, ("exact", "maxlog")) == "maxlog"
    require_bits(x, "llr")
    received, fades = _aligned(numbers("y", y), numbers("h", 1.0 if h is None else h), x.dim)
    batch, levels = received.shape[:-1], numbers("n0", n0)
    if not _fits(levels.shape, batch):
        raise ValueError(f"n0 must broadcast to shape {batch} to match y, got shape {levels.shape}")
    priors = None if prior is None else _priors(prior, (*batch, int(x.bits)))
    parts, first_bit = [], 0
    for part, axes in independent_parts(assemble(x.factors, x.rotation)):
        bits = np.argsort(x.bit_order or range(int(x.bits)))[first_bit : (first_bit := first_bit + int(part.bits))]
        parts.append((_Demapper(part, max_log, priors is not None), axes, bits))
    ratios = np.empty((*batch, int(x.bits)))
    rows, step = ratios.reshape(-1, int(x.bits)), max(_NUMBERS_AT_ONCE // (x.dim + int(x.bits)), 1)
    for start, stage in stages(progress, range(0, max(len(rows), 1), step)):
        chunk = slice(start, min(start + step, len(rows)))
        own_y, own_h = _real_channel(_rows(received, batch, chunk), _rows(fades, batch, chunk, True), x.dim, start)
        own_n0 = np.ravel(Noise.given(None, None, _rows(levels[..., None], batch, chunk, True)).value)
        known = None if priors is None else _rows(priors, batch, chunk)
        columns = [
            demap(own_y[:, axes], own_h[:, axes], own_n0, None if known is None else known[:, bits], each)
            for (demap, axes, bits), each in stages(stage, parts)
        ]
        found = columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)
        rows[chunk] = found if x.bit_order is None else found[:, x.bit_order]
    return ratios


def _priors(prior: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    priors = llr_array("prior", prior)
    if not _fits(priors.shape, shape):
        raise ValueError(f"prior must broadcast to the result's shape {shape}, got shape {priors.shape}")
    return np.broadcast_to(priors, shape)


class _Demapper:
    """For one part: by its tree if it has one, unless there are priors or only the list can keep the digits."""

    def __init__(self, x: Constellation, max_log: bool, has_priors: bool) -> None:
        self._x, self._max_log = x, max_log
        is_plain = not has_priors and all(factor.chances.all() for factor in x.factors)
        self._levels = tree_levels(x) if is_plain and (max_log or x.size >= _LEAST_SUMMED_BY_TREE) else None
        require_listable(x, _MAX_LISTED if self._levels is None else MAX_IN_A_TREE)
        self._radius = math.hypot(*(float(np.abs(factor.points).max()) for factor in x.factors)) or 1.0

    @cached_property
    def _points(self) -> Floats:
        return in_label_order(self._x) / self._radius

    @cached_property
    def _costs(self) -> Floats | None:
        chances = chances_by_label(self._x)
        return None if chances is None else surprisals_of([chances], 1e301)

    def __call__(self, y: Floats, h: Floats, n0: Floats, priors: NDArray[Any] | None, progress: Progress) -> Floats:
        # The kernels want points no larger than 1; the fades take the scale over.
        with np.errstate(over="ignore"):
            h, root = reals("h times the points", h * self._radius), np.sqrt(n0)[:, None]
        if self._levels is not None:
            farthest = np.abs(y).max(axis=1, keepdims=True)
            strongest = np.abs(h).max(axis=1, keepdims=True)
            largest = np.maximum(farthest, strongest)
            if (
                self._x.size > _MAX_LISTED
                or ((largest / _MAX_TREE_SCALE < root) & (farthest / 100 < np.maximum(strongest, root))).all()
            ):
                root, levels = (
                    np.maximum(root, largest / _MAX_TREE_SCALE),
                    [level.points / self._radius for level in self._levels],
                )
                costs = surprisals_of([level.chances for level in self._levels]) if self._x.factors.is_shaped else None
                matrix = composed(self._x, np.eye(self._x.dim))
                scaled = np.ascontiguousarray(y / root), np.ascontiguousarray(h / root)
                return _core.tree_llr(levels, matrix, *scaled, self._max_log, costs, progress).reshape(
                    len(y), int(self._x.bits)
                )
        priors = None if priors is None else np.ascontiguousarray(priors, np.float64)
        found = _core.llr(self._points, np.ascontiguousarray(y), h, n0, self._max_log, (priors, self._costs), progress)
        return found.reshape(len(y), int(self._x.bits))


def _fits(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    return len(shape) <= len(target) and all(a in (1, b) for a, b in zip(shape[::-1], target[::-1], strict=False))


def _rows(values: NDArray[Any], batch: tuple[int, ...], chunk: slice, may_share: bool = False) -> NDArray[Any]:
    """The rows for some received vectors, without copying the others; if `may_share`, one row if all are the same."""
    if may_share and all(length == 1 for length in values.shape[:-1]):
        return values.reshape(1, values.shape[-1])
    values = np.broadcast_to(values, (*batch, values.shape[-1]))
    if len(batch) <= 1 or values.flags.c_contiguous:
        return values.reshape(-1, values.shape[-1])[chunk]
    return np.asarray(values[np.unravel_index(np.arange(chunk.start, chunk.stop), batch)])


def _aligned(y: NDArray[Any], h: NDArray[Any], dim: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Views of `y` and `h` whose last axis is one vector's."""
    is_complex = y.dtype.kind == "c"
    width = dim / 2 if is_complex else dim
    h_follows_y = _fits(h.shape, y.shape)
    if width == 1 and (y.ndim < 2 or y.shape[-1] != 1):
        y, h = y[..., None], h[..., None] if h_follows_y else h
    if y.shape[-1:] != (width,):
        shapes = f"(..., {dim})" + (f", or be complex with shape (..., {dim // 2})" if dim % 2 == 0 else "")
        raise ValueError(f"y must have shape {shapes}, got {'complex ' * is_complex}shape {y.shape}")
    if is_complex and h.dtype.kind == "c" and not h_follows_y:
        raise ValueError(f"complex h must broadcast to the shape of y, got shape {h.shape}")
    if not h_follows_y and not _fits(h.shape, (*y.shape[:-1], dim)):
        raise ValueError(f"h must broadcast to shape {(*y.shape[:-1], dim)} to match y, got shape {h.shape}")
    return y, np.atleast_1d(h)


def _real_channel(y: NDArray[Any], h: NDArray[Any], dim: int, first_row: int) -> tuple[Floats, Floats]:
    """Rows of `y` and `h` as real coordinates."""
    if y.dtype.kind == "c":
        if h.dtype.kind == "c":
            # Turning y back by the fade's phase leaves the noise as it was.
            y, h = y * np.exp(-1j * np.angle(h)), np.abs(h)
        y = interleaved(y)
    try:
        return reals("y", y), np.repeat(reals("h", h), dim // h.shape[1], axis=1)
    except ValueError as error:
        raise ValueError(f"{error}, counting from vector {first_row}" if first_row else error) from None
