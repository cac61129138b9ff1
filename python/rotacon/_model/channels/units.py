"""Times and frequencies as people write them, such as 300ns and 20 MHz."""

from __future__ import annotations

import re
from collections.abc import Mapping

# Each unit's power of ten, from the smallest. Of two that are equal, the first is the one that is printed.
SECONDS = {"ps": -12, "ns": -9, "µs": -6, "us": -6, "ms": -3, "s": 0}
HERTZ = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9}

_QUANTITY = re.compile(r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:e(?P<exponent>[+-]?\d{1,4}))?(?P<unit>\D*)")


def quantity_in(name: str, text: str, units: Mapping[str, int]) -> float:
    """In s or Hz, which a bare number is taken to be in. Letter case is ignored."""
    powers = {unit.casefold(): power for unit, power in units.items()} | {"": 0}
    parts = _QUANTITY.fullmatch(text.casefold())
    if parts is None or parts["unit"] not in powers:
        raise ValueError(f"{name} must be a number, bare or in one of {', '.join(units)}, got {text!r}")
    # Not a product, so that 300ns is the same float as 300e-9.
    return float(f"{parts['digits']}e{int(parts['exponent'] or 0) + powers[parts['unit']]}")


def quantity_in_words(value: float, units: Mapping[str, int]) -> str:
    """In the largest unit that it is at least one of."""
    fitting = [unit for unit, power in units.items() if value >= float(f"1e{power}")]
    unit = max(fitting, key=units.__getitem__, default=next(iter(units)))
    return f"{value / 10.0 ** units[unit]:g} {unit}"
