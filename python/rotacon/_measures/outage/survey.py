"""Surveys the boundaries of several words on common rays, after pilots have found which rays matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, derived_seed
from ..._base.progress import Progress, open_stages, stages
from ..._model.channels.word_laws import GaussianFades, IndependentFades
from ..sampling.sobol import SobolReplicates
from .boundary import Boundary
from .correlated import CorrelatedRays
from .independent import IndependentRays
from .rays import Rays, RaySource
from .thinning import LESSON_RAYS, Lesson, ScaledLengths, Thinning, among_all
from .word import MAX_CLUSTERS, Crossings, Word

REPLICATES = 32  # With fewer, their scatter would be too uncertain an error bar to stop by.
_VALUES_AT_ONCE = 2**21  # Fades of a batch of rays: 16 MB.
_MAX_RAYS_AT_ONCE = 2**14
_FIRST_CLUSTERS = 8
# The error of a crossing is kept below these, in dB and in nats of the probability. What the halves then leave of its
# bias is about 0.001 dB. With many fades the rays differ so much that more of them pay better than finer crossings.
_CROSSING_ERROR_DB = 0.12
_CROSSING_ERROR_WITH_MANY_FADES_DB = 0.3
_MANY_FADES = 16
_LEAST_FADES_TO_THIN = 8  # With fewer, the rays' even spacing gains more than skipping some would.
_CROSSING_ERROR_NATS = 0.3
_USUAL_PILOTS = 3  # After so many, weights that are nearly even enough will do.
_MAX_PILOTS = 12
_FLATTENING = 0.7  # Each step raises the weights to this power.
_LEAST_EFFECTIVE_SHARE = 0.2  # Of a pilot's rays. More uneven weights are flattened before a source adapts to them.


def ray_source(law: IndependentFades | GaussianFades, groups: int, deepest: float) -> RaySource:
    """For points of so many `groups`, and fades down to a power of about 1 / `deepest`."""
    return IndependentRays(law) if isinstance(law, IndependentFades) else CorrelatedRays(law, groups, deepest)


class Survey:
    def __init__(self, source: RaySource, words: Sequence[Word], seed: int, replicates: int = REPLICATES) -> None:
        self.source = source
        self.words = words
        self.clusters = _FIRST_CLUSTERS
        self.boundaries = self._new_boundaries(replicates)
        self.length = 0
        """The rays of each replicate so far."""
        self.seconds = 0.0
        """The work so far, by the table of costs."""
        self._seed = seed
        self._lessons: list[Lesson] = []
        self._sobol = SobolReplicates(source.uniforms_per_ray, replicates, derived_seed(seed, "rays"))

    def _new_boundaries(self, replicates: int) -> list[Boundary]:
        return [Boundary(replicates, self.source.erased_whole) for _ in self.words]

    @property
    def seconds_per_ray(self) -> float:
        return self.source.seconds + sum(word.seconds(self.clusters, self.source.fades) for word in self.words)

    def batches(
        self, sobol: SobolReplicates, start: int, length: int, progress: Progress
    ) -> Iterator[tuple[Rays, Progress]]:
        """So many rays of each replicate, in batches that spare memory."""
        step = max(min(_VALUES_AT_ONCE // self.source.fades, _MAX_RAYS_AT_ONCE) // len(sobol.shifts), 1)
        step = min(1 << step.bit_length() - 1, length)
        for first, stage in stages(progress, range(start, start + length, step)):
            yield self.source.draw(sobol.uniforms(first, step).T), stage

    def _crossings(self, amplitudes: Floats, progress: Progress) -> list[Crossings]:
        # All words meet the same noise, so that much of its error cancels in a gain.
        self._seed = derived_seed(self._seed, "noise")
        self.seconds += len(amplitudes) * self.seconds_per_ray
        return [
            word.crossings(amplitudes, self.clusters, self._seed, stage) for word, stage in stages(progress, self.words)
        ]

    def _measure(self, rays: Rays, boundaries: list[Boundary], progress: Progress) -> Lesson:
        by_word = self._crossings(rays.amplitudes, progress)
        for boundary, crossings in zip(boundaries, by_word, strict=True):
            boundary.add(rays.lengths, crossings)
        return Lesson(rays, by_word)

    def _measure_some(self, rays: Rays, chances: Floats, progress: Progress) -> None:
        is_kept = np.random.default_rng(derived_seed(self._seed, "thinning")).random(len(chances)) < chances
        lengths = ScaledLengths(rays.lengths, is_kept / chances)
        self.seconds += np.count_nonzero(~is_kept) * self.source.seconds
        by_word = self._crossings(rays.amplitudes[is_kept], progress)
        for boundary, crossings in zip(self.boundaries, by_word, strict=True):
            boundary.add(lengths, among_all(crossings, is_kept))

    @property
    def _has_lessons(self) -> bool:
        return sum(len(lesson.rays.amplitudes) for lesson in self._lessons) >= LESSON_RAYS

    def extend(self, length: int, progress: Progress, levels_db: Sequence[Sequence[float]] | None = None) -> None:
        """To so many rays in each replicate: a power of two, since only those runs of the sequence are even.

        Given the SNRs at which each word's outage is wanted, it may skip rays that matter little there.
        """
        thinning = None
        if levels_db is not None and self._has_lessons and self.source.fades >= _LEAST_FADES_TO_THIN:
            thinning = Thinning.learned(self.words, self._lessons, levels_db)
        runs = [(self.length, self.length)] if self.length else [(0, length)]
        while sum(runs[-1]) < length:
            runs.append((sum(runs[-1]), sum(runs[-1])))
        for (start, count), run_stage in stages(progress, runs):
            for rays, stage in self.batches(self._sobol, start, count, run_stage):
                if thinning is not None:
                    self._measure_some(rays, thinning.chances(rays), stage)
                    continue
                lesson = self._measure(rays, self.boundaries, stage)
                if not self._has_lessons:
                    self._lessons.append(lesson)
        self.length = length

    def tune(self, level_of: Callable[[Boundary], float], progress: Progress) -> list[Boundary]:
        """Adapts the source and the clusters to each word's outage at the SNR that `level_of` gives for it.

        Returns the last pilot's boundaries.
        """
        sobol = SobolReplicates(self.source.uniforms_per_ray, 1, derived_seed(self._seed, "pilots"))
        count = self.source.pilot_rays
        allowed_db = _CROSSING_ERROR_DB if self.source.fades < _MANY_FADES else _CROSSING_ERROR_WITH_MANY_FADES_DB
        for index, pilot_stage in zip(range(_MAX_PILOTS), open_stages(progress, 2), strict=False):
            boundaries = self._new_boundaries(1)
            notes = []
            for rays, stage in self.batches(sobol, index * count, count, pilot_stage):
                self._measure(rays, boundaries, stage)
                notes.append(rays.notes)
            findings = [_examined(boundary, level_of(boundary), allowed_db) for boundary in boundaries]
            weights, flattening = _flattened([finding.masses for finding in findings])
            self.source.adapt(np.concatenate(notes), weights)
            # An error falls abruptly once the clusters cover the word, so they are raised step by step.
            noise_excess = max(finding.noise_excess for finding in findings) if self.clusters < MAX_CLUSTERS else 0.0
            if noise_excess > 1:
                self.clusters = min(self.clusters * (4 if noise_excess > 2.5 else 2), MAX_CLUSTERS)
            if index == _USUAL_PILOTS and flattening < _FLATTENING and self.source.widen():
                continue
            if noise_excess < 1.5 and flattening >= (1 if index < _USUAL_PILOTS else _FLATTENING):
                break
        return boundaries


class _Finding(NamedTuple):
    masses: Floats
    """What each ray gives to the rarer of an outage and none."""
    noise_excess: float
    """How many times too large the error of a crossing is."""


def _examined(boundary: Boundary, snr_db: float, allowed_db: float) -> _Finding:
    is_upper = math.isfinite(snr_db) and boundary.plain_probability(snr_db) > 0.5
    mass, density = (field.ravel() for field in boundary.shares(snr_db, is_upper))
    if density.sum() <= 1e-6 * mass.sum():  # This is a floor, which no crossing moves.
        return _Finding(mass, 0.0)
    errors_db = boundary.by_ray(lambda crossings: crossings.errors_db).ravel()
    allowed_db = min(allowed_db, _CROSSING_ERROR_NATS * mass.sum() / density.sum())
    return _Finding(mass, math.sqrt(np.average(errors_db**2, weights=_flattened([density])[0])) / allowed_db)


def _flattened(masses_by_word: list[Floats]) -> tuple[Floats, float]:
    """Weights of mean 1 in which all words count alike, and the least power that their masses were raised to."""
    weights = np.zeros_like(masses_by_word[0])
    least_power = 1.0
    for masses in masses_by_word:
        flattened = np.ones_like(masses)
        for power in _FLATTENING ** np.arange(20) if masses.any() else ():
            flattened = (masses / masses.max()) ** power
            least_power = min(least_power, float(power))
            if flattened.sum() ** 2 >= _LEAST_EFFECTIVE_SHARE * np.count_nonzero(masses) * (flattened @ flattened):
                break
        weights += flattened / flattened.mean()
    return weights / len(masses_by_word), least_power
