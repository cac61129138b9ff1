"""The cutoff rate of products that are too large to enumerate."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, TooLargeError, positive, seed_of
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, forwards_only, report, stages
from ..._model.channels import Channel, checked_channel, kernel_channel
from ..._model.constellation import Constellation, Points, as_constellation, composed
from ..estimate import Estimate, shaped, warn_if_short
from .routes import kernel_snr, sampling_route
from .sums import kept_sum

if TYPE_CHECKING:
    from typing_extensions import Unpack


DEFAULT_TOL = 1e-2
_PILOT_REPEATS, _LEAST_REPEATS = 4, 32
_MAX_COORDINATE_STEPS = 6e10  # About a minute on one core.
_MAX_BITS = 900


class ProductSampler:
    """Independent, unbiased estimates of S - 1 for rotations of one product."""

    def __init__(self, x: Constellation, channel: Channel, n0: float) -> None:
        route = sampling_route(x.factors.structure)
        if route is None:
            raise TooLargeError("too large to sum, and only a product of small factors can be sampled")
        if x.bits > _MAX_BITS or x.dim > 512:
            raise TooLargeError(f"too large to sample: the limits are 512 dimensions and {_MAX_BITS} bits")
        self._x, self._route = x, route
        self._kernel, self._c = (
            kernel_channel(channel, x.dim),
            float(kernel_snr(x.factors.structure, np.array([n0]))[0]),
        )
        # More steps add more noise to the weights, which more particles hold down.
        self.particles = max(1024, 12 * x.dim)
        branches = min(route.terms ** (1 / x.dim), 31)
        self.max_repeats = int(_MAX_COORDINATE_STEPS / (self.particles * x.dim * (x.dim + 24) * (branches + 1)))

    def sums(self, q: Floats, seeds: list[int], guide: Floats | None = None) -> tuple[Floats, Floats]:
        """An estimate for each seed, and the guide that they make for later ones."""
        guide = np.empty(0) if guide is None else guide
        return self._route.kernel.sample(composed(self._x, q), self._kernel, self._c, self.particles, seeds, guide)

    def guide(self, q: Floats, rng: np.random.Generator) -> Floats:
        guide = None
        for _ in range(2):
            guide = self.sums(q, draw_seeds(rng, _PILOT_REPEATS), guide)[1]
        assert guide is not None
        return guide

    def rate(self, sums: Floats) -> Estimate[float]:
        total = 1 + self._route.repeats + float(sums.mean())
        # The spread is itself estimated; this factor is the standard deviation of Student's t.
        spread = float(np.std(sums / total, ddof=1)) * math.sqrt((len(sums) - 1) / (len(sums) - 3) / len(sums))
        rounding = 4 * math.ulp(self._x.bits)
        return Estimate(max(self._x.bits - math.log2(total), 0.0), max(spread / math.log(2), rounding))


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(2**63, size=count)]


def sampled_cutoff(
    x: Constellation, channel: Channel, n0: float, tol: float, rng: np.random.Generator, progress: Progress = None
) -> Estimate[float]:
    if sampling_route(x.factors.structure) is None:
        return Estimate(kept_sum(x, channel).one_rate(n0, progress), 0.0)
    sampler, identity, progress = ProductSampler(x, channel, n0), np.eye(x.dim), forwards_only(progress)
    guide, sums, wanted = sampler.guide(identity, rng), np.empty(0), _LEAST_REPEATS
    while len(sums) < wanted:
        batch = min(wanted - len(sums), max(_LEAST_REPEATS, sampler.max_repeats // 64))
        sums = np.concatenate([sums, sampler.sums(identity, draw_seeds(rng, batch), guide)[0]])
        estimate = sampler.rate(sums)
        if len(sums) == wanted and estimate.stderr > tol:
            needed = 1.2 * len(sums) * min(estimate.stderr / tol, 1e9) ** 2
            # A goal that is far out of reach gets a short try, not the whole allowance.
            wanted = min(math.ceil(needed), sampler.max_repeats // (1 if needed < 4 * sampler.max_repeats else 8))
        report(progress, 0.99 * min((tol / estimate.stderr) ** 2 + len(sums) / max(sampler.max_repeats, 1), 1))
    return estimate


@overload
def estimate_cutoff_rate(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def estimate_cutoff_rate(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
def estimate_cutoff_rate(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """The cutoff rate of a product of any size under any rotation, to the standard error `tol` in bits.

    It warns, and returns the error that it did reach, if `tol` would take more than about a minute of one core.
    A constellation that is no product is summed exactly, with `stderr` 0.

    >>> from rotacon import qam, rotation
    >>> rate = estimate_cutoff_rate(qam(4, dim=32).rotate(rotation(32, 1.4)), ebn0_db=6, rng=1)
    >>> round(rate.value, 1), rate.stderr < 0.01
    (29.0, True)
    """
    x, noise, tol, seed = as_constellation(x), Noise.given(ebn0_db, snr_db, n0), positive("tol", tol), seed_of(rng)
    channel = checked_channel(channel, x.dim)
    estimates = [
        sampled_cutoff(x, channel, level, tol, np.random.default_rng(seed), stage)
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)
