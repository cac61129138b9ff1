"""The search on an objective that is integrated on a grid, where L-BFGS-B needs few steps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress, stages
from ...._measures.objectives.points import PointObjective
from ..multistart import Entry, Field, Round, entries, lowest, multistart, winner
from .aim import Aim
from .descent import settle, shaken
from .starts import FIRST_SHAKE, packing

_TRIAL_STEPS = 40  # Enough to rank the starts.
_STEPS = 120
_LEAST_STARTS = 2
_MAX_STARTS = 96
_LATER_SHAKES = (0.3, 0.7, 1.5)  # Of the spacing, by turns: from a nudge to a new arrangement of neighbours.
LEAST_EVALUATIONS = _LEAST_STARTS * _TRIAL_STEPS + _STEPS


class GridSearch:
    """Starts take a few steps, the best third settle, and the winner is shaken and settles again."""

    def __init__(self, objective: PointObjective, aim: Aim, seconds: float, rng: np.random.Generator) -> None:
        self.objective = objective
        """At the SNR that suits the best points so far."""
        self._space = objective.space
        self._aim = aim
        self._rng = rng
        self._count = int(min(max(seconds / objective.seconds / (4 * _TRIAL_STEPS), _LEAST_STARTS), _MAX_STARTS))
        self._shakes = 0

    def run(self, built: list[Floats], progress: Progress) -> Floats:
        """The best points."""
        settled = partial(self._settled, _STEPS)
        rounds: list[Round[Floats]] = [
            Round(0.3, partial(self._settled, _TRIAL_STEPS)),
            Round(0.3, settled, select=partial(self._leaders, max(self._count // 3, 1))),
            Round(0.4, settled, partial(self._leaders, 1), self._with_a_shaken_copy, repeats=self._count // 3),
        ]
        return self._space.expanded(winner(multistart(entries(self._starts(built)), rounds, progress)).variables)

    def _starts(self, built: list[Floats]) -> list[Floats]:
        """The best of those built, and then lattices and random clouds."""
        space = self._space
        field = self._measured([space.projected(space.variables_of(points)) for points in built])
        starts = [entry.variables for entry in lowest(field, self._count)]
        for index in range(self._count - len(starts)):
            shape = space.size, space.dim
            points = packing(*shape, self._rng) if index % 3 else self._rng.standard_normal(shape)
            starts.append(space.variables_of(points))
        return [shaken(start, FIRST_SHAKE, space, self._rng) for start in starts]

    def _measured(self, designs: Sequence[Floats]) -> Field[Floats]:
        shortfalls = self.objective.shortfalls(self._space.expanded(np.array(designs)))
        return list(map(Entry, designs, shortfalls))

    def _settled(self, steps: int, starts: Sequence[Floats], progress: Progress) -> Field[Floats]:
        return self._measured([settle(self.objective, start, steps) for start, _ in stages(progress, starts)])

    def _leaders(self, count: int, field: Field[Floats]) -> Field[Floats]:
        """Moves the SNR to suit the best of them."""
        leaders = lowest(field, count)
        snr_db = self._aim.followed(self.objective, self._space.expanded(leaders[0].variables))
        self.objective = self.objective.at(snr_db)
        return leaders

    def _with_a_shaken_copy(self, leaders: Field[Floats]) -> list[Floats]:
        amount = _LATER_SHAKES[self._shakes % len(_LATER_SHAKES)]
        self._shakes += 1
        return [leaders[0].variables, shaken(leaders[0].variables, amount, self._space, self._rng)]
