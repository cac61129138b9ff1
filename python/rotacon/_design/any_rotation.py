"""One entry to the searches, for callers that take the kind of rotation as an option."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._channels import Channel
from .._checks import Seed
from .._constellation import Constellation
from .._noise import Noise
from .._progress import Progress, stages
from .angle import best_angle
from .result import arranged, conclude, tasks_for
from .rotation import optimize_rotation


def design_rotation(
    x: Constellation,
    rotate: str | None,
    noise: Noise,
    metric: str,
    channel: Channel | None,
    rng: Seed,
    progress: Progress,
) -> Any:
    if rotate is None:
        tasks = stages(progress, tasks_for(x, noise, metric, channel, rng))
        return arranged(noise, [conclude(task, np.eye(x.dim), stage, rotate=None) for task, stage in tasks])
    level: dict[str, Any] = {noise.keyword: noise.value}
    search = best_angle if rotate == "family" else optimize_rotation
    return search(x, metric=metric, channel=channel, rng=rng, progress=progress, **level)
