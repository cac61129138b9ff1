"""A value with its standard error."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._noise import Noise


class Estimate(NamedTuple):
    """A value and its standard error: floats, or arrays in the shape of the noise."""

    value: Any
    stderr: Any

    def __float__(self) -> float:
        return float(self.value)


def total_of(terms: Iterable[tuple[float, Estimate]]) -> Estimate:
    """The weighted sum of independent estimates."""
    weighted = [(weight * value, weight * stderr) for weight, (value, stderr) in terms]
    return Estimate(math.fsum(value for value, _ in weighted), math.hypot(*(stderr for _, stderr in weighted)))


def shaped(noise: Noise, estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(noise.shaped([each.value for each in estimates]), noise.shaped([each.stderr for each in estimates]))


def warn_if_short(estimates: Sequence[Estimate], tol: float) -> None:
    worst = max((estimate.stderr for estimate in estimates), default=0.0)
    if worst > tol:
        message = f"could not reach tol={tol:g} within the work limit; the standard error is {worst:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
