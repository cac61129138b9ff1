"""A value with its standard error."""

from __future__ import annotations

import math
import warnings
from collections import namedtuple
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats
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


def warn_if_short(estimates: Sequence[Estimate[float]], tol: float, stacklevel: int = 3) -> None:
    worst = max((estimate.stderr for estimate in estimates), default=0.0)
    if worst > tol:
        message = f"could not reach tol={tol:g} within the work limit; the standard error is {worst:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel)


_PATIENCE_SECONDS = 4.0


class Shortfalls(NamedTuple):
    """What several rates lack of log2 M, measured together so that their differences have the right error."""

    values: Floats
    errors: Floats
    """A row for each value, and a column for each independent source of error."""
    seconds: float = 0.0
    """The work so far, by the cost model."""

    @staticmethod
    def independent(estimates: Sequence[Estimate[float]], seconds: float = 0.0) -> Shortfalls:
        values, errors = np.array(estimates, float).T
        return Shortfalls(values, np.diag(errors), seconds)

    @property
    def is_patient(self) -> bool:
        """Whether there is still time for more precision than was promised."""
        return self.seconds < _PATIENCE_SECONDS

    def one(self, index: int) -> Estimate[float]:
        return Estimate(float(self.values[index]), math.hypot(*self.errors[index]))

    def combined(self, weights: ArrayLike) -> Estimate[float]:
        factors = np.asarray(weights, float)
        return Estimate(float(factors @ self.values), math.hypot(*(factors @ self.errors)))

    def excess_of(self, first: int, second: int) -> Estimate[float]:
        """How much more the first lacks than the second."""
        difference = float(self.values[first] - self.values[second])
        return Estimate(difference, math.hypot(*(self.errors[first] - self.errors[second])))


class Goal(NamedTuple):
    """When sampling may stop."""

    tol: float
    """The largest error of any value."""
    share: float = math.inf
    """The largest error relative to its value."""
    further: Callable[[Shortfalls], float] | None = None
    """How many times too large some other error still is, such as that of a difference."""

    def excess(self, found: Shortfalls) -> float:
        each = map(found.one, range(len(found.values)))
        own = max(stderr / max(min(self.tol, self.share * max(value, 1e-300)), 1e-300) for value, stderr in each)
        return max(own, self.further(found)) if self.further else own


def rate_from(shortfall: Estimate[float], bits: float) -> Estimate[float]:
    return Estimate(max(bits - shortfall.value, 0.0), shortfall.stderr and max(shortfall.stderr, 4 * math.ulp(bits)))
