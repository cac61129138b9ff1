"""The one place where what users pass is checked and converted: arrays, numbers, options and seeds."""

from __future__ import annotations

import math
import operator
import reprlib
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Number: TypeAlias = "float | np.floating[Any] | np.integer[Any]"
Seed: TypeAlias = "int | Sequence[int] | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None"
_Array = TypeVar("_Array", bound=NDArray[Any])
_Choice = TypeVar("_Choice", bound=str | None)

# The most numbers in one array: 1 GiB of float64.
MAX_ARRAY_SIZE = 2**27
# The most real dimensions. A rotation matrix of this size takes 128 MiB.
MAX_DIM = 4096
# Beyond this and its reciprocal, energies would leave float64.
_LARGEST_COORDINATE = 1e151
# A sum of probabilities that is this close to 1 is always put down to rounding.
_ALWAYS_ROUNDING = 2e-3
# One that is further off than this never is. In between, the number of digits in the terms decides.
_NEVER_ROUNDING = 0.05


def read_only(array: _Array) -> _Array:
    if array.base is not None:  # Whoever holds the base could still write through it.
        array = array.copy()
    array.setflags(write=False)
    return array


def numbers(name: str, value: object, kinds: str = "iufc") -> NDArray[Any]:
    """`value` as a real or complex array, which may still be the caller's."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise ValueError(f"{name} must not have masked entries")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length, got {reprlib.repr(value)}") from None
    if array.dtype.kind not in kinds:
        raise TypeError(f"{name} must be numbers, got {reprlib.repr(value)}")
    return array


def reals(name: str, value: object) -> Floats:
    """`value` as finite, native, aligned, C-ordered float64, which may still be the caller's array."""
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex numbers")
    array = np.require(array, np.float64, ("C", "A"))
    if not np.isfinite(array).all():
        where = tuple(int(index) for index in np.argwhere(~np.isfinite(array))[0])
        place = f" at index {list(where)}" if where else ""
        raise ValueError(f"{name} must be finite, got {'NaN' if np.isnan(array[where]) else array[where]}{place}")
    return array


def _first_index(is_wrong: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(is_wrong.argmax(), is_wrong.shape)))


def binary(name: str, value: ArrayLike) -> NDArray[np.uint8]:
    """`value` as C-ordered bits."""
    array = numbers(name, value, "biufc")
    if (is_wrong := (array != 0) & (array != 1)).any():
        where = _first_index(is_wrong)
        raise ValueError(f"{name} must be 0 or 1, got {array[where]} at index {list(where)}")
    return np.asarray(array.real, np.uint8, order="C")


def real_array(name: str, value: ArrayLike) -> NDArray[Any]:
    """`value` as real numbers, whatever their values. The array may still be the caller's."""
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex numbers")
    return array


def llr_array(name: str, value: ArrayLike) -> NDArray[Any]:
    """The same as LLRs, which may be infinite."""
    array = real_array(name, value)
    if np.isnan(array.min(initial=0)):
        raise ValueError(f"{name} must not be NaN, got one at index {list(_first_index(np.isnan(array)))}")
    return array


def require_last_axis(name: str, array: NDArray[Any], length: int, meaning: str) -> None:
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} must have shape (..., {length}), which is {meaning}, got shape {array.shape}")


def interleaved(array: NDArray[Any]) -> Floats:
    """Complex (..., k) as real (..., 2k), ordered I1, Q1, I2, Q2, ..."""
    return np.ascontiguousarray(array, np.complex128).view(np.float64)


def point_rows(value: ArrayLike) -> Floats:
    """A read-only copy of a constellation's points, of shape (M, n)."""
    array = numbers("points", value)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"points must have shape (M, n) or (M,), got shape {array.shape}")
    if len(array) < 2:
        raise ValueError(f"points must hold at least 2 points, one a row, got {len(array) or 'an empty set'}")
    if array.shape[1] > MAX_DIM or array.size > MAX_ARRAY_SIZE:
        raise ValueError(
            f"points is too large: at most {MAX_DIM} coordinates a row and {MAX_ARRAY_SIZE} in all, "
            f"got shape {array.shape}"
        )
    points = np.array(interleaved(array) if array.dtype.kind == "c" else array, np.float64, order="C")
    # One quick sum clears nearly every input, NaN and infinity included.
    if not 1e-280 < _core.energy(points) < 1e280:
        largest = np.abs(reals("points", points)).max()
        if largest and not 1 / _LARGEST_COORDINATE <= largest <= _LARGEST_COORDINATE:
            raise ValueError(f"points must have their largest coordinate between 1e-151 and 1e151, got {largest:g}")
    return read_only(points)


def label_list(value: ArrayLike, size: int) -> Integers:
    """A read-only copy of the labels, given as integers or as rows of bits."""
    array = np.asarray(value)
    given = reals("labels", array.astype(int) if array.dtype == bool else value)
    # float64 holds a row of up to 52 bits exactly.
    if given.ndim == 2 and 1 <= given.shape[1] < 53 and np.isin(given, (0, 1)).all():
        given = given @ 2.0 ** np.arange(given.shape[1])[::-1]
    if given.shape != (size,):
        raise ValueError(f"labels must be one integer or row of bits for each of {size} points, got {given.shape}")
    wrong = given[(given < 0) | (given >= size) | (given != np.floor(given))]
    if wrong.size:
        raise ValueError(f"labels must be integers from 0 to {size - 1}, got {wrong[0]:g}")
    labels = given.astype(np.int64)
    counts = np.bincount(labels)
    if counts.max() > 1:
        raise ValueError(f"labels must all differ, got {counts.argmax()} on {counts.max()} points")
    return read_only(labels)


def probability_list(value: ArrayLike, size: int) -> Floats | None:
    """A read-only copy that adds up to 1; `None` if all are equal. The sum may be off by the rounding of its terms."""
    given = np.array(reals("probabilities", value))
    if given.shape != (size,):
        raise ValueError(f"probabilities must be one number for each of {size} points, got shape {given.shape}")
    if given.min() < 0:
        raise ValueError(f"probabilities must not be negative, got {given.min():g} at index {given.argmin()}")
    total = float(np.minimum(given, 1e200).sum())  # Capped, so that the sum cannot overflow.
    error = abs(total - 1)
    if error > _NEVER_ROUNDING or (error > _ALWAYS_ROUNDING and error > _rounding_of(given)):
        raise ValueError(f"probabilities must add up to 1, got a sum of {total:.6g}")
    if error > 1e-14:  # Else every digit stays, so that a saved list comes back as it was.
        given /= total
    return None if np.ptp(given) <= 1e-14 * given.max() else read_only(given)


def _rounding_of(terms: Floats) -> float:
    """How far off their sum may be, if they were rounded to two or more decimals or significant digits."""
    decades = 10 ** np.ceil(np.log10(np.maximum(terms, 1e-100)))
    for digits in range(2, 9):
        for units in (np.ones_like(terms), decades):
            if np.allclose((terms / units).round(digits), terms / units, 0, 1e-12):
                return float(units.sum() / 2 / 10**digits + 1e-12)
    return 0.0


def integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        whole = None
    if whole is None or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}")
    if whole < least or (most is not None and whole > most):
        rule = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {rule}, got {whole}")
    return whole


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    array = reals(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be one number, got shape {array.shape}")
    if not least <= array <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, got {value}")
    return float(array)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return checked


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def choice(name: str, value: _Choice, options: Collection[str | None]) -> _Choice:
    """`value` itself, and so of the type that it was given in, if it is one of `options`."""
    if not isinstance(value, str | None) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {reprlib.repr(value)}")
    return value


def _square(name: str, value: ArrayLike, dim: int) -> Floats:
    matrix = reals(name, value)
    if matrix.shape != (dim, dim):
        raise ValueError(f"{name} must have shape {(dim, dim)} to match the points, got shape {matrix.shape}")
    return matrix


def orthogonal(name: str, value: ArrayLike, dim: int) -> Floats:
    """A read-only copy. A matrix that is off only by float32 rounding becomes the nearest orthogonal one."""
    matrix = _square(name, value, dim)
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.abs(matrix @ matrix.T - np.eye(dim)).max()
    if not error <= 1e-6:
        raise ValueError(
            f"{name} must be orthogonal to 1e-6, but {name} @ {name}.T is off the identity by {error:.3g}; "
            f"if its digits were cut short, scipy.linalg.polar({name})[0] is the nearest that is"
        )
    return read_only(nearest_orthogonal(matrix) if error > 1e-12 else matrix.copy())


def nearest_orthogonal(matrix: Floats) -> Floats:
    """The orthogonal factor of the polar decomposition."""
    left, _, right = np.linalg.svd(matrix)
    return np.ascontiguousarray(left @ right, np.float64)


def skew(name: str, value: ArrayLike, dim: int) -> Floats:
    """A read-only copy that is exactly skew-symmetric, of a matrix that is so but for rounding."""
    matrix = _square(name, value, dim)
    error = np.abs(matrix + matrix.T).max()
    if error > 1e-6 * np.abs(matrix).max():
        raise ValueError(f"{name} must be skew-symmetric, but {name} + {name}.T reaches {error:.3g}")
    return read_only(np.ascontiguousarray(matrix - matrix.T) / 2)


def seed_of(rng: Seed) -> int:
    """One integer that repeats a computation: `rng` itself if it is one, else a draw from it."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a seed of 0 or more or a NumPy Generator, got {rng!r}") from None
    return int(rng) if isinstance(rng, int | np.integer) else int(generator.integers(2**53))


class TooLargeError(ValueError):
    """Work that would not finish."""


def derived_seed(seed: int, purpose: str) -> int:
    """A separate seed for each purpose, so that a winner is never judged on the samples that chose it."""
    return int(np.random.default_rng([seed, *purpose.encode()]).integers(2**53))
