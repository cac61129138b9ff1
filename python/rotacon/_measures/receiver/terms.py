"""The terms that a mean loss is the sum of: tallies of samples, and integrals."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ..estimate import Estimate
from .tally import Tally

_SHARPENING = 16  # An integral's error is asked to fall by this factor, which one halving of its step usually passes.


class Integral:
    """A part's loss by quadrature, which can be made finer on demand."""

    def __init__(self, estimate: Estimate[float], integrate: Callable[[float], Estimate[float] | None]) -> None:
        self.estimate = estimate
        self._integrate = integrate
        self._is_finest = False

    def sharpen(self) -> bool:
        """Says whether the error fell."""
        finer = None if self._is_finest else self._integrate(self.estimate.stderr / _SHARPENING)
        if finer is None or finer.stderr >= self.estimate.stderr:
            self._is_finest = True
            return False
        self.estimate = finer
        return True


PartLoss: TypeAlias = Tally | Integral
"""The loss of one independent part."""


class Term(NamedTuple):
    """A case's loss is a weighted sum of these."""

    weight: float
    loss: PartLoss
