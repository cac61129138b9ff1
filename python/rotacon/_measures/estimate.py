"""Values with their standard errors, and the goals that say when such errors are small enough."""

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
    Value = Any
    _Fields = namedtuple("Estimate", ["value", "stderr"])
    _Rates = namedtuple("ErrorRates", ["ser", "ber"])

_PATIENCE_SECONDS = 4.0  # The work, by the table of costs, that may go into more precision than was promised.


class Estimate(_Fields[Value]):
    """A value and its standard error: floats, or arrays in the shape of the noise.

    It is a named tuple, so it unpacks as `value, stderr`. `float` of a single estimate gives its value.

    Parameters
    ----------
    value : float or ndarray
        The estimate, in the unit of what was measured.
    stderr : float or ndarray
        One standard error, in the same unit.

    Attributes
    ----------
    value : float or ndarray
        The estimate. A sampled one is within 1.96 standard errors of the truth about 95% of the time.
    stderr : float or ndarray
        One standard error. It is 0 for a value that was summed exactly.

    Examples
    --------
    >>> from rotacon import Estimate, cm_capacity, qam
    >>> value, stderr = cm_capacity(qam(16), ebn0_db=8, rng=1)
    >>> round(value, 1), stderr <= 0.001
    (3.2, True)
    >>> float(Estimate(2.5, 0.01))
    2.5
    """

    __slots__ = ()

    def __float__(self: Estimate[Any]) -> float:
        return float(self.value)


class ErrorRates(_Rates[Value]):
    """The symbol and bit error rates of an uncoded link, as `error_rate` gives them. It is a named tuple.

    Parameters
    ----------
    ser : Estimate
        The symbol error rate.
    ber : Estimate or None
        The bit error rate.

    Attributes
    ----------
    ser : Estimate
        The probability that the point decided on is not the one sent.
    ber : Estimate or None
        The probability that a bit of the label is wrong; `None` if the points have no bit labels.

    Examples
    --------
    >>> from rotacon import AWGN, error_rate, qam
    >>> rates = error_rate(qam(4), ebn0_db=0, channel=AWGN(), rng=1)
    >>> round(rates.ser.value, 2), round(rates.ber.value, 2)
    (0.15, 0.08)
    """

    __slots__ = ()


def total_of(terms: Iterable[tuple[float, Estimate[float]]]) -> Estimate[float]:
    """The weighted sum of independent estimates."""
    weighted = [(weight * value, weight * stderr) for weight, (value, stderr) in terms]
    return Estimate(math.fsum(value for value, _ in weighted), math.hypot(*(stderr for _, stderr in weighted)))


def shaped(noise: Noise, estimates: Sequence[Estimate[float]]) -> Estimate[Any]:
    """One estimate for each noise level, as one `Estimate` in the shape that the noise was given in."""
    values = noise.shaped([estimate.value for estimate in estimates])
    stderrs = noise.shaped([estimate.stderr for estimate in estimates])
    return Estimate(values, stderrs)


def warn_if_short(estimates: Sequence[Estimate[float]], tol: float, stacklevel: int = 3) -> None:
    """Warns if the sampling stopped with some standard error above `tol`."""
    worst = max((estimate.stderr for estimate in estimates), default=0.0)
    if worst > tol:
        message = f"could not reach tol={tol:g} within the work limit; the standard error is {worst:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel)


class Shortfalls(NamedTuple):
    """What several rates lack of their ceilings, measured together so that differences have the right error."""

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
        """The weighted sum of the values, in which the errors that they share can cancel."""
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

    def excess(self, shortfalls: Shortfalls) -> float:
        """How many times too large the worst error is. The goal is met at 1 or less."""
        estimates = map(shortfalls.one, range(len(shortfalls.values)))
        worst = max(stderr / self._allowed_error(value) for value, stderr in estimates)
        return max(worst, self.further(shortfalls)) if self.further else worst

    def _allowed_error(self, value: float) -> float:
        return max(min(self.tol, self.share * max(value, 1e-300)), 1e-300)


def rate_from(shortfall: Estimate[float], bits: float) -> Estimate[float]:
    """The rate that lacks `shortfall` of the ceiling `bits`. A sampled rate's error covers its rounding too."""
    stderr = shortfall.stderr
    if stderr:
        stderr = max(stderr, 4 * math.ulp(bits))
    return Estimate(max(bits - shortfall.value, 0.0), stderr)
