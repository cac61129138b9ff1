"""A search for an outage by rounds of a search for the mean, on the fades that lie on the outage's boundary.

The boundary moves with the design, so it is found again for each round.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..._base.checks import derived_seed
from ..._base.progress import Progress, stages
from ..._measures.curves import shannon_snr_db
from ..._model.constellation import Constellation
from .free.aim import GAP_TO_SHANNON_DB
from .task import Task

ROUNDS = 2  # The second is on the boundary of a good design. A third gained nothing that could be measured.

MeanSearch = Callable[[Task, Constellation, Progress], Constellation]
"""For a task without an outage, given the best design so far."""


def ranked_after_rounds(
    task: Task, starts: Sequence[Constellation], search: MeanSearch, progress: Progress
) -> list[Constellation]:
    """The starts and what each round finds, the best first."""
    criterion = task.outage
    assert criterion is not None
    snrs_db = {x: criterion.snr_db(x) for x in starts}
    limit_db = shannon_snr_db(criterion.rate, task.x.dim)
    latest: list[Constellation] = []
    for index, stage in stages(progress, range(ROUNDS)):
        leader = min(snrs_db, key=snrs_db.__getitem__)
        # A design that lost has a weakness that the leader's boundary hides, and its own boundary shows it.
        channel = criterion.boundary_channel(list(dict.fromkeys([leader, *latest])), limit_db + GAP_TO_SHANNON_DB)
        seed = derived_seed(task.seed, f"round {index}")
        on_average = task._replace(channel=channel or task.channel, outage=None, seed=seed).at(limit_db)
        latest = [search(on_average, leader, stage)]
        snrs_db[latest[0]] = criterion.snr_db(latest[0])
    return sorted(snrs_db, key=snrs_db.__getitem__)
