"""An outage as the criterion of a search: the design that carries a rate at the least SNR on all but so many draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Floats, TooLargeError, derived_seed, nearest_orthogonal
from ..._base.noise import n0_at_0_db
from ..._model.channels import Channel, PairTerm, SlowChannel
from ..._model.channels.word_laws import evenly_picked
from ..._model.constellation import Constellation, in_label_order, probabilities_by_label
from ..._model.rotations import rotation
from ..case import Case
from ..metrics.criterion import Criterion, RotationObjectives
from ..objectives.rotation import MAX_POINTS_WITH_GRADIENT, MAX_ROTATION_SECONDS
from ..objectives.space import Space
from ..receiver.kernels import in_noise_units, require_listable
from ..sampling.sobol import SobolReplicates
from .objectives import (
    FINE,
    ROUGH,
    SHARP,
    Effort,
    OutageOfLevels,
    OutageOfPoints,
    OutageOfRotation,
    OutageOfShape,
    OutageSolver,
)
from .pools import Pools, pools_for
from .request import Outage
from .word import Part, WordOfPoints

_PROBING_ANGLES = (0.28, 0.57)  # In radians. Both keep the coordinates of the usual grids apart.
_FINE_EVALUATIONS = 100  # About what the finalists of a search over SO(n) take.
_BOUNDARY_DRAWS = 2**13
_PAIR_TERM_DRAWS = 128  # A pair term only proposes starts and labels, and takes an exponential for each.
_STRONGEST_FADE = 30.0  # Over the usual. A stronger one would tell no more points apart.


@dataclass(frozen=True, eq=False)
class BoundaryFades(Channel):
    """A fast channel whose mean capacity has the gradient of an outage SNR, near the designs that it was made for."""

    amplitudes: Floats
    """Equally likely draws by coordinates."""
    origin: SlowChannel

    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        return np.asarray(self.amplitudes[evenly_picked(uniforms[:, 0], len(self.amplitudes))])

    def uniforms_per_draw(self, dim: int) -> int:
        return 1

    def pair_term(self, dim: int) -> PairTerm:
        step = len(self.amplitudes) // _PAIR_TERM_DRAWS
        return PairTerm.over_draws(self.amplitudes[step // 2 :: step] ** 2, is_exact=False)

    def ignores_rotation(self, dim: int) -> bool:
        return self.origin.ignores_rotation(dim)


class OutageCriterion(Criterion):
    """Its rays are chosen once, for `x` and a few rotations of it. So it ignores the SNRs and seeds of its callers."""

    def __init__(self, request: Outage, x: Constellation, rate: float, seed: int) -> None:
        self.request = request
        self.rate = rate
        self._x = x
        self._seed = seed
        self._pools: dict[bool, Pools] = {}
        self._solvers: dict[tuple[bool, Effort], OutageSolver] = {}

    def _probes(self, is_turned: bool) -> list[WordOfPoints]:
        """The last is the dearest."""
        x = self._x
        turns = []
        if is_turned and x.dim > 1 and not self.request.channel.ignores_rotation(x.dim):
            turns = [rotation(x.dim, t) for t in _PROBING_ANGLES]
            if x.dim > 2:
                turns[0] = nearest_orthogonal(np.random.default_rng(self._seed).standard_normal((x.dim, x.dim)))
        return [self.request.word(probe, self.rate) for probe in (x, *map(x.rotate, turns))]

    def _solver(self, is_coupled: bool, effort: Effort) -> OutageSolver:
        """`is_coupled` says that the points may turn or move, and so are one list."""
        if (is_coupled, effort) not in self._solvers:
            if is_coupled not in self._pools:
                seed = derived_seed(self._seed, "pools")
                self._pools[is_coupled] = pools_for(self.request, self._probes(is_coupled), seed)
            typical = self._listed_word(self._x) if is_coupled else self.request.word(self._x, self.rate)
            self._solvers[is_coupled, effort] = OutageSolver(
                self.request, self._pools[is_coupled], typical, effort, self._seed
            )
        return self._solvers[is_coupled, effort]

    def _listed_word(self, x: Constellation) -> WordOfPoints:
        require_listable(x, MAX_POINTS_WITH_GRADIENT)
        listed = Part(in_noise_units(in_label_order(x), n0_at_0_db(x, "snr_db")), probabilities_by_label(x))
        return WordOfPoints([listed], self.request.metric, self.request.channel.block, self.rate)

    def snr_db(self, x: Constellation) -> float:
        """On the search's own samples, and so only for comparing its designs."""
        return self._solver(True, SHARP).solve(self.request.word(x, self.rate).parts).snr_db

    def smooth_rate(self, case: Case, seed: int, *, is_fine: bool) -> float:
        """The outage capacity by its tangent, at the outage SNR of the constellation as given."""
        solver = self._solver(False, FINE if is_fine else ROUGH)
        excess_db = solver.excess_db(solver.solve(self.request.word(case.x, self.rate).parts))
        return self.rate - excess_db / (solver.pools.db_per_bit or 1.0)

    def is_noiseless(self, case: Case) -> bool:
        return False

    def shapes_whole(self, x: Constellation) -> bool:
        return True  # One fade's loss can be made up on another, so the parts are not independent.

    def value_objective(self, case: Case, seed: int, *, is_fine: bool) -> OutageOfRotation:
        (listed,) = self._listed_word(case.x).parts
        # In the plane, a mirror in one axis reverses a rotation, and no channel tells a coordinate's sign.
        size, dim = listed.points.shape
        is_even = dim == 2 and size % 4 == 0 and listed.probabilities is None
        is_even = is_even and Space(size, dim, True).holds(in_label_order(case.x), self.request.metric.needs_labels)
        solver = self._solver(True, SHARP if is_fine else ROUGH)
        return OutageOfRotation(solver, listed, has_gradient=False, is_even=is_even)

    def rotation_objectives(self, case: Case, seed: int, evaluations: float, advice: str) -> RotationObjectives:
        (listed,) = self._listed_word(case.x).parts
        rough, fine = (
            OutageOfRotation(self._solver(True, effort), listed, has_gradient=True) for effort in (ROUGH, FINE)
        )
        if rough.seconds * evaluations + fine.seconds * _FINE_EVALUATIONS > MAX_ROTATION_SECONDS:
            raise TooLargeError(f"too large: an outage of {case.x.size} points cannot be optimised on SO(n); {advice}")
        fine.judge = self.value_objective(case, seed, is_fine=True)
        return RotationObjectives(rough, fine)

    def level_objective(self, case: Case, seed: int, *, on_family: bool) -> OutageOfLevels:
        if on_family:
            require_listable(case.x, MAX_POINTS_WITH_GRADIENT)
        points, labels = case.x.factors[0]
        axis = points.ravel() if labels is None else points.ravel()[np.argsort(labels)]
        scale = math.sqrt(case.x.dim / (2 * case.x.energy))
        return OutageOfLevels(lambda is_coupled: self._solver(is_coupled, FINE), axis, scale)

    def shape_objective(self, size: int, dim: int, channel: Channel, snr_db: float, seed: int) -> OutageOfShape:
        return OutageOfShape(lambda effort: self._solver(True, effort), snr_db)

    def points_objective(self, space: Space, *, is_fine: bool) -> OutageOfPoints:
        return OutageOfPoints(self._solver(True, FINE if is_fine else ROUGH), space)

    def boundary_channel(self, designs: Sequence[Constellation], snr_db: float) -> BoundaryFades | None:
        """One that puts these designs on their boundaries at this SNR. `None` if no SNR serves any of them."""
        solver = self._solver(True, FINE)
        solutions = [solver.solve(self.request.word(x, self.rate).parts) for x in designs]
        uniforms = SobolReplicates(2, 1, derived_seed(self._seed, "boundary")).uniforms(0, _BOUNDARY_DRAWS)
        uniforms = uniforms[:, np.argsort(uniforms[0])]
        fades = [solver.boundary_fades(solution, uniforms) for solution in solutions if math.isfinite(solution.snr_db)]
        if not fades:
            return None
        amplitudes = np.minimum(np.concatenate(fades) * 10 ** (-snr_db / 20), _STRONGEST_FADE)
        # Neighbouring draws are then alike, which quasi-random numbers gain by.
        order = np.argsort(amplitudes[:, 0] / np.maximum(amplitudes.sum(axis=1), 1e-300), kind="stable")
        return BoundaryFades(amplitudes[order], self.request.channel)
