"""The term of two points in the cutoff sum: the mean over the fades of exp(-|H (x - x')|^2 / (4 N0))."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats

if TYPE_CHECKING:
    from .listing import DrawListing

# The draws that stand for a channel without a closed form. Every term of a sum costs an exponential for each.
TABULATED_DRAWS = 1024

TermForm: TypeAlias = Literal["rational", "transcendental", "mixture", "tabulated"]


def unfaded_factor(u: Floats) -> Floats:
    return np.exp(-u)


@dataclass(frozen=True, kw_only=True)
class PairTerm:
    """Its kernel, and what the interpolations in angle and SNR need to know to bound their errors.

    With u the squared distance within one fade over 4 N0, a term lies between the products of `factor` over the
    `fades` at the strongest gain and at the weakest.
    """

    kernel: _core.PairTerm
    form: TermForm
    """How the kernel computes it, which sets its cost. Only a rational term has a float32 kernel."""
    fades: int
    factor: Callable[[Floats], Floats]
    """g(u), the mean of exp(-u |h|^2) for one fade at a gain of 1, erasures included."""
    steepest_factor: Callable[[Floats], Floats] | None = None
    """Where correlation can draw a fade's mean outwards: what replaces g in the lower bound, and in g(-u)."""
    pole: float
    """g(-u) is finite for u below this. It has no default: too large a value would silently spoil a scan."""
    pole_order: float
    """The power by which g grows towards its pole; infinite if it grows faster than any."""
    weakest_gain: float = 1.0
    strongest_gain: float = 1.0
    erasure: float = 0.0
    """The probability that a fade is zero, where the fades are independent."""
    draws: int = 1
    """How many draws of the fades a tabulated term is the mean of."""
    cost: float = 1.0
    """What a mixture takes for each coordinate, beside a closed form."""
    is_exact: bool = True
    """False if those draws are only a sample of the channel."""
    listing: DrawListing | None = None
    """All of the finitely many draws that a tabulated term stands for, if they fit in memory."""

    @property
    def work(self) -> float:
        """About how many terms of a closed form take as long as one of these."""
        return self.draws * self.cost

    @property
    def over_all_draws(self) -> PairTerm:
        """The exact term if there is a listing, and else itself."""
        return self if self.listing is None else self.listing.exact_term

    @staticmethod
    def over_draws(powers: Floats, weights: Floats | None = None, *, is_exact: bool) -> PairTerm:
        """The mean over rows of squared amplitudes, times any `weights`. Each row is a channel that does not fade."""
        return PairTerm(
            kernel=_core.PairTerm.over_draws(
                np.ascontiguousarray(powers), np.ones(len(powers)) if weights is None else weights
            ),
            form="tabulated",
            fades=powers.shape[1],
            factor=unfaded_factor,
            pole=math.inf,
            pole_order=math.inf,
            weakest_gain=math.sqrt(powers.min()),
            strongest_gain=math.sqrt(powers.max()),
            draws=len(powers),
            is_exact=is_exact,
        )
