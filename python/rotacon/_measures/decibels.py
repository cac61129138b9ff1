"""Numbers of dB with their standard errors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats


class Decibels(float):
    """A number of dB that also has its standard error, `stderr`."""

    __module__ = "rotacon._measures.metrics"  # Stored pickles name it there.
    stderr: float = 0.0

    def __new__(cls, value: float, stderr: float = 0.0) -> Decibels:
        decibels = super().__new__(cls, value)
        decibels.stderr = stderr
        return decibels


class DecibelArray(np.ndarray[tuple[Any, ...], np.dtype[np.float64]]):
    """An array of dB that also has `stderr`, of its shape. A slice or a copy keeps its own; arithmetic drops it."""

    __module__ = Decibels.__module__
    _stderr: Floats | None = None

    def __new__(cls, values: ArrayLike, stderr: ArrayLike) -> DecibelArray:
        array = np.asarray(values, np.float64).view(cls)
        array._stderr = np.asarray(stderr, np.float64)  # noqa: SLF001
        return array

    @property
    def stderr(self) -> Floats:
        """The standard error of each value, in dB."""
        if self._stderr is None:
            raise AttributeError("this array was derived from a result, and only the result and its slices have stderr")
        return self._stderr

    def __getitem__(self, key: Any) -> Any:
        values = np.asarray(self)[key]
        return values if self._stderr is None or not np.ndim(values) else DecibelArray(values, self._stderr[key])

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **keywords: Any) -> Any:
        def plain(operand: Any) -> Any:
            return np.asarray(operand) if isinstance(operand, DecibelArray) else operand

        for written in keywords.get("out", ()):
            if isinstance(written, DecibelArray):
                written._stderr = None  # noqa: SLF001
        if "out" in keywords:
            keywords["out"] = tuple(map(plain, keywords["out"]))
        return getattr(ufunc, method)(*map(plain, inputs), **keywords)

    def copy(self, order: Any = "C") -> Any:
        values = np.asarray(self).copy(order)
        return values if self._stderr is None else DecibelArray(values, self._stderr.copy())

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Any:
        return self.copy()

    def __reduce__(self) -> Any:
        values = np.asarray(self)
        return values.__reduce__() if self._stderr is None else (DecibelArray, (values, self._stderr))

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def shaped_decibels(decibels: Sequence[Decibels], shape: tuple[int, ...]) -> Decibels | DecibelArray:
    """An array of this shape, or for the shape of a number the one value."""
    if not shape:
        return decibels[0]
    return DecibelArray(np.reshape(decibels, shape), np.reshape([value.stderr for value in decibels], shape))
