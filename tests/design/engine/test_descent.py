import numpy as np
import pytest

from rotacon._design.engine.charts import FamilyChart
from rotacon._design.engine.descent import minimise
from rotacon._measures.objectives.base import Evaluation, Objective
from rotacon._model.rotations import builtin_family


class JitteryBowl(Objective):
    """Least at the angle 0.3, with values that rounding disturbs and a gradient that is slightly off."""

    is_exact = False
    seconds = 0.0
    rounding = 3e-8
    evaluations = 0

    def evaluate(self, variables):
        self.evaluations += 1
        offset = np.arctan2(variables[0, 1], variables[0, 0]) - 0.3
        slope = np.sinh(offset) + 1e-5
        return Evaluation(np.cosh(offset) + 1e-8 * np.sin(1e9 * offset), slope * np.array([[0, 1], [-1, 0]]))


def test_a_descent_ends_soon_after_it_meets_rounding():
    bowl = JitteryBowl()
    family = builtin_family(2)
    best = minimise(bowl, FamilyChart(family, 0.3001), 1e-6)
    assert best.converged
    assert best.variables == pytest.approx(family.at(0.3), abs=3e-4)
    assert bowl.evaluations <= 6
