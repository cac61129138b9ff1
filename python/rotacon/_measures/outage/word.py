"""The SNR from which an endless word carries its rate under given fades: its crossing."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Floats, Integers
from ..._base.noise import n0_at_0_db
from ..._base.progress import Progress
from ..._model.channels import SlowChannel
from ..._model.channels.slow import fade_patterns
from ..._model.constellation import (
    Constellation,
    in_label_order,
    independent_parts,
    probabilities_by_label,
    with_matrix,
)
from ..._model.factors import entropy_of
from .. import costs
from ..curves import shannon_snr_db
from ..metrics import Metric
from ..receiver.kernels import ROUNDING, in_noise_units, margin_for, require_listable, widening
from ..sampling.quantiles import noise_table
from ..sampling.sobol import SobolReplicates

NATS_PER_DB = math.log(10) / 10
MAX_CLUSTERS = 2**14  # Their digits take up to 2 MB for each coordinate.
_SAMPLES_IN_A_CLUSTER = 16  # `CLUSTER` in src/posterior/word/mod.rs.
_GUESS_OVER_SHANNON_DB = 4.0
_BIAS = 5e-5  # Relative to the loss: what the points beyond the margin may hold. It is worth about 0.0002 dB.
_RARE_LOSS = 0.1  # In bits. A smaller loss comes from rare noise, which is then drawn louder.
# Where some fades are zero, a sample of the stretches of a word might miss those that make its rate unreachable.
_MAX_PATTERNS_ALL_MET = 512


class Crossings(NamedTuple):
    """For each draw of the fades. The SNRs are in dB, and infinite where none is enough."""

    snr_db: Floats
    halves_db: Floats
    """The same from each half of the samples: two columns."""
    bits_per_db: Floats
    """The slope of the word's capacity there."""

    @property
    def errors_db(self) -> Floats:
        """A standard error for each, of one degree of freedom."""
        first, second = np.nan_to_num(self.halves_db, posinf=0.0).T
        return np.asarray(np.abs(first - second) / 2)


class Word(ABC):
    """What is sent, and at what rate in bits per point."""

    dim: int
    block: int
    rate: float
    rounding: float = 0.0
    """The bias in bits that the arithmetic may leave."""

    def crossings(self, amplitudes: Floats, clusters: int, seed: int, progress: Progress = None) -> Crossings:
        """For each row. The noise is sampled afresh for each, in two halves of so many `clusters`."""
        powers = np.einsum("ij,ij->i", amplitudes, amplitudes) / amplitudes.shape[1]
        powers[powers == 0] = 1.0
        at_unit_power = self._crossings(amplitudes / np.sqrt(powers)[:, None], clusters, seed, progress)
        gain_db = 10 * np.log10(powers)
        return at_unit_power._replace(
            snr_db=at_unit_power.snr_db - gain_db, halves_db=at_unit_power.halves_db - gain_db[:, None]
        )

    @abstractmethod
    def _crossings(self, amplitudes: Floats, clusters: int, seed: int, progress: Progress) -> Crossings: ...

    @abstractmethod
    def seconds(self, clusters: int, fades: int) -> float:
        """For one draw, by the table of costs."""


class Part(NamedTuple):
    points: Floats
    """In label order, and in units where N0 = 1 at 0 dB."""
    probabilities: Floats | None


class _KernelWord(NamedTuple):
    parts: Sequence[Part]
    patterns: Integers
    is_bitwise: bool
    target: float
    margin: float
    noise_power: float


class WordOfPoints(Word):
    """The parts are sent side by side, and independently."""

    def __init__(self, parts: Sequence[Part], metric: Metric, block: int, rate: float) -> None:
        self.parts = parts
        self.block = block
        self.rate = rate
        self.dim = sum(points.shape[1] for points, _ in parts)
        self._is_bitwise = metric.needs_labels
        entropy = sum(math.log2(len(points)) if pmf is None else entropy_of(pmf) for points, pmf in parts)
        self.loss = entropy - rate
        """What the word may lack of its entropy, in bits per point."""
        self.rounding = ROUNDING * min(self.loss, 1)
        self._widest = max(points.shape[1] for points, _ in parts)
        resolved = max(min(self.loss, rate, 1), 1e-12)
        self.margin = margin_for(self._widest, _BIAS * resolved)
        """In nats, for equally likely points."""
        self.noise_power = 1 + 2 * math.log(max(_RARE_LOSS / max(self.loss, 1e-12), 1)) / (self._widest + 1)

    @staticmethod
    def of(x: Constellation, metric: Metric, channel: SlowChannel, rate: float) -> WordOfPoints:
        if not x.energy:
            raise ValueError("x must have some energy to have an SNR, got points that are all zero")
        n0 = n0_at_0_db(x, "snr_db")
        parts = []
        for part, _ in independent_parts(with_matrix(x, None) if channel.ignores_rotation(x.dim) else x):
            require_listable(part)
            parts.append(Part(in_noise_units(in_label_order(part), n0), probabilities_by_label(part)))
        return WordOfPoints(parts, metric, channel.block, rate)

    def _crossings(self, amplitudes: Floats, clusters: int, seed: int, progress: Progress) -> Crossings:
        count, fades = amplitudes.shape
        if self.loss <= 0:
            return Crossings(np.full(count, np.inf), np.full((count, 2), np.inf), np.zeros(count))
        patterns = fade_patterns(fades, self.dim, self.block)
        if len(patterns) <= _MAX_PATTERNS_ALL_MET and not amplitudes.all():
            clusters = max(clusters, 1 << (len(patterns) - 1).bit_length())
        margin = self.margin + max(0.0 if pmf is None else widening([pmf]) for _, pmf in self.parts)
        word = _KernelWord(self.parts, patterns, self._is_bitwise, self.loss, margin, self.noise_power)
        guesses_db = np.full(count, shannon_snr_db(self.rate, self.dim) + _GUESS_OVER_SHANNON_DB)
        samples = (_digits(1 + self._widest, max(2 * clusters, 8)), noise_table(), clusters, seed)
        crossings = _core.word_crossings(word, np.ascontiguousarray(amplitudes), guesses_db, samples, progress)
        return Crossings(crossings.snr_db, crossings.halves_db, crossings.bits_per_db)

    def seconds(self, clusters: int, fades: int) -> float:
        shapes = [points.shape for points, _ in self.parts]
        return costs.word_crossing(shapes, self.loss, clusters, fades, is_bitwise=self._is_bitwise)


class GaussianWord(Word):
    """A Gaussian input of equal power on every coordinate. It carries dim / 2 times the mean log2(1 + SNR h^2)."""

    def __init__(self, dim: int, block: int, rate: float) -> None:
        self.dim = dim
        self.block = block
        self.rate = rate

    def _crossings(self, amplitudes: Floats, clusters: int, seed: int, progress: Progress) -> Crossings:
        powers = amplitudes**2
        is_silent = ~powers.any(axis=1)
        powers[is_silent] = 1.0
        nats = 2 * math.log(2) * self.rate / self.dim
        # The capacity is convex in ln SNR, so Newton's method converges from anywhere.
        log_snr = np.full(len(powers), math.log(math.expm1(nats)))
        for _ in range(50):
            received = powers * np.exp(np.minimum(log_snr, 600))[:, None]
            slope = (received / (1 + received)).mean(axis=1)
            step = (nats - np.log1p(received).mean(axis=1)) / slope
            log_snr += step
            if np.abs(step).max() < 1e-4:
                break
        snr_db = np.where(is_silent, np.inf, log_snr / NATS_PER_DB)
        return Crossings(snr_db, np.stack([snr_db, snr_db], axis=1), slope * NATS_PER_DB * self.rate / nats)

    def seconds(self, clusters: int, fades: int) -> float:
        return fades * costs.PER_GAUSSIAN_FADE


@lru_cache(maxsize=16)
def _digits(width: int, clusters: int) -> NDArray[np.uint32]:
    """The kernel shifts them at random for every draw, so one scrambling serves all seeds."""
    return SobolReplicates(width, 0, 0).digits(0, clusters * _SAMPLES_IN_A_CLUSTER)
