"""A value with its standard error."""

from __future__ import annotations

import math
import warnings
from collections import namedtuple
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from .._base.noise import Noise

# A generic NamedTuple needs Python 3.11 at run time.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Value = TypeVar("Value", covariant=True, default=Any)

    class _Fields(NamedTuple, Generic[Value]):
        value: Value
        stderr: Value

    class _Rates(NamedTuple, Generic[Value]):
        ser: Estimate[Value]
        ber: Estimate[Value] | None

else:
    Value, _Fields = Any, namedtuple("Estimate", ["value", "stderr"])
    _Rates = namedtuple("ErrorRates", ["ser", "ber"])


class Estimate(_Fields[Value]):
    """A value and its standard error: floats, or arrays in the shape of the noise."""

    __slots__ = ()

    def __float__(self: Estimate[Any]) -> float:
        return float(self.value)


class ErrorRates(_Rates[Value]):
    """The symbol error rate, and the bit error rate (`None` without bit labels)."""

    __slots__ = ()


def total_of(terms: Iterable[tuple[float, Estimate[float]]]) -> Estimate[float]:
    """The weighted sum of independent estimates."""
    weighted = [(weight * value, weight * stderr) for weight, (value, stderr) in terms]
    return Estimate(math.fsum(value for value, _ in weighted), math.hypot(*(stderr for _, stderr in weighted)))


def shaped(noise: Noise, estimates: Sequence[Estimate[float]]) -> Estimate[Any]:
    return Estimate(noise.shaped([each.value for each in estimates]), noise.shaped([each.stderr for each in estimates]))


def warn_if_short(estimates: Sequence[Estimate[float]], tol: float) -> None:
    worst = max((estimate.stderr for estimate in estimates), default=0.0)
    if worst > tol:
        message = f"could not reach tol={tol:g} within the work limit; the standard error is {worst:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
