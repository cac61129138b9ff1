"""Power delay profiles: the standards' own, and the checks of one that a user gives."""

from __future__ import annotations

import reprlib
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ..._base.checks import reals
from ..._base.tables import packaged_records

MAX_TAPS = 256

TapLists: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]


class Profile(NamedTuple):
    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    needs_spread: bool = False
    """Whether the delays are in units of the RMS delay spread, and not in seconds."""
    has_line_of_sight: bool = False
    """Whether the first tap has a fixed magnitude."""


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
