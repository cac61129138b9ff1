"""The constellations of DVB-T2, DVB-S2 and S2X, ATSC 3.0 and 5G NR, with the standards' own bit labels.

The figures were read from GNU Radio's gr-dtv, drmpeg/gr-atsc3 and py3gpp, not from the standards' texts.
"""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.tables import packaged_records
from .builders import gray
from .constellation import Constellation, assemble
from .rotations import rotation


class _Rings(NamedTuple):
    """Where the point of each label lies in a PSK or an APSK."""

    degrees: Sequence[float]
    ring_digits: str  # A digit for each label: 0 is the innermost ring.


# The angle by which DVB-T2 rotates QAM of each size, counter-clockwise.
_T2_DEGREES = {4: 29.0, 16: 16.8, 64: 8.6, 256: math.degrees(math.atan(1 / 16))}

_S2_QPSK = _Rings((45, 315, 135, 225), "0000")
_S2_PSK8 = _Rings((45, 0, 180, 225, 90, 315, 135, 270), "00000000")
_S2_APSK16 = _Rings((45, 315, 135, 225, 15, 345, 165, 195, 75, 285, 105, 255, 45, 315, 135, 225), "1111111111110000")
_S2_APSK32 = _Rings(
    (
        *(45, 75, 315, 285, 135, 105, 225, 255, 22.5, 67.5, 315, 270, 135, 90, 202.5, 247.5),
        *(15, 45, 345, 315, 165, 135, 195, 225, 0, 45, 337.5, 292.5, 157.5, 112.5, 180, 225),
    ),
    "11111111222222221010101022222222",
)
# The outer rings' radii over the innermost's, by code rate.
_S2_RATIOS16 = {"2/3": [3.15], "3/4": [2.85], "4/5": [2.75], "5/6": [2.7], "8/9": [2.6], "9/10": [2.57]}
_S2_RATIOS32 = {"3/4": [2.84, 5.27], "4/5": [2.72, 4.87], "5/6": [2.64, 4.64], "8/9": [2.54, 4.33], "9/10": [2.53, 4.3]}
# DVB-S2X's for short frames, where they differ from those for normal ones.
_S2X_APSK32 = _Rings(
    tuple(
        side * degrees
        for side in (1, -1)
        for degrees in (123.75, 101.25, 56.25, 78.75, 135, 105, 45, 75, 146.25, 168.75, 33.75, 11.25, 165, 135, 15, 45)
    ),
    "2222111122221010" * 2,
)
_S2X_RATIOS16 = {"7/15": [3.32], "8/15": [3.5], "32/45": [2.85]}
_S2X_RATIOS32 = {"2/3": [2.84, 5.54], "32/45:short": [2.84, 5.26]}


def _in_label_order(points: Floats) -> Constellation:
    return Constellation(points, np.arange(len(points)))


def _interleaved_grid(magnitudes: Floats, *, first_axis: int) -> Constellation:
    """Each axis has a sign bit, then Gray bits from the last magnitude inwards; the axes' bits alternate."""
    levels = np.concatenate([magnitudes[::-1], -magnitudes])
    axis = (levels[:, None], gray(len(levels)))
    bits = len(magnitudes).bit_length()
    return assemble([axis, axis], None, [(bit + first_axis) % 2 * bits + bit // 2 for bit in range(2 * bits)])


def _dvb_t2_unrotated(size: int) -> Constellation:
    return _interleaved_grid(np.arange(1.0, math.isqrt(size), 2), first_axis=0).normalize()


def _dvb_t2(size: int) -> Constellation:
    return _dvb_t2_unrotated(size).rotate(rotation(2, -math.radians(_T2_DEGREES[size])))


def _5g_nr(size: int) -> Constellation:
    magnitudes = np.ones(1)
    while 4 * len(magnitudes) ** 2 < size:
        # Each further bit comes first, and is 0 for the inner half.
        magnitudes = 2 * len(magnitudes) + np.concatenate([-magnitudes, magnitudes])
    levels = np.concatenate([magnitudes, -magnitudes])
    axis = (levels[:, None], np.arange(len(levels)))
    bits = len(magnitudes).bit_length()
    return assemble([axis, axis], None, [bit % 2 * bits + bit // 2 for bit in range(2 * bits)]).normalize()


def _dvb_s2(layout: _Rings, ratios: Sequence[float] = ()) -> Constellation:
    angles = np.radians(layout.degrees)
    radii = np.array([1, *ratios])[[int(ring) for ring in layout.ring_digits]]
    return _in_label_order(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])).normalize()


def _atsc3(size: int, figures: Floats) -> Constellation:
    """`figures` are I and Q of one quadrant, or beyond 256 points the magnitudes of one axis."""
    if size > 256:
        return _interleaved_grid(figures, first_axis=1)
    return _in_label_order(np.concatenate([figures.reshape(-1, 2) * [i, q] for q in (1, -1) for i in (1, -1)]))


@cache
def _builders() -> dict[str, Callable[[], Constellation]]:
    builders = {f"dvb-t2:qam{size}": partial(_dvb_t2, size) for size in _T2_DEGREES}
    builders |= {"dvb-s2:qpsk": partial(_dvb_s2, _S2_QPSK), "dvb-s2:psk8": partial(_dvb_s2, _S2_PSK8)}
    for layout, by_rate in ((_S2_APSK16, _S2_RATIOS16), (_S2_APSK32, _S2_RATIOS32)):
        for rate, ratios in by_rate.items():
            builders[f"dvb-s2:apsk{len(layout.degrees)}:{rate}"] = partial(_dvb_s2, layout, ratios)
    builders["atsc3:qpsk"] = partial(_atsc3, 4, np.full(2, math.sqrt(0.5)))
    for size, rate, *figures in packaged_records(__package__, "atsc3.txt"):
        builders[f"atsc3:nuc{size}:{rate}"] = partial(_atsc3, int(size), np.array(figures, float) / 1e4)
    for names, *figures in packaged_records(__package__, "dvb_s2x.txt"):
        for name in names.split(","):
            builders[f"dvb-s2x:{name.replace('-l', '-L')}"] = partial(
                _in_label_order, np.array(figures, float).reshape(-1, 2) / 1e6
            )
    for layout, by_rate in ((_S2_APSK16, _S2X_RATIOS16), (_S2X_APSK32, _S2X_RATIOS32)):
        for rate, ratios in by_rate.items():
            builders[f"dvb-s2x:apsk{len(layout.degrees)}:{rate}"] = partial(_dvb_s2, layout, ratios)
    builders |= {f"dvb-t2:qam{size}:unrotated": partial(_dvb_t2_unrotated, size) for size in _T2_DEGREES}
    return builders | {f"5g-nr:qam{size}": partial(_5g_nr, size) for size in (4, 16, 64, 256, 1024)}


def standards() -> list[str]:
    """The names that `standard` knows.

    Returns
    -------
    list of str
        Each is "standard:constellation", with ":code rate" after it where the points depend on that.

    Examples
    --------
    >>> import rotacon as rc
    >>> [name for name in rc.standards() if name.startswith("dvb-t2:qam16")]
    ['dvb-t2:qam16', 'dvb-t2:qam16:unrotated']
    """
    return list(_builders())


def standard(name: str) -> Constellation:
    """A constellation of DVB-T2, DVB-S2, DVB-S2X, ATSC 3.0 or 5G NR, with the standard's bit labels.

    DVB-T2's are rotated as the standard says, unless ":unrotated" ends the name; its delay of Q against I is what
    `Rayleigh()` models. The figures were read from GNU Radio's gr-dtv, drmpeg/gr-atsc3 and py3gpp, not from the
    standards' texts, so check against those before you claim conformance.

    Parameters
    ----------
    name : str
        One of `standards()`, in upper or lower case, such as "dvb-t2:qam16" or "dvb-s2:apsk32:3/4".

    Returns
    -------
    Constellation
        Two-dimensional, with its points in label order. Its energy is 1, but for the rounding of published tables.

    Raises
    ------
    ValueError
        If the name is unknown. The message suggests the nearest ones.
    TypeError
        If `name` is not a string.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.standard("atsc3:nuc64:3/15")
    <Constellation: M = 64, n = 2, labelled>
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, got {name!r}")
    key = re.sub("-l$", "-L", name.strip().lower())
    if key not in _builders():
        close = difflib.get_close_matches(key, standards(), 3)
        hint = f"did you mean {', '.join(close)}?" if close else "`rotacon list` and standards() show them all"
        raise ValueError(f"name must be a known standard, got {name!r}; {hint}")
    return _builders()[key]()
