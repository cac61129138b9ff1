"""Power delay profiles, the standards' or a user's, and the frequency responses that they give."""

from __future__ import annotations

import math
import reprlib
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.checks import Floats, read_only, reals
from ..._base.tables import packaged_records
from .fading import Fading
from .rayleigh import Rayleigh
from .rician import Rician
from .word_laws import GaussianFades

MAX_TAPS = 256
_WEAKEST_MODE = 1e-7  # In amplitude, beside the strongest. A weaker one would matter only above 100 dB.

TapLists: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]


class Profile(NamedTuple):
    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    needs_spread: bool = False
    """Whether the delays are in units of the RMS delay spread, and not in seconds."""
    has_line_of_sight: bool = False
    """Whether the first tap has a fixed magnitude."""

    @property
    def powers(self) -> Floats:
        """Linear, with a sum of 1."""
        powers = 10 ** ((np.array(self.powers_db) - max(self.powers_db)) / 10)
        return np.asarray(powers / powers.sum())

    def marginal_law(self, block: int) -> Fading:
        """That of the response at any one frequency."""
        return Rician(self.powers[0] / self.powers[1:].sum(), block) if self.has_line_of_sight else Rayleigh(block)

    def responses_at(self, frequencies: Floats) -> GaussianFades:
        """The frequencies are in cycles for each unit of the delays."""
        responses = np.exp(-2j * math.pi * np.outer(frequencies, np.array(self.delays) - min(self.delays)))
        responses *= np.sqrt(self.powers)
        directions, sizes, _ = np.linalg.svd(responses[:, int(self.has_line_of_sight) :], full_matrices=False)
        is_kept = sizes > _WEAKEST_MODE * sizes[0]
        directions = directions[:, is_kept]
        # A line of sight has the delay of a scattered tap, and so lies in the span of the modes.
        mean = directions.conj().T @ responses[:, 0] / sizes[is_kept] * self.has_line_of_sight
        return GaussianFades(read_only(directions * sizes[is_kept]), read_only(mean))


@cache
def standard_profiles() -> dict[str, Profile]:
    profiles = {}
    for name, unit, first_tap, *taps in packaged_records("rotacon._model", "multipath.txt"):
        delays, powers_db = zip(*(map(float, tap.split(":")) for tap in taps), strict=True)
        profiles[name] = Profile(delays, powers_db, unit == "spread", first_tap == "sight")
    return profiles


def checked_profile(given: Any) -> str | TapLists:
    """A standard's name in small letters, or the delays and the powers as tuples."""
    names = ", ".join(map(repr, standard_profiles()))
    rule = f"profile must be one of {names}, or a pair (delays in s, powers in dB), got {reprlib.repr(given)}"
    if isinstance(given, str):
        if given.lower() not in standard_profiles():
            raise ValueError(rule)
        return given.lower()
    try:
        given_delays, given_powers = given
    except (TypeError, ValueError) as error:
        raise type(error)(rule) from None
    delays = reals("the profile's delays", given_delays)
    powers_db = reals("the profile's powers", given_powers)
    if delays.ndim != 1 or delays.shape != powers_db.shape:
        raise ValueError(
            "the profile's delays and powers must be two lists of equal length, "
            f"got shapes {delays.shape} and {powers_db.shape}"
        )
    if not 1 <= len(delays) <= MAX_TAPS:
        raise ValueError(f"profile must have from 1 to {MAX_TAPS} taps, got {len(delays)}")
    if delays.min() < 0:
        raise ValueError(f"the profile's delays must not be negative, got {delays.min():g} at index {delays.argmin()}")
    return tuple(delays.tolist()), tuple(powers_db.tolist())
