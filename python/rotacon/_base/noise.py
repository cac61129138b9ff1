"""The one place where `ebn0_db`, `snr_db` and `n0` are resolved."""

from __future__ import annotations

from typing import Literal, NamedTuple, Protocol, TypeAlias, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats, Number, reals

NoiseKeyword: TypeAlias = Literal["ebn0_db", "snr_db", "n0"]
# A design may be asked for at a rate in place of a noise level: in bits per point, or as a share of log2 M.
OperatingKeyword: TypeAlias = Literal[NoiseKeyword, "rate", "code_rate"]

# Levels in dB are taken within plus or minus this, a factor of 1e30 that is far beyond any link.
MAX_DB = 300.0
# The ends of what a decibel level and N0 may be. Those of N0 are the ends of float64's positive numbers.
_DB_LIMITS = (-MAX_DB, MAX_DB)
_N0_LIMITS = (5e-324, 1.7e308)


class Signal(Protocol):
    """What it takes to turn decibels into N0. A `Constellation` has it."""

    @property
    def energy(self) -> float: ...
    @property
    def bits(self) -> float: ...
    @property
    def dim(self) -> int: ...


def n0_at_0_db(x: Signal, keyword: OperatingKeyword) -> float:
    return x.energy / x.bits if keyword == "ebn0_db" else 2 * x.energy / x.dim


def decibels(x: Signal, keyword: OperatingKeyword, n0: float) -> float:
    """The value of `ebn0_db` or `snr_db` that gives `n0`."""
    with np.errstate(divide="ignore"):
        return float(10 * (np.log10(n0_at_0_db(x, keyword)) - np.log10(n0)))


class Noise(NamedTuple):
    """The keyword that was given, and its value: a float for one level, and an array for several."""

    keyword: OperatingKeyword
    value: float | Floats

    @staticmethod
    def given(ebn0_db: ArrayLike | None, snr_db: ArrayLike | None, n0: ArrayLike | None) -> Noise:
        if (ebn0_db is None) + (snr_db is None) + (n0 is None) != 2:
            keywords = {"ebn0_db": ebn0_db, "snr_db": snr_db, "n0": n0}
            got = " and ".join(name for name, level in keywords.items() if level is not None)
            raise ValueError(f"give exactly one of the noise keywords ebn0_db, snr_db and n0, got {got or 'none'}")
        keyword: NoiseKeyword
        value: ArrayLike | None
        if ebn0_db is not None:
            keyword = "ebn0_db"
            value = ebn0_db
        elif snr_db is not None:
            keyword = "snr_db"
            value = snr_db
        else:
            keyword = "n0"
            value = n0
        low, high = _N0_LIMITS if keyword == "n0" else _DB_LIMITS
        # A plain number goes round NumPy, whose checks would be a large part of a small call.
        if (type(value) is float or type(value) is int) and low <= value <= high:
            return Noise(keyword, float(value))
        array = reals(keyword, value)
        outside = array[(array < low) | (array > high)]
        if outside.size:
            rule = "positive" if keyword == "n0" else f"from {low:g} to {high:g} dB"
            raise ValueError(f"{keyword} must be {rule}, got {outside[0]:g}")
        return Noise(keyword, array if array.ndim else float(array))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)

    def n0(self, x: Signal) -> float | Floats:
        if self.keyword == "n0":
            return self.value
        reference = n0_at_0_db(x, self.keyword)
        if 1e-270 < reference < 1e270:  # Then no level within MAX_DB takes N0 out of float64.
            return reference * 10 ** (self.value / -10)
        with np.errstate(over="ignore"):
            n0 = reference * 10 ** (self.value / -10)
        if not np.all((n0 > 1e-320) & (n0 < np.inf)):
            raise ValueError(f"{self.keyword} gives no usable N0 for points of energy {x.energy:g}")
        return n0

    def flat_n0(self, x: Signal) -> Floats:
        return np.ravel(self.n0(x))

    def listed(self) -> Levels:
        """The levels as a flat array under their keyword, to pass on with `**`."""
        return cast("Levels", {self.keyword: np.ravel(self.value)})

    def one_by_one(self) -> list[Noise]:
        """A `Noise` for every single level."""
        return [Noise(self.keyword, float(value)) for value in np.ravel(self.value)]

    def shaped(self, values: ArrayLike) -> float | Floats:
        """One value for each noise level, in the shape that the noise was given in."""
        array = np.asarray(values, np.float64).reshape(self.shape)
        return array if array.ndim else float(array)


class OneLevel(TypedDict, total=False):
    """The noise keywords as numbers, for the overload that gives one result."""

    ebn0_db: Number | None
    snr_db: Number | None
    n0: Number | None


class Levels(TypedDict, total=False):
    """The noise keywords as arrays, for the overload that gives many."""

    ebn0_db: ArrayLike | None
    snr_db: ArrayLike | None
    n0: ArrayLike | None


def operating_point(
    ebn0_db: ArrayLike | None, snr_db: ArrayLike | None, n0: ArrayLike | None, rate: ArrayLike | None
) -> Noise:
    """The noise that was given, or else the target rates under the keyword "rate": a search then finds their noise."""
    keywords = {"ebn0_db": ebn0_db, "snr_db": snr_db, "n0": n0, "rate": rate}
    given = [keyword for keyword, value in keywords.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise ValueError(f"give exactly one of the noise keywords ebn0_db, snr_db and n0, or rate, got {got}")
    if rate is None:
        return Noise.given(ebn0_db, snr_db, n0)
    rates = reals("rate", rate)
    return Noise("rate", rates if rates.ndim else float(rates))
