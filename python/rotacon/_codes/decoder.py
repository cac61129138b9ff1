"""Which decoder runs, and for how long."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats, choice, integer

Arithmetic: TypeAlias = Literal["sum-product", "min-sum"]
Schedule: TypeAlias = Literal["layered", "flooding"]

ARITHMETICS: tuple[Arithmetic, ...] = get_args(Arithmetic)
SCHEDULES: tuple[Schedule, ...] = get_args(Schedule)
MAX_ITERATIONS = 10_000  # Far more than decoding needs, and within the 16 bits in which the kernel takes it.


@dataclass(frozen=True)
class Decoder:
    """A message-passing decoder. It holds no code, so one value serves any."""

    arithmetic: Arithmetic
    """How a parity check combines the messages of its bits."""
    schedule: Schedule
    """Whether a bit is updated after each of its parity checks (layered), or once after all of them (flooding)."""
    iterations: int
    """The most that a frame gets. It stops sooner once its syndrome is zero."""

    @staticmethod
    def checked(iterations: int, schedule: Schedule, decoder: Arithmetic = "sum-product") -> Decoder:
        """From the arguments of a public call."""
        return Decoder(
            arithmetic=choice("decoder", decoder, ARITHMETICS),
            iterations=integer("iterations", iterations, 1, MAX_ITERATIONS),
            schedule=choice("schedule", schedule, SCHEDULES),
        )


def kernel_rows(llrs: NDArray[Any]) -> Floats:
    """As the kernel reads them. `numpy.require` would take a tenth of the time of a single frame."""
    rows = np.ascontiguousarray(llrs, np.float64)
    return rows if rows.flags.aligned else rows.copy()
