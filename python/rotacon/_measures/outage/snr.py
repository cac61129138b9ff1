"""The SNR at which an outage is as rare as asked, for several words on common samples."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, derived_seed
from ..._base.progress import Progress, open_stages, report, stages, within
from ..._model.channels import SlowChannel
from ..._model.channels.word_laws import ListedFades
from ..estimate import Estimate, Shortfalls
from .boundary import Boundary
from .rows import RowCrossings
from .survey import REPLICATES, Survey, ray_source
from .word import Word

# The standard error that is sought while there is time, and the one that is held to however long that takes.
FINE_ERROR_DB = 0.004
PROMISED_ERROR_DB = 0.025
PATIENCE_SECONDS = 1.5
MAX_SECONDS = 600.0
_ROOT_ERROR_DB = 2e-4  # What the last step of the search for a crossing may leave in the mean of many.
_DEEPEST_TIMES_OUTAGE = 30.0  # No fade matters that is so many times rarer than the outage.
_LEAST_LENGTH = 8  # Of a replicate. Shorter ones are too skewed for their scatter to be an error bar.
_USUAL_LENGTH = 32
_UNCORRECTED_SHARE = 0.15  # Of the bias that the halves take out: about so much is left.
_MAX_GROWTH = 4  # Of the rays between two looks at the error.


class OutageSnrs(NamedTuple):
    decibels: Shortfalls
    """For each word, and infinite if no SNR is enough. Their errors are correlated."""
    db_per_bit: Floats
    """How each rises with its word's rate."""


Excess = Callable[[Shortfalls], float]
"""How many times too large the error of what is wanted still is."""


def usual_excess(stderr: float, seconds: float) -> float:
    return stderr / (FINE_ERROR_DB if seconds < PATIENCE_SECONDS else PROMISED_ERROR_DB)


def first_is_precise(snrs: Shortfalls) -> float:
    return usual_excess(snrs.one(0).stderr, snrs.seconds)


def warn_if_coarse(stderr: float, stacklevel: int) -> None:
    if stderr > 1.2 * PROMISED_ERROR_DB:
        message = f"the outage SNR has a standard error of {stderr:.2g} dB, and more samples would take too long"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)


def outage_snrs(
    words: Sequence[Word], channel: SlowChannel, probability: float, excess: Excess, seed: int, progress: Progress
) -> OutageSnrs:
    law = channel.word_law
    if isinstance(law, ListedFades):
        snrs = _over_rows(words, law.amplitudes, probability, excess, seed, progress)
    else:
        survey = Survey(ray_source(law, words[0].dim // channel.block, deepest_for(probability)), words, seed)
        snrs = _over_rays(survey, probability, excess, progress)
    report(progress, 1.0)
    return snrs


def deepest_for(probability: float) -> float:
    return _DEEPEST_TIMES_OUTAGE / probability


def first_length(survey: Survey) -> int:
    is_dear = survey.seconds_per_ray * REPLICATES * _USUAL_LENGTH > PATIENCE_SECONDS
    return _LEAST_LENGTH if is_dear else _USUAL_LENGTH


def next_length(survey: Survey, excess: float) -> int:
    """Further only where the error is far too large, and the work is still small."""
    is_cheap = survey.seconds_per_ray * REPLICATES * survey.length * _MAX_GROWTH < PATIENCE_SECONDS
    return survey.length * (_MAX_GROWTH if excess > 2 and is_cheap else 2)


def _over_rays(survey: Survey, probability: float, excess: Excess, progress: Progress) -> OutageSnrs:
    levels: list[float] = []

    def pilot_level(boundary: Boundary) -> float:
        levels.append(boundary.snr_for(probability))
        return levels[-1]

    survey.tune(pilot_level, within(progress, 0, 0.2))
    levels = levels[-len(survey.words) :]
    length = first_length(survey)
    for stage in open_stages(within(progress, 0.2, 1), 3):
        survey.extend(length, stage, [[level] for level in levels])
        levels = [
            boundary.snr_for(probability, level) for boundary, level in zip(survey.boundaries, levels, strict=True)
        ]
        values = np.array(levels)
        errors = np.zeros((len(levels), REPLICATES))
        corrections_db = np.zeros(len(levels))
        for index in np.flatnonzero(np.isfinite(values)):
            boundary = survey.boundaries[index]
            by_replicate, density = boundary.by_replicate(levels[index], probability > 0.5)
            moves = (by_replicate - probability) / max(density, 1e-300)
            corrections_db[index] = moves.mean()
            errors[index] = (moves - moves.mean()) / math.sqrt(REPLICATES * (REPLICATES - 1))
        decibels = Shortfalls(values + corrections_db, errors, survey.seconds)
        if (too_large := excess(decibels)) <= 1 or survey.seconds > MAX_SECONDS:
            break
        length = next_length(survey, too_large)
    db_per_bit = np.zeros(len(levels))
    for index in np.flatnonzero(np.isfinite(values)):
        db_per_bit[index] = survey.boundaries[index].db_per_bit(levels[index]).sum()
    return _with_biases(decibels, db_per_bit, survey.words, corrections_db)


def _over_rows(
    words: Sequence[Word], amplitudes: Floats, probability: float, excess: Excess, seed: int, progress: Progress
) -> OutageSnrs:
    by_word = [
        RowCrossings(word, amplitudes, derived_seed(seed, f"word {index}"), stage)
        for (index, word), stage in stages(within(progress, 0, 0.5), list(enumerate(words)))
    ]
    levels = [rows.level(probability) for rows in by_word]
    for step in open_stages(within(progress, 0.5, 1), 3):
        pairs = list(zip(by_word, levels, strict=True))
        is_refined = [rows.refine([level], stage) for (rows, level), stage in stages(step, pairs)]
        estimates: list[Estimate[float]] = [rows.snr_for(probability) for rows in by_word]
        levels = [estimate.value for estimate in estimates]
        decibels = Shortfalls.independent(estimates, sum(rows.seconds for rows in by_word))
        if excess(decibels) <= 1 or decibels.seconds > MAX_SECONDS or not any(is_refined):
            break
    db_per_bit = np.array([rows.db_per_bit(level) for rows, level in zip(by_word, levels, strict=True)])
    return _with_biases(decibels, db_per_bit, words, np.zeros(len(words)))


def bias_db(word: Word, db_per_bit: float, correction_db: float) -> float:
    """The error that more rays would not lessen."""
    return math.hypot(db_per_bit * word.rounding, _ROOT_ERROR_DB, _UNCORRECTED_SHARE * correction_db)


def _with_biases(decibels: Shortfalls, db_per_bit: Floats, words: Sequence[Word], corrections_db: Floats) -> OutageSnrs:
    biases = np.diag(list(map(bias_db, words, db_per_bit, corrections_db)))
    return OutageSnrs(decibels._replace(errors=np.hstack([decibels.errors, biases])), db_per_bit)
