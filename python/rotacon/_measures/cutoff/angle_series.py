"""Fourier series of period pi in the angle, as the kernels hold them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._base.checks import Floats


def series_through(at_nodes: Floats, *, is_even: bool) -> list[Floats]:
    """The series through each column of values at an even number of equally spaced angles in [0, pi)."""
    spectra = np.fft.rfft(at_nodes, axis=0).T * (2 / len(at_nodes))
    spectra[:, [0, -1]] /= 2  # The mean and the highest harmonic have no conjugate partner.
    rows = [spectra.real] if is_even else [spectra.real, -spectra.imag]
    return list(np.ascontiguousarray(np.stack(rows, axis=1)))


def series_values(series: Sequence[Floats], t: Floats) -> Floats:
    """A table of angles by series."""
    reduced = np.arctan(np.tan(t))  # Modulo pi, without the rounding of pi.
    return _core.fourier_values(series, reduced)
