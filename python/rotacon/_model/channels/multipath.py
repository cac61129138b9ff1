"""OFDM over a tapped delay line."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from .slow import SlowChannel
from .word_laws import GaussianFades

_WEAKEST_MODE = 1e-7  # In amplitude, beside the strongest. A weaker one would matter only above 100 dB.


@dataclass(frozen=True)
class Multipath(SlowChannel):
    """OFDM over a tapped delay line."""

    profile: str | tuple[tuple[float, ...], tuple[float, ...]]
    _: KW_ONLY
    bandwidth: float
    delay_spread: float | None = None
    subcarriers: int = 256
    block: int = 1

    kind = "multipath"

    @cached_property
    def word_law(self) -> GaussianFades:
        has_sight = False
        if isinstance(self.profile, str):
            lines = (Path(__file__).parents[1] / "multipath.txt").read_text().splitlines()
            _, _, first, *taps = next(line for line in lines if line.startswith(self.profile)).split()
            delays, powers_db = np.array([tap.split(":") for tap in taps], float).T
            delays = delays * (self.delay_spread or 1)
            has_sight = first == "sight"
        else:
            delays, powers_db = np.array(self.profile, float)
        powers = 10 ** (powers_db / 10)
        frequencies = np.arange(self.subcarriers) * self.bandwidth / self.subcarriers
        responses = np.exp(-2j * math.pi * np.outer(frequencies, delays)) * np.sqrt(powers / powers.sum())
        directions, sizes, _ = np.linalg.svd(responses[:, int(has_sight) :], full_matrices=False)
        kept = sizes > _WEAKEST_MODE * sizes[0]
        # A line of sight has the delay of a scattered tap, and so lies in the span of the modes.
        mean = directions[:, kept].conj().T @ responses[:, 0] / sizes[kept] * has_sight
        return GaussianFades(directions[:, kept] * sizes[kept], mean)
