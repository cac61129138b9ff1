"""Rayleigh sums at many angles, from a Fourier series that the partial fractions of their terms give.

No angle is summed. A difference costs a few residues at each SNR, and each distinct pole a geometric sequence. The
differences of a uniform grid share a few hundred poles, so there the work hardly grows with the SNR.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.progress import Progress
from ..._model.structure import MAX_TABLE_NUMBERS, DifferenceSet, Table
from .. import costs
from .accuracy import Accuracy
from .angle_bound import least_sums
from .angle_series import series_values
from .sums import PartSum

_MAX_SHARPNESS = 1e9  # Of c times the reach. The series then take megabytes, and never pay.
_MAX_SNRS = 512  # A task holds a residue for each pole and SNR.
_CENSUS_SNRS = 4  # One register, spread over the SNRs.
# The census takes this share of the differences, within these limits: enough to see whether their poles repeat.
_CENSUS_SHARE = 1 / 32
_CENSUS_SIZES = (512, 16_384)
# The differences that merge their poles. If few do, a small batch stays in the cache and makes tasks for more threads.
_SMALL_BATCH = 1024
_LARGE_BATCH = 16_384
# A coordinate's square over its mean: the geometric mean, 0.28, less some for a register's waiting on its largest term.
_USUAL_SQUARE = 0.15
_CAUTION = 1.25  # On the work of the poles, which is the roughest part of a forecast. Tuned on random points.
_LEAST_E_FOLDS = 8  # The shortest differences keep a series this long when the typical ones no longer count.


class Forecast(NamedTuple):
    """The work that a census foretells."""

    fixed_seconds: float
    snr_seconds: Floats
    """For each SNR, without the differences that are left over."""
    left_over_share: float
    batch: int


class PoleSums(NamedTuple):
    sums: Floats
    """By angle and SNR."""
    left_over: PartSum | None
    """The sum that is still to be added: of the differences whose poles crowd too much to be split."""


def snrs_within_reach(part: PartSum, c: Floats) -> int:
    """How many of the rising `c` can be summed by poles."""
    if part.family is None or not part.family.is_circular or not part.term.kernel.has_partial_fractions:
        return 0
    return int(np.searchsorted(c[:_MAX_SNRS] * part.reach, _MAX_SHARPNESS))


def least_seconds(part: PartSum, snr_count: int) -> float:
    """What a sum by poles must replace to be worth a census.

    Pairs are taken to share no poles. Other differences are taken to share all, and to have a mirror.
    """
    fades = part.term.fades
    is_pairs = part.route.kind == "pairs"
    terms = part.route.terms if is_pairs else part.route.terms / 2
    poles = terms * fades if is_pairs else 0.0
    per_snr = float(costs.partial_fractions(terms, fades, poles, np.zeros(1))[0])
    return costs.WORTH_A_CENSUS + costs.finding_poles(part.route, terms, fades, poles) + snr_count * per_snr


class PoleRoute:
    """The partial fractions of one part's sum, at the rising SNRs `c`."""

    def __init__(self, part: PartSum, c: Floats, accuracy: Accuracy) -> None:
        assert part.family is not None
        self._part = part
        self._c = c
        self._errors = accuracy.allowed(least_sums(part, c)) * (1 + part.route.repeats)
        can_mirror = part.is_mirrored and part.route.kind != "pairs"
        mirrored = part.structure.mirrored_orbits(part.channel) if can_mirror else None
        self._route = part.route if mirrored is None else mirrored.route
        self._mirror = None if mirrored is None else mirrored.mirror
        is_even = mirrored is not None
        self._rows = 1 if is_even else 2
        self._kernel = _core.Harmonics(
            self._route.kernel, part.matrix, part.term.kernel, part.family.generator, is_even
        )

    def forecast(self, angle_count: int) -> Forecast:
        terms = self._route.terms
        fades = self._part.term.fades
        sampled = np.linspace(0, len(self._c) - 1, _CENSUS_SNRS).astype(int)
        size = int(np.clip(_CENSUS_SHARE * terms, *_CENSUS_SIZES))
        census = self._kernel.census(self._c[sampled], self._errors[sampled], size)
        sample_size = max(census.differences, 1)
        left_over_share = census.left_over / sample_size

        # Good and Turing's estimate: new poles turn up as often as the sample has lone ones.
        batch_size = max(min(terms, _LARGE_BATCH), sample_size)
        batch_poles = census.poles + census.lone_poles * (batch_size / sample_size - 1)
        do_poles_repeat = batch_poles < batch_size * fades / 2
        poles = terms * (batch_poles / batch_size if do_poles_repeat else fades)

        # At its peak in one fade, a typical term is what its other fades make it.
        sharpness = self._c * census.amplitude
        peaks = self._part.length_weights.sum() * self._part.term.factor(_USUAL_SQUARE * sharpness) ** (fades - 1)
        e_folds = np.log(np.maximum(peaks / self._errors, 1))
        harmonics = e_folds * np.sqrt(0.5 + sharpness / 2)
        longest = np.maximum(e_folds, _LEAST_E_FOLDS) * np.sqrt(0.5 + self._c * self._part.reach / 4)
        waves = longest * self._rows * (angle_count * costs.PER_WAVE)
        snr_seconds = costs.partial_fractions(terms, fades, _CAUTION * poles, harmonics * self._rows) + waves
        is_too_large = 2 * left_over_share * terms * self._part.dim > MAX_TABLE_NUMBERS
        return Forecast(
            fixed_seconds=math.inf if is_too_large else costs.finding_poles(self._route, terms, fades, poles),
            snr_seconds=snr_seconds,
            left_over_share=left_over_share,
            batch=_LARGE_BATCH if do_poles_repeat else _SMALL_BATCH,
        )

    def sums(self, t: Floats, snr_count: int, batch: int, progress: Progress) -> PoleSums:
        """At the lowest `snr_count` SNRs."""
        spectra = self._kernel.spectra(self._c[:snr_count], self._errors[:snr_count], batch, progress)
        sums = series_values(spectra.series, t)
        sums /= 1 + self._route.repeats
        return PoleSums(sums, self._left_over(spectra.left_over, spectra.left_over_weights))

    def _left_over(self, differences: Floats, weights: Floats) -> PartSum | None:
        if not len(weights):
            return None
        if self._mirror is not None:
            differences = np.concatenate([differences, differences @ self._mirror.T])
            weights = np.concatenate([weights, weights]) / 2
        # A table lists both d and -d, which share the weight.
        table = Table.mirrored(differences, weights / (2 * (1 + self._route.repeats)), zero_weight=1.0)
        return self._part.over(DifferenceSet.over([table]), is_mirrored=self._mirror is not None)
