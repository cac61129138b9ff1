"""A channel that is known by measurements."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .slow import SlowChannel
from .word_laws import ListedFades


class Measured(SlowChannel):
    """Measured fades: a row for each draw, and a column for each fade."""

    kind = "measured"

    def __init__(self, h: ArrayLike, *, block: int = 1, normalize: bool = True) -> None:
        amplitudes = np.abs(np.atleast_2d(h)).astype(float)
        self.block = block
        self._law = ListedFades(amplitudes / np.sqrt(np.mean(amplitudes**2)) if normalize else amplitudes)

    @property
    def word_law(self) -> ListedFades:
        return self._law
