"""How far a sum S - 1 may be from the truth, and the precision that this allows."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._base.checks import Floats

# The errors in S - 1 that still count as exact. A rate near log2 M is rounded to about the absolute one, so
# log2 M - R keeps all the digits that it has.
_EXACT_ABSOLUTE = 5e-16
_EXACT_RELATIVE = 2e-14  # About a hundred roundings of float64, which leaves an interpolation some room.
_LOOSEST_RELATIVE = 0.01  # Errors are judged from computed sums, which must be near the true ones.
_DOUBLE_ROUNDING = 3e-16  # The relative error assumed of a sum in float64: a little over its machine epsilon.
_SINGLE_ROUNDOFF = 2.0**-24  # The relative error of one operation in float32.


class Accuracy(NamedTuple):
    """A computed S - 1 may be off by `absolute` plus `relative` times itself."""

    absolute: float
    relative: float
    single_rounding: float = 0.0
    """The relative error of a sum in float32, or 0 if the sums are in float64."""

    @staticmethod
    def of(tol: float | None, fades: int | None) -> Accuracy:
        """For log2 S within `tol`, or to rounding. Give the number of fades if the sum has a float32 kernel."""
        share_of_sum = 0.0 if tol is None else min(-math.expm1(-tol * math.log(2)), _LOOSEST_RELATIVE)
        single_rounding = math.inf if fades is None else (8 + 2 * fades) * _SINGLE_ROUNDOFF
        is_single_enough = 4 * single_rounding <= share_of_sum
        return Accuracy(
            absolute=max(share_of_sum, _EXACT_ABSOLUTE),
            relative=max(share_of_sum, _EXACT_RELATIVE),
            single_rounding=single_rounding if is_single_enough else 0.0,
        )

    @property
    def is_single(self) -> bool:
        return self.single_rounding > 0

    @property
    def rounding(self) -> float:
        """The relative error of a sum in the precision that is used."""
        return self.single_rounding or _DOUBLE_ROUNDING

    def times(self, share: float) -> Accuracy:
        return self._replace(absolute=share * self.absolute, relative=share * self.relative)

    def allowed(self, sums: Floats) -> Floats:
        """The error that these values of S - 1 may have."""
        return self.absolute + self.relative * sums
