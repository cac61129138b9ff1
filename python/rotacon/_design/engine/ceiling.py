"""Says when a rate is so near its ceiling that rare errors decide between designs."""

from __future__ import annotations

from ..._measures.estimate import Goal
from ..._model.constellation import Constellation
from .task import Task

# In bits for each coordinate. It is ten times the shortfall below which plain samples cannot steer a search.
_NEAR = 0.04


def is_near_ceiling(task: Task, design: Constellation) -> bool:
    """Whether the rate asked for, or else the design's at the task's SNR, lacks little of the most that any carries."""
    near = _NEAR * min(task.x.dim, task.x.bits)
    if task.target_rate is not None:
        shortfall = task.metric.ceiling(design) - task.target_rate
    else:
        shortfall = task.shortfalls([design], Goal(near / 8), "ceiling", None).values[0]
    return bool(shortfall - task.erased_bits < near)
