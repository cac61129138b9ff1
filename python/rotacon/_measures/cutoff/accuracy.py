"""How far a sum S - 1 may be from the truth, and the precision that this allows."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._base.checks import Floats

# A rate near log2 M is rounded to about the absolute error, so log2 M - R keeps all the digits that it has.
_EXACT_ABSOLUTE, _EXACT_RELATIVE = 5e-16, 2e-14
_LOOSEST = 0.01  # Errors are judged from computed sums, which must be near the true ones.
_DOUBLE_ROUNDING = 3e-16


class Accuracy(NamedTuple):
    absolute: float
    relative: float
    single_rounding: float = 0.0  # The relative error of a sum in float32, if that is used.

    @staticmethod
    def of(tol: float | None, fades: int | None) -> Accuracy:
        """For log2 S within `tol`, or to rounding. Give the number of fades if the sum has a float32 kernel."""
        share = 0.0 if tol is None else min(-math.expm1(-tol * math.log(2)), _LOOSEST)
        rounding = math.inf if fades is None else (8 + 2 * fades) * 2.0**-24
        return Accuracy(
            max(share, _EXACT_ABSOLUTE), max(share, _EXACT_RELATIVE), rounding if 4 * rounding <= share else 0.0
        )

    @property
    def is_single(self) -> bool:
        return self.single_rounding > 0

    @property
    def rounding(self) -> float:
        return self.single_rounding or _DOUBLE_ROUNDING

    def times(self, share: float) -> Accuracy:
        return self._replace(absolute=share * self.absolute, relative=share * self.relative)

    def allowed(self, sums: Floats) -> Floats:
        return self.absolute + self.relative * sums
