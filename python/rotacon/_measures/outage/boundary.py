"""The boundary of an outage: one word's crossings on some rays, and the probabilities and SNRs that follow."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._base.checks import Floats
from ..estimate import Estimate
from .rays import Lengths, Shares
from .word import Crossings

_ROOT_DB = 1e-3  # The last of Newton's steps, which leaves an error of about its square.
_LONGEST_STEP_DB = 20.0
_MAX_STEPS = 80
_LEAST_SLOPE_SHARE = 0.05  # Of the usual slope of a capacity. A flatter one is mostly noise.
_TINY = 1e-300


class Boundary:
    """The rays come in batches. Each holds equally many of every replicate, one replicate after another."""

    def __init__(self, replicates: int = 1, erased_whole: float = 0.0) -> None:
        self._replicates = replicates
        self._erased_whole = erased_whole
        self._batches: list[tuple[Lengths, Crossings]] = []
        self._last_shares: dict[tuple[float, bool], Shares] = {}

    def add(self, lengths: Lengths, crossings: Crossings) -> None:
        self._batches.append((lengths, crossings))
        self._last_shares = {}

    def by_ray(self, of_batch: Callable[[Crossings], Floats]) -> Floats:
        """Something of the crossings, as replicates by rays."""
        return self._joined([of_batch(crossings) for _, crossings in self._batches])

    def _joined(self, by_batch: list[Floats]) -> Floats:
        return np.concatenate([values.reshape(self._replicates, -1) for values in by_batch], axis=1)

    def shares(self, snr_db: float, is_upper: bool, half: int | None = None) -> Shares:
        """Of the chance of an outage, or if `is_upper` of none: replicates by rays. The SNR may be infinite."""
        if half is not None:
            return self._shares(snr_db, is_upper, half)
        # Several questions in a row are about one SNR, and with a line of sight each ray takes a quadrature.
        if (snr_db, is_upper) not in self._last_shares:
            self._last_shares = {(snr_db, is_upper): self._shares(snr_db, is_upper, None)}
        return self._last_shares[snr_db, is_upper]

    def _shares(self, snr_db: float, is_upper: bool, half: int | None) -> Shares:
        by_batch = []
        for lengths, crossings in self._batches:
            crossings_db = crossings.snr_db if half is None else crossings.halves_db[:, half]
            by_batch.append(lengths.shares(crossings_db - min(snr_db, 1e9), is_upper))
        return Shares(*(self._joined(list(field)) for field in zip(*by_batch, strict=True)))

    def plain_probability(self, snr_db: float) -> float:
        """With the bias that the crossings' errors cause."""
        return self._erased_whole + float(self.shares(snr_db, False).mass.mean())

    def snr_for(self, probability: float, guess_db: float | None = None) -> float:
        """Where `plain_probability` is this, by Newton's method on its logarithm. Infinite if it never is."""
        crossings_db = self.by_ray(lambda crossings: crossings.snr_db)
        finite = crossings_db[np.isfinite(crossings_db)]
        if not finite.size:
            return math.inf
        floor = self.plain_probability(math.inf) if finite.size < crossings_db.size else self._erased_whole
        if floor >= probability:
            return math.inf
        is_upper = probability > 0.5
        wanted = 1 - probability if is_upper else probability - floor
        snr_db = float(np.median(finite)) if guess_db is None or math.isinf(guess_db) else guess_db
        low = -math.inf
        high = math.inf
        for _ in range(_MAX_STEPS):
            mass, density = (float(field.mean()) for field in self.shares(snr_db, is_upper))
            mass = max(mass if is_upper else mass + self._erased_whole - floor, _TINY)
            excess = math.log(wanted / mass if is_upper else mass / wanted)
            low, high = (snr_db, high) if excess > 0 else (low, snr_db)
            step = excess * (mass / density if density > _TINY else _LONGEST_STEP_DB)
            if abs(step) < _ROOT_DB:
                return snr_db + step
            snr_db += min(max(step, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            if not low < snr_db < high or high - low < _ROOT_DB:
                snr_db = (low + high) / 2
            if high - low < _ROOT_DB:
                break
        return snr_db

    def by_replicate(self, snr_db: float, is_upper: bool) -> tuple[Floats, float]:
        """Each replicate's probability of an outage, and the size of the derivative of their mean by the SNR.

        The error of a crossing biases a probability, and that of a half twice as much, so the bias can be taken out.
        """
        mass, density = self.shares(snr_db, is_upper)
        halves = sum(self.shares(snr_db, is_upper, half).mass for half in (0, 1)) / 2
        unbiased = (2 * mass - halves).mean(axis=1)
        return 1 - unbiased if is_upper else self._erased_whole + unbiased, float(density.mean())

    def probability(self, snr_db: float) -> tuple[Estimate[float], float]:
        """Of an outage, and the size of its derivative by the SNR."""
        values, density = self.by_replicate(snr_db, self.plain_probability(snr_db) > 0.5)
        stderr = float(values.std(ddof=1)) / math.sqrt(len(values))
        return Estimate(min(max(float(values.mean()), 0.0), 1.0), stderr), density

    def db_per_bit(self, snr_db: float) -> Floats:
        """For each ray: by how many dB the outage SNR falls if that ray's capacity gains a bit, to first order."""
        density = self.shares(snr_db, False).density.ravel()
        shares = density / max(float(density.sum()), _TINY)
        slopes = self.by_ray(lambda crossings: crossings.bits_per_db).ravel()
        return np.asarray(shares / np.maximum(slopes, max(_LEAST_SLOPE_SHARE * float(shares @ slopes), _TINY)))
