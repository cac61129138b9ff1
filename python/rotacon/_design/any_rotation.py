"""One entry to the searches, for callers that take the kind of rotation as an option."""

from __future__ import annotations

import numpy as np

from .._base.checks import Seed
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._model.channels import Channel
from .._model.constellation import Constellation
from .angle import best_angle
from .engine.task import tasks_for
from .result import Design, conclude
from .rotation import optimize_rotation


def design_rotation(
    x: Constellation,
    rotate: str | None,
    noise: Noise,
    metric: str,
    channel: Channel | None,
    rng: Seed,
    progress: Progress,
) -> list[Design]:
    """A design for each noise level."""
    if rotate is None:
        tasks = stages(progress, tasks_for(x, noise, metric, channel, rng))
        return [conclude(task, np.eye(x.dim), stage, rotate=None) for task, stage in tasks]
    if rotate == "family":
        return best_angle(x, metric=metric, channel=channel, rng=rng, progress=progress, **noise.listed())
    return optimize_rotation(x, metric=metric, channel=channel, rng=rng, progress=progress, **noise.listed())
