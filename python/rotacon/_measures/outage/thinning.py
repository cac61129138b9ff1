"""Skips most of the rays that can give little to an outage, and weighs up the others of their kind: Russian roulette.

With many fades a few rays carry the outage, and yet every crossing is as dear. A regression on the weakest stretches
of a word predicts a crossing well enough to tell which. A poor prediction costs variance, and never causes a bias.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._model.channels.slow import fade_patterns
from .rays import Lengths, Rays, Shares
from .word import Crossings, Word

LESSON_RAYS = 2048  # They are measured in full first: some 40 for each coefficient.
_RANKS = 16  # Of the stretches of a word, for each measure of their strength. More did not predict better.
_ADDED_VARIANCE = 1 / 6  # About what skipping adds to that of the rays. It was quickest with 32 fades.
_LEAST_CHANCE = 0.03  # It bounds the weight of a ray whose prediction was far out.
_MOST_KEPT = 0.6  # If more rays would be measured, too little is saved to pay for the variance.
_LIKELIEST = 0.3  # Of a likelier outage every ray carries a fair part.


class Lesson(NamedTuple):
    """A batch of rays that were all measured."""

    rays: Rays
    crossings: Sequence[Crossings]
    """For each word."""


class ScaledLengths(Lengths):
    def __init__(self, lengths: Lengths, factors: Floats) -> None:
        self._lengths = lengths
        self._factors = factors

    def _shares(self, gain_db: Floats, is_upper: bool) -> Shares:
        mass, density = self._lengths.shares(gain_db, is_upper)
        return Shares(mass * self._factors, density * self._factors)


class _Predictor:
    """Of one word's crossings."""

    def __init__(self, word: Word, amplitudes: Floats, crossings_db: Floats) -> None:
        self._patterns = fade_patterns(amplitudes.shape[1], word.dim, word.block)[:, :: word.block]
        self._ranks = np.unique(np.geomspace(1, len(self._patterns), _RANKS).round().astype(np.intp)) - 1
        features = self._features(amplitudes)
        self._coefficients = np.linalg.lstsq(features, crossings_db, rcond=1e-8)[0]
        self._error_db = float((features @ self._coefficients - crossings_db).std())

    def high_crossings_db(self, amplitudes: Floats) -> Floats:
        """A standard error above the prediction, since a ray that is underrated costs more than one overrated."""
        return np.asarray(self._features(amplitudes) @ self._coefficients + self._error_db)

    def _features(self, amplitudes: Floats) -> Floats:
        """The stretches in order of their mean power, of their mean in dB, and of their weakest fade."""
        powers = amplitudes.T**2 + 1e-30
        logs = np.log(powers)[self._patterns.T]
        strengths = [np.log(powers[self._patterns.T].mean(axis=0))]
        if len(logs) > 1:
            strengths += [logs.mean(axis=0), logs.min(axis=0)]
        ranked = [np.sort(strength.T, axis=1)[:, self._ranks] for strength in strengths]
        return np.column_stack([np.ones(len(amplitudes)), *ranked])


class _Aim(NamedTuple):
    """One word's outage at one SNR."""

    word: int
    snr_db: float
    full_mass: float
    """A ray that may give so much is always measured."""


class Thinning:
    def __init__(self, predictors: list[_Predictor], aims: list[_Aim]) -> None:
        self._predictors = predictors
        self._aims = aims

    @staticmethod
    def learned(
        words: Sequence[Word], lessons: Sequence[Lesson], levels_db: Sequence[Sequence[float]]
    ) -> Thinning | None:
        """For each word's outage at each of its SNRs; `None` if it would not pay."""
        amplitudes = np.concatenate([lesson.rays.amplitudes for lesson in lessons])
        predictors = []
        aims = []
        for index, (word, levels) in enumerate(zip(words, levels_db, strict=True)):
            by_lesson = [lesson.crossings[index].snr_db for lesson in lessons]
            crossings_db = np.concatenate(by_lesson)
            if not np.isfinite(crossings_db).all() or not np.isfinite(levels).all():
                return None
            predictors.append(_Predictor(word, amplitudes, crossings_db))
            for level in levels:
                pairs = zip(lessons, by_lesson, strict=True)
                masses = np.concatenate([rays.lengths.shares(at - level, False).mass for (rays, _), at in pairs])
                if not 1e-100 < masses.mean() < _LIKELIEST:
                    return None
                aims.append(_Aim(index, level, _ADDED_VARIANCE * float(masses.var() / masses.mean()) + 1e-300))
        thinning = Thinning(predictors, aims)
        kept = np.concatenate([thinning.chances(lesson.rays) for lesson in lessons]).mean()
        return thinning if kept < _MOST_KEPT else None

    def chances(self, rays: Rays) -> Floats:
        """With which each ray is to be measured."""
        crossings_db = [predictor.high_crossings_db(rays.amplitudes) for predictor in self._predictors]
        shares = [
            rays.lengths.shares(crossings_db[word] - snr_db, False).mass / full_mass
            for word, snr_db, full_mass in self._aims
        ]
        return np.asarray(np.clip(np.max(shares, axis=0), _LEAST_CHANCE, 1))


def among_all(kept: Crossings, is_kept: np.ndarray) -> Crossings:
    """With a row for every ray. The skipped ones have no weight, so any finite numbers serve for them."""
    fields = []
    for field in kept:
        whole = np.zeros((len(is_kept), *field.shape[1:]))
        whole[is_kept] = field
        fields.append(whole)
    return Crossings(*fields)
