"""The soft demapper: the log-likelihood ratio (LLR) of each label bit of received vectors."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._base.checks import Floats, Integers, choice, interleaved, llr_array, numbers, reals
from ..._base.docstrings import with_shared_parameters
from ..._base.noise import Noise
from ..._base.progress import Progress, stages
from ..._model.constellation import (
    Constellation,
    Points,
    as_constellation,
    assemble,
    composed,
    in_label_order,
    independent_parts,
    probabilities_by_label,
    require_bits,
)
from ..._model.factors import Factor
from .kernels import MAX_IN_A_TREE, require_listable, surprisals_of, tree_levels

LLRMethod: TypeAlias = Literal["exact", "maxlog"]

_NUMBERS_AT_ONCE = 2**18  # Coordinates and LLRs in a chunk: it bounds the copies' memory, at a few calls' overhead.
_MAX_LISTED = 2**20  # Coupled points in a list, all of which are visited for every received vector.
_LEAST_SUMMED_BY_TREE = 16384  # Exact LLRs prune less than max-log ones, so a tree pays only for more points.
# The range in which a tree keeps its digits. Beyond it the list serves, unless that is too long.
_MAX_TREE_SCALE = 1e12  # Of y and of the faded points, in units of the noise.
_MAX_TREE_OUTLIER = 100  # Of y, in units of the faded points or of the noise, whichever is larger.


@with_shared_parameters
def llr(
    x: Points,
    y: ArrayLike,
    *,
    n0: ArrayLike,
    h: ArrayLike | None = None,
    method: LLRMethod = "exact",
    prior: ArrayLike | None = None,
    progress: Progress = None,
) -> Floats:
    """Computes the log-likelihood ratio (LLR) of each label bit of each received vector y = h x + z.

    The LLR of bit i is ln(P(b_i = 0 | y, h) / P(b_i = 1 | y, h)), so a positive one favours 0::

        L_i = ln sum_{x: b_i = 0} P(x) exp(-|y - h x|^2 / N0) - ln sum_{x: b_i = 1} P(x) exp(-|y - h x|^2 / N0)

    P(x) is the point's probability. The result is finite for any finite input.

    Parameters
    ----------
    {x}
    y : array_like
        The received vectors: real of shape (..., n), or complex of shape (..., n/2). That last axis may be left out
        if it would be 1.
    n0 : float or array_like
        N0, in the units of the points squared: one for all vectors, or one for each. The noise on each real
        coordinate has variance N0 / 2.
    h : array_like, optional
        The fades, as amplitudes: real, one for each coordinate, or for complex `y` one real or complex gain for each
        of its entries. They broadcast over the vectors. By default they are all 1.
    method : {"exact", "maxlog"}, default "exact"
        Whether each sum is taken whole, or replaced by its largest term.
    prior : array_like, optional
        What is already known of each bit, as LLRs that may be infinite and that broadcast to the result's shape.
        Each result is then extrinsic: it uses the other bits' priors, and not its own.
    {progress}

    Returns
    -------
    numpy.ndarray of shape (..., bits)
        The LLRs, as natural logarithms.

    Raises
    ------
    ValueError
        If `x` has no bit labels, if the shapes do not match, if a value is out of range, or if too many points are
        coupled for their likelihoods to be summed.
    TypeError
        If `prior` is complex.

    References
    ----------
    G. Caire, G. Taricco and E. Biglieri, "Bit-Interleaved Coded Modulation", IEEE Transactions on Information
    Theory, 1998.

    Examples
    --------
    >>> from rotacon import pam
    >>> llr(pam(2), [-0.5, 2.0], n0=1).round(12).tolist()
    [[2.0], [-8.0]]
    """
    x = as_constellation(x)
    max_log = choice("method", method, get_args(LLRMethod)) == "maxlog"
    require_bits(x, "llr")
    bits = int(x.bits)
    received, fades = _aligned(numbers("y", y), numbers("h", 1.0 if h is None else h), x.dim)
    batch = received.shape[:-1]
    noise_levels = numbers("n0", n0)
    if not _broadcasts(noise_levels.shape, batch):
        raise ValueError(f"n0 must broadcast to shape {batch} to match y, got shape {noise_levels.shape}")
    priors = None if prior is None else _priors(prior, (*batch, bits))
    parts = _parts(x, max_log, has_priors=priors is not None)
    llrs = np.empty((*batch, bits))
    rows = llrs.reshape(-1, bits)
    step = max(_NUMBERS_AT_ONCE // (x.dim + bits), 1)
    for start, stage in stages(progress, range(0, max(len(rows), 1), step)):
        chunk = slice(start, min(start + step, len(rows)))
        chunk_y, chunk_h = _real_channel(
            _rows(received, batch, chunk), _rows(fades, batch, chunk, may_share=True), x.dim, start
        )
        chunk_n0 = np.ravel(Noise.given(None, None, _rows(noise_levels[..., None], batch, chunk, may_share=True)).value)
        chunk_priors = None if priors is None else _rows(priors, batch, chunk)
        columns = []
        for part, part_stage in stages(stage, parts):
            part_priors = None if chunk_priors is None else chunk_priors[:, part.bits]
            columns.append(part.demap(chunk_y[:, part.axes], chunk_h[:, part.axes], chunk_n0, part_priors, part_stage))
        chunk_llrs = columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)
        rows[chunk] = chunk_llrs if x.bit_order is None else chunk_llrs[:, x.bit_order]
    return llrs


class _Part(NamedTuple):
    """An independent part of the constellation, and where its coordinates and its bits stand in the whole."""

    demap: _Demapper
    axes: slice
    bits: Integers


def _parts(x: Constellation, max_log: bool, *, has_priors: bool) -> list[_Part]:
    positions = np.argsort(x.bit_order or range(int(x.bits)))
    parts = []
    first_bit = 0
    for part, axes in independent_parts(assemble(x.factors, x.rotation)):
        end_bit = first_bit + int(part.bits)
        parts.append(_Part(_Demapper(part, max_log, has_priors), axes, positions[first_bit:end_bit]))
        first_bit = end_bit
    return parts


def _priors(prior: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    priors = llr_array("prior", prior)
    if not _broadcasts(priors.shape, shape):
        raise ValueError(f"prior must broadcast to the result's shape {shape}, got shape {priors.shape}")
    return np.broadcast_to(priors, shape)


class _Demapper:
    """The LLRs of one part: by its tree if it has one, unless there are priors or only the list keeps the digits."""

    def __init__(self, x: Constellation, max_log: bool, has_priors: bool) -> None:
        self._x = x
        self._max_log = max_log
        tree_can_serve = not has_priors and all(factor.chances.all() for factor in x.factors)
        tree_pays = max_log or x.size >= _LEAST_SUMMED_BY_TREE
        self._levels = tree_levels(x) if tree_can_serve and tree_pays else None
        require_listable(x, _MAX_LISTED if self._levels is None else MAX_IN_A_TREE)
        self._radius = math.hypot(*(float(np.abs(factor.points).max()) for factor in x.factors)) or 1.0

    @cached_property
    def _points(self) -> Floats:
        return in_label_order(self._x) / self._radius

    @cached_property
    def _surprisals(self) -> Floats | None:
        probabilities = probabilities_by_label(self._x)
        return None if probabilities is None else surprisals_of([probabilities], impossible=1e301)

    def __call__(self, y: Floats, h: Floats, n0: Floats, priors: NDArray[Any] | None, progress: Progress) -> Floats:
        # The kernels want points no larger than 1, so the fades carry the points' scale.
        with np.errstate(over="ignore"):
            h = reals("h times the points", h * self._radius)
        llrs = None if self._levels is None else self._by_tree(self._levels, y, h, n0, progress)
        if llrs is None:
            llrs = self._by_list(y, h, n0, priors, progress)
        return llrs.reshape(len(y), int(self._x.bits))

    def _by_tree(self, levels: list[Factor], y: Floats, h: Floats, n0: Floats, progress: Progress) -> Floats | None:
        """`None` if the tree would lose digits and the list can serve."""
        root_n0 = np.sqrt(n0)[:, None]
        largest_y = np.abs(y).max(axis=1, keepdims=True)
        largest_h = np.abs(h).max(axis=1, keepdims=True)
        least_unit = np.maximum(largest_y, largest_h) / _MAX_TREE_SCALE
        if self._x.size <= _MAX_LISTED:
            is_near_the_points = largest_y / _MAX_TREE_OUTLIER < np.maximum(largest_h, root_n0)
            if not ((least_unit < root_n0) & is_near_the_points).all():
                return None
        unit = np.maximum(root_n0, least_unit)
        points = [level.points / self._radius for level in levels]
        surprisals = surprisals_of([level.chances for level in levels]) if self._x.factors.is_shaped else None
        matrix = composed(self._x, np.eye(self._x.dim))
        y = np.ascontiguousarray(y / unit)
        h = np.ascontiguousarray(h / unit)
        return _core.tree_llr(points, matrix, y, h, self._max_log, surprisals, progress)

    def _by_list(self, y: Floats, h: Floats, n0: Floats, priors: NDArray[Any] | None, progress: Progress) -> Floats:
        y = np.ascontiguousarray(y)
        priors = None if priors is None else np.ascontiguousarray(priors, np.float64)
        return _core.llr(self._points, y, h, n0, self._max_log, (priors, self._surprisals), progress)


def _broadcasts(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    last_axes_first = zip(shape[::-1], target[::-1], strict=False)
    return len(shape) <= len(target) and all(length in (1, wanted) for length, wanted in last_axes_first)


def _rows(values: NDArray[Any], batch: tuple[int, ...], chunk: slice, *, may_share: bool = False) -> NDArray[Any]:
    """The rows for some received vectors, without copying the others; if `may_share`, one row if all are the same."""
    if may_share and all(length == 1 for length in values.shape[:-1]):
        return values.reshape(1, values.shape[-1])
    values = np.broadcast_to(values, (*batch, values.shape[-1]))
    if len(batch) <= 1 or values.flags.c_contiguous:
        return values.reshape(-1, values.shape[-1])[chunk]
    return np.asarray(values[np.unravel_index(np.arange(chunk.start, chunk.stop), batch)])


def _aligned(y: NDArray[Any], h: NDArray[Any], dim: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Views of `y` and `h` whose last axis runs along one received vector."""
    is_complex = y.dtype.kind == "c"
    width = dim / 2 if is_complex else dim
    h_follows_y = _broadcasts(h.shape, y.shape)
    if width == 1 and (y.ndim < 2 or y.shape[-1] != 1):
        y = y[..., None]
        if h_follows_y:
            h = h[..., None]
    if y.shape[-1:] != (width,):
        shapes = f"(..., {dim})"
        if dim % 2 == 0:
            shapes += f", or be complex with shape (..., {dim // 2})"
        given = "complex shape" if is_complex else "shape"
        raise ValueError(f"y must have shape {shapes}, got {given} {y.shape}")
    if is_complex and h.dtype.kind == "c" and not h_follows_y:
        raise ValueError(f"complex h must broadcast to the shape of y, got shape {h.shape}")
    if not h_follows_y and not _broadcasts(h.shape, (*y.shape[:-1], dim)):
        raise ValueError(f"h must broadcast to shape {(*y.shape[:-1], dim)} to match y, got shape {h.shape}")
    return y, np.atleast_1d(h)


def _real_channel(y: NDArray[Any], h: NDArray[Any], dim: int, first_row: int) -> tuple[Floats, Floats]:
    """Rows of `y` and `h` as real coordinates."""
    if y.dtype.kind == "c":
        if h.dtype.kind == "c":
            # Turning y back by the fade's phase leaves the noise as it was.
            y = y * np.exp(-1j * np.angle(h))
            h = np.abs(h)
        y = interleaved(y)
    try:
        return reals("y", y), np.repeat(reals("h", h), dim // h.shape[1], axis=1)
    except ValueError as error:
        raise ValueError(f"{error}, counting from vector {first_row}" if first_row else error) from None
