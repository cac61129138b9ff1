"""The probability of an outage at given SNRs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats, Number, Seed, derived_seed, number, seed_of
from ..._base.docstrings import with_shared_parameters
from ..._base.noise import Levels, Noise, OneLevel, decibels
from ..._base.progress import Progress, forwards_only, open_stages, report, within
from ..._model.channels import Channel, SlowChannel, checked_channel
from ..._model.channels.word_laws import GaussianFades, IndependentFades, ListedFades
from ..._model.constellation import Points, as_constellation
from ..curves import checked_rates
from ..estimate import Estimate, shaped
from ..metrics import BICM, MetricName, checked_metric, metric_for
from .boundary import Boundary
from .request import slow_channel
from .rows import RowCrossings, warn_if_few_rows
from .snr import FINE_ERROR_DB, MAX_SECONDS, PATIENCE_SECONDS, PROMISED_ERROR_DB, bias_db, first_length, next_length
from .survey import Survey, ray_source
from .word import Word, WordOfPoints

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DRAWN_ERROR_DB = 0.05  # About a pixel of a picture that spans 30 dB.
_RAREST = 1e-20  # A rarer outage has this as its standard error.
_LIKELIEST = 0.99  # Rays are chosen for no likelier outage, and a likelier one gets the error of this one.
# An error in dB becomes a relative one by the slope in nats per dB. That is kept within these, for floors and cliffs.
_SLOPES = (0.23, 2.0)
_LEAST_EFFECTIVE_SHARE = 0.4  # An SNR shares the rays of a lower one if they serve it this well, by comparison.
_DEEPEST_TIMES_SNR = 30.0
_ROWS_MISCOUNTED = (0.05, 0.5)  # The standard error in rows that is always allowed: with time, and without.


@overload
def outage(
    x: Points,
    rate: Number,
    *,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def outage(
    x: Points,
    rate: Number,
    *,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
@with_shared_parameters
def outage(
    x: Points,
    rate: Number,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    metric: MetricName = BICM.name,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """Measures the outage probability: the chance that the fades of a word leave it a capacity below `rate`.

    It is the frame error rate that a long code of that rate approaches on a slow channel. Along each direction of the
    vector of fades there is one boundary, and the chance of lying inside it is an integral. So a rare outage takes
    no longer than a common one. On a `Measured` channel the rows are counted.

    Parameters
    ----------
    {x}
    rate : float
        Bits per point: above 0, and below log2 M or the lower ceiling that unequal probabilities set.
    {noise}
    metric : {"bicm", "cm"}, default "bicm"
        The capacity of a word: the GMI, which a bit-wise receiver achieves and which needs labels, or the mutual
        information.
    channel : SlowFading, Multipath or Measured, no default
        The fades that a word meets.
    {rng}
    {progress}

    Returns
    -------
    Estimate
        The probability and its standard error: floats, or arrays in the shape of the noise levels. The error is worth
        at most about 0.03 dB of SNR. Below 1e-20 a probability is not resolved, and has that as its error.

    Raises
    ------
    ValueError
        If an argument is out of range, if the channel is not slow, or if too many points are coupled for their
        likelihoods to be summed.

    Warns
    -----
    RuntimeWarning
        If fewer than ten rows of a `Measured` channel are in outage.

    See Also
    --------
    required_snr : With `outage=`, the SNR at which the outage has a given probability.

    References
    ----------
    L. H. Ozarow, S. Shamai and A. D. Wyner, "Information Theoretic Considerations for Cellular Mobile Radio", IEEE
    Transactions on Vehicular Technology, 1994.

    Examples
    --------
    >>> from rotacon import SlowFading, outage, qam, rotation
    >>> rotated = qam(4).rotate(rotation(2, 0.448))
    >>> [round(outage(x, 1.5, snr_db=16, channel=SlowFading(2), rng=1).value, 2) for x in (qam(4), rotated)]
    [0.05, 0.01]
    """
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    measure = checked_metric(metric_for(metric, has_outage=True), x)
    slow = slow_channel(checked_channel(channel, x.dim))
    (bits,) = checked_rates(np.array([number("rate", rate)]), x, measure)
    word = WordOfPoints.of(x, measure, slow, bits)
    levels_db = np.array([decibels(x, "snr_db", level) for level in noise.flat_n0(x).tolist()])
    estimates = outage_probabilities(word, slow, levels_db, seed_of(rng), forwards_only(progress))
    if estimates and (rows := slow.listed_draws):
        warn_if_few_rows(rows * min(estimate.value for estimate in estimates), rows, stacklevel=2)
    return shaped(noise, estimates)


def outage_probabilities(
    word: Word, channel: SlowChannel, levels_db: Floats, seed: int, progress: Progress, *, is_rough: bool = False
) -> list[Estimate[float]]:
    """`is_rough` is for a picture, which has no use for the usual precision."""
    if not levels_db.size:
        return []
    distinct, places = np.unique(levels_db, return_inverse=True)
    law = channel.word_law
    if isinstance(law, ListedFades):
        estimates = _over_rows(word, law.amplitudes, distinct.tolist(), seed, progress)
    else:
        estimates = _over_rays(word, law, distinct.tolist(), seed, progress, is_rough)
    report(progress, 1.0)
    return [estimates[place] for place in places]


def _over_rays(
    word: Word,
    law: IndependentFades | GaussianFades,
    levels_db: list[float],
    seed: int,
    progress: Progress,
    is_rough: bool,
) -> list[Estimate[float]]:
    """From the lowest SNR up, in groups that the same rays serve."""
    estimates: list[Estimate[float]] = []
    deepest = _DEEPEST_TIMES_SNR * 10 ** (min(levels_db[-1], 200) / 10)
    source = ray_source(law, word.dim // word.block, deepest)
    while pending := levels_db[len(estimates) :]:
        if estimates and estimates[-1].value < _RAREST:
            return estimates + [Estimate(0.0, _RAREST)] * len(pending)
        source.reopen()
        survey = Survey(source, [word], derived_seed(seed, f"from {len(estimates)}"))
        survey.tune(lambda boundary: _resolved(boundary, pending[0]), within(progress, 0, 0))
        survey.extend(first_length(survey), None)
        group = _served(survey.boundaries[0], pending)
        stage = within(progress, len(estimates) / len(levels_db), (len(estimates) + len(group)) / len(levels_db))
        estimates += _measured(survey, group, PATIENCE_SECONDS * len(group) / len(levels_db), stage, is_rough)
    return estimates


def _resolved(boundary: Boundary, snr_db: float) -> float:
    """The nearest SNR at which an outage is neither too rare nor too likely to choose rays by."""
    probability = boundary.plain_probability(snr_db)
    if _RAREST / 10 <= probability <= _LIKELIEST:
        return snr_db
    return boundary.snr_for(min(max(probability, _RAREST / 10), _LIKELIEST))


def _served(boundary: Boundary, levels_db: list[float]) -> list[float]:
    """The first of these rising SNRs, and as many more as the rays serve nearly as well."""

    def effective_rays(snr_db: float) -> float:
        resolved_db = _resolved(boundary, snr_db)
        masses = boundary.shares(resolved_db, boundary.plain_probability(resolved_db) > 0.5).mass.ravel()
        masses = masses / max(masses.max(), 1e-300)
        return float(masses.sum() ** 2 / max(masses @ masses, 1))

    least = _LEAST_EFFECTIVE_SHARE * effective_rays(levels_db[0])
    count = 1
    while count < len(levels_db) and effective_rays(levels_db[count]) >= least:
        count += 1
    return levels_db[:count]


def _measured(
    survey: Survey, levels_db: list[float], patience: float, progress: Progress, is_rough: bool
) -> list[Estimate[float]]:
    (boundary,) = survey.boundaries
    (word,) = survey.words
    estimates: dict[float, Estimate[float]] = {}
    pending = levels_db
    for stage in open_stages(progress, 3):
        error_db = FINE_ERROR_DB if survey.seconds < patience else PROMISED_ERROR_DB
        if is_rough:
            error_db = _DRAWN_ERROR_DB
        excesses = {}
        for level in pending:
            (value, stderr), density = boundary.probability(level)
            scale = max(value if value < 0.5 else max(1 - value, 1 - _LIKELIEST), _RAREST)
            excesses[level] = (
                0.0 if value < _RAREST else stderr / (error_db * scale * np.clip(density / scale, *_SLOPES))
            )
            correction_db = (value - boundary.plain_probability(level)) / max(density, scale * _SLOPES[0])
            bias = density * bias_db(word, float(boundary.db_per_bit(level).sum()), correction_db)
            estimates[level] = Estimate(value, max(math.hypot(stderr, bias), _RAREST))
        pending = [level for level in pending if excesses[level] > 1]
        if not pending or survey.seconds > MAX_SECONDS:
            break
        survey.extend(next_length(survey, max(excesses.values())), stage, [pending])
    return [estimates[level] for level in levels_db]


def _over_rows(
    word: Word, amplitudes: Floats, levels_db: list[float], seed: int, progress: Progress
) -> list[Estimate[float]]:
    rows = RowCrossings(word, amplitudes, seed, within(progress, 0, 0.5))
    pending = levels_db
    for stage in open_stages(within(progress, 0.5, 1), 3):
        if not rows.refine(pending, stage) or rows.seconds > MAX_SECONDS:
            break
        is_patient = rows.seconds < PATIENCE_SECONDS
        share = _SLOPES[0] * (FINE_ERROR_DB if is_patient else PROMISED_ERROR_DB)
        always = _ROWS_MISCOUNTED[0 if is_patient else 1]
        counts = zip(pending, map(rows.failures, pending), strict=True)
        pending = [level for level, (count, stderr) in counts if stderr > max(share * count, always)]
    total = len(amplitudes)
    return [Estimate(count / total, stderr / total) for count, stderr in map(rows.failures, levels_db)]
