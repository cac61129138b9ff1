"""Objectives whose value is the SNR of an outage, on fixed rays.

If a design gains a little capacity at each ray's crossing, the crossing falls by that over the capacity's slope, and
the outage SNR by a weighted mean of those. So its gradient is that of a mean capacity over weighted boundary fades.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats, derived_seed
from ..._model.channels.slow import fade_patterns
from ..._model.channels.word_laws import evenly_picked
from ..objectives.base import TINY, Evaluation, Objective
from ..objectives.levels import LevelObjective, RotatedLevels
from ..objectives.rotation import RotationObjective, torque_of
from ..objectives.shapes import Shape, ShapeObjective
from ..objectives.space import Space
from ..receiver.kernels import LossRequest, surprisals_of, widening
from ..sampling.fades import Samples
from ..sampling.sobol import SobolReplicates
from .boundary import Boundary
from .pools import Pools
from .request import Outage
from .word import MAX_CLUSTERS, NATS_PER_DB, Part, WordOfPoints

_OUT_OF_REACH_DB = 60.0  # A design that no SNR serves counts as so much worse than the best known.
_STRONGEST = 1000.0  # Faded points are kept within so many times the noise, which float32 then still resolves.
_GRADIENT_SAMPLES_PER_RAY = 32
_LEAST_GRADIENT_SAMPLES_PER_POINT = 8
_GRADIENT_SHARE = 0.5  # Of the work of the crossings.
_LINE_SEARCH_STEPS = 4
_DOUBT_DB = 0.4  # About three standard errors of the gap between two distant angles, on the fewest rays.
_PEAK_WIDTH = 0.4  # Over the radius of the points in noise units. Peaks are narrower than a mean capacity's.


class Effort(NamedTuple):
    seconds: float
    """For one evaluation, as far as the bounds on the rays allow."""
    least_rays: int
    most_rays: int
    is_sharp: bool = False


ROUGH = Effort(seconds=0.008, least_rays=128, most_rays=512)  # Enough to rank starts.
FINE = Effort(seconds=0.06, least_rays=512, most_rays=4096)  # To place the winner.
SHARP = FINE._replace(is_sharp=True)  # The same where only values are compared.


class Solution(NamedTuple):
    word: WordOfPoints
    boundary: Boundary
    snr_db: float
    """Infinite if no SNR is enough."""


class OutageSolver:
    """The outage SNR of points like those of `typical`, in units where N0 = 1 at 0 dB, and its gradient."""

    def __init__(self, outage: Outage, pools: Pools, typical: WordOfPoints, effort: Effort, seed: int) -> None:
        self.pools = pools
        self._outage = outage
        self._typical = typical
        self._seed = derived_seed(seed, f"search {effort}")
        affordable = effort.seconds / typical.seconds(pools.clusters, pools.fades)
        count = min(max(1 << int(math.log2(max(affordable, 1))), effort.least_rays), effort.most_rays)
        self._pool = pools.of_size(count, is_sharp=effort.is_sharp)
        spare = 1 << int(math.log2(max(affordable / self._pool.size, 1)))
        self._clusters = min(pools.clusters * spare, MAX_CLUSTERS)
        self.seconds = self._pool.size * typical.seconds(self._clusters, pools.fades)
        most_points = max(len(points) for points, _ in typical.parts)
        wanted = max(count * _GRADIENT_SAMPLES_PER_RAY, most_points * _LEAST_GRADIENT_SAMPLES_PER_POINT)
        self.samples = 1 << (wanted - 1).bit_length()
        """Of a gradient."""

    def solve(self, parts: Sequence[Part]) -> Solution:
        word = WordOfPoints(parts, self._outage.metric, self._typical.block, self._typical.rate)
        boundary = Boundary(erased_whole=self._pool.erased_whole)
        for index, (amplitudes, lengths) in enumerate(self._pool.batches):
            boundary.add(lengths, word.crossings(amplitudes, self._clusters, derived_seed(self._seed, str(index))))
        return Solution(word, boundary, boundary.snr_for(self._pool.probability, self.pools.snr_db))

    def excess_db(self, solution: Solution) -> float:
        """Over the best design known. It is always finite."""
        if math.isinf(self.pools.snr_db):
            return min(solution.snr_db, 400.0)
        return min(solution.snr_db - self.pools.snr_db, _OUT_OF_REACH_DB)

    @cached_property
    def _amplitudes(self) -> Floats:
        return np.concatenate([amplitudes for amplitudes, _ in self._pool.batches])

    def boundary_fades(self, solution: Solution, uniforms: Floats) -> Floats:
        """Fades on the boundary at 0 dB, as often as they count: draws by coordinates, from two rows of uniforms."""
        ends = np.cumsum(solution.boundary.db_per_bit(solution.snr_db))
        rays = np.searchsorted(ends, uniforms[0] * ends[-1])
        patterns = fade_patterns(self._amplitudes.shape[1], solution.word.dim, solution.word.block)
        met = patterns[evenly_picked(uniforms[1], len(patterns))]
        crossings_db = solution.boundary.by_ray(lambda crossings: crossings.snr_db).ravel()[rays]
        return np.asarray(self._amplitudes[rays[:, None], met] * 10 ** (np.minimum(crossings_db, 1e3)[:, None] / 20))

    def gradient(self, solution: Solution) -> list[Shape]:
        """In dB, for each part: by its points, and by the logarithms of its probabilities."""
        word = solution.word
        if math.isinf(solution.snr_db):
            return [Shape(np.zeros_like(points), np.zeros(len(points))) for points, _ in word.parts]
        uniforms, normals = _numbers(word.dim, self.samples, self._seed)
        fades = self.boundary_fades(solution, uniforms)
        db_per_bit = float(solution.boundary.db_per_bit(solution.snr_db).sum())
        cuts = np.cumsum([points.shape[1] for points, _ in word.parts])[:-1]
        by_part = zip(word.parts, np.split(fades, cuts, axis=1), np.split(normals, cuts, axis=1), strict=True)
        gradients = [self._loss_gradient(word, part, seen, uniforms[2], noise) for part, seen, noise in by_part]
        return [Shape(by_points * db_per_bit, by_logs * db_per_bit) for by_points, by_logs in gradients]

    def _loss_gradient(self, word: WordOfPoints, part: Part, fades: Floats, picks: Floats, normals: Floats) -> Shape:
        """Of the part's loss less its entropy."""
        points, probabilities = part
        size, dim = points.shape
        radius = max(math.sqrt((points**2).sum(axis=1).max()), TINY)
        sent = (picks * size).astype(np.int64)
        samples = Samples(sent, np.minimum(fades, _STRONGEST / radius), normals * math.sqrt(word.noise_power / 2))
        weights = (
            np.exp((normals**2).sum(axis=1) * (1 - word.noise_power) / 2) * word.noise_power ** (dim / 2) / len(sent)
        )
        request = LossRequest(self._outage.metric.loss, word.margin, False, None)
        if probabilities is not None:
            weights *= size * probabilities[sent]
            pmfs = [probabilities]
            request = request._replace(margin=word.margin + widening(pmfs), surprisals=surprisals_of(pmfs))
        sampled = _core.list_gradient(request, points, 1, samples, weights)
        if probabilities is None:
            return Shape(sampled.by_points[0], np.zeros(size))
        entropy_gradient = -probabilities * np.log2(np.maximum(probabilities, TINY) * math.e)
        return Shape(sampled.by_points[0], sampled.by_log_probabilities[0] - entropy_gradient)


@lru_cache(maxsize=4)
def _numbers(dim: int, count: int, seed: int) -> tuple[Floats, Floats]:
    """Rows of uniform numbers for the ray, the stretch of the word and the point sent; and samples by axes of noise."""
    from scipy.special import ndtri

    uniforms = SobolReplicates(3 + dim, 1, seed).uniforms(0, count)
    return uniforms[:3], np.ascontiguousarray(ndtri(uniforms[3:]).T)


def _in_nats(solver: OutageSolver, parts: Sequence[Part]) -> Evaluation[list[Floats]]:
    """The logarithm of the SNR, and its derivative by the points of each part."""
    solution = solver.solve(parts)
    by_points = [gradient.points * NATS_PER_DB for gradient in solver.gradient(solution)]
    return Evaluation(solver.excess_db(solution) * NATS_PER_DB, by_points)


class OutageOfRotation(RotationObjective):
    is_exact = False
    line_search_steps = _LINE_SEARCH_STEPS

    def __init__(self, solver: OutageSolver, listed: Part, *, has_gradient: bool, is_even: bool = False) -> None:
        self._solver = solver
        self._listed = listed
        self._has_gradient = has_gradient
        self.is_even = is_even
        self.doubt = _DOUBT_DB * NATS_PER_DB
        radius = math.sqrt((listed.points**2).sum(axis=1).max()) * 10 ** (min(solver.pools.snr_db, 100) / 20)
        self.width = _PEAK_WIDTH / max(radius, 1.0)

    @property
    def seconds(self) -> float:
        return self._solver.seconds * (1 + _GRADIENT_SHARE * self._has_gradient)

    def _turned(self, q: Floats) -> Part:
        return self._listed._replace(points=np.ascontiguousarray(self._listed.points @ q.T))

    def value(self, variables: Floats) -> float:
        return self._solver.excess_db(self._solver.solve([self._turned(variables)])) * NATS_PER_DB

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        turned = self._turned(variables)
        by_points = _in_nats(self._solver, [turned])
        return Evaluation(by_points.value, torque_of(by_points.gradient[0], turned.points))


class OutageOfLevels(LevelObjective):
    """`axis` has the odd integers of one axis in label order, and `scale` takes them to the solver's units.

    `solver_for` is told whether the axes are coupled. Without a rotation they stay apart, which is far quicker.
    """

    is_exact = False
    line_search_steps = _LINE_SEARCH_STEPS

    def __init__(self, solver_for: Callable[[bool], OutageSolver], axis: Floats, scale: float) -> None:
        self._solver_for = solver_for
        self._units = np.sign(axis) * scale
        self._ranks = np.abs(axis).astype(np.int64) // 2

    @property
    def seconds(self) -> float:
        return self._solver_for(False).seconds * (1 + _GRADIENT_SHARE)

    def evaluate(self, variables: RotatedLevels) -> Evaluation[RotatedLevels]:
        levels, q = variables
        dim = len(q)
        axis = self._units * levels[self._ranks]
        if np.array_equal(q, np.eye(dim)):
            evaluation = _in_nats(self._solver_for(False), [Part(axis[:, None], None)] * dim)
            by_axis = np.sum(evaluation.gradient, axis=0).ravel()
            torque = np.zeros((dim, dim))  # By the mirror symmetry of the grid.
        else:
            places = np.indices((len(axis),) * dim).reshape(dim, -1).T
            points = np.ascontiguousarray(axis[places] @ q.T)
            evaluation = _in_nats(self._solver_for(True), [Part(points, None)])
            by_axis = np.bincount(places.ravel(), (evaluation.gradient[0] @ q).ravel())
            torque = torque_of(evaluation.gradient[0], points)
        by_levels = np.asarray(np.bincount(self._ranks, by_axis * self._units), float)
        return Evaluation(evaluation.value, RotatedLevels(by_levels, torque))


class OutageOfPoints(Objective[Floats]):
    """Of the variables of a space."""

    is_exact = False
    line_search_steps = _LINE_SEARCH_STEPS

    def __init__(self, solver: OutageSolver, space: Space) -> None:
        self._solver = solver
        self._space = space

    @property
    def seconds(self) -> float:
        return self._solver.seconds * (1 + _GRADIENT_SHARE)

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        scale = math.sqrt(0.5)
        by_points = _in_nats(self._solver, [Part(self._space.expanded(variables) * scale, None)])
        return Evaluation(by_points.value, self._space.gathered(by_points.gradient[0][None])[0] * scale)


class OutageOfShape(ShapeObjective):
    """Its points are in units where N0 = 1 at `snr_db`. Its dB are turned into bits, in which shapes are compared."""

    is_exact = False
    line_search_steps = _LINE_SEARCH_STEPS
    _FINE_SAMPLES = 2**14

    def __init__(self, solver_for: Callable[[Effort], OutageSolver], snr_db: float) -> None:
        self._solver_for = solver_for
        self._scale = 10 ** (-snr_db / 20)
        self.samples = self._FINE_SAMPLES

    @property
    def _solver(self) -> OutageSolver:
        return self._solver_for(FINE if self.samples >= self._FINE_SAMPLES else ROUGH)

    @property
    def seconds(self) -> float:
        """In proportion to the samples asked for, so that only a search that can afford the fine solver asks for it."""
        fine_seconds = self._solver_for(FINE).seconds * self.samples / self._FINE_SAMPLES
        return max(fine_seconds, self._solver.seconds) * (1 + _GRADIENT_SHARE)

    def evaluate(self, variables: Shape) -> Evaluation[Shape]:
        solver = self._solver
        solution = solver.solve([Part(np.ascontiguousarray(variables.points * self._scale), variables.probabilities)])
        ((by_points, by_logs),) = solver.gradient(solution)
        bits_per_db = 1 / (solver.pools.db_per_bit or 1.0)
        gradient = Shape(by_points * self._scale * bits_per_db, by_logs * bits_per_db)
        return Evaluation(solver.excess_db(solution) * bits_per_db, gradient)
