"""A local verdict on a rotation."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from .._base.checks import orthogonal
from .._base.noise import Levels, Noise, OneLevel
from .._base.progress import Progress, stages
from .._model.channels import Channel, checked_channel, ignores_rotation
from .._model.constellation import Points, as_constellation
from .engine.curvature import Certificate, examine
from .engine.objectives import CutoffObjective
from .result import arranged

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def certify(
    x: Points, q: ArrayLike, *, channel: Channel | None = ..., progress: Progress = ..., **noise: Unpack[OneLevel]
) -> Certificate: ...
@overload
def certify(
    x: Points, q: ArrayLike, *, channel: Channel | None = ..., progress: Progress = ..., **noise: Unpack[Levels]
) -> list[Certificate]: ...
def certify(
    x: Points,
    q: ArrayLike,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    progress: Progress = None,
) -> Certificate | list[Certificate]:
    """A local, numerical verdict on the cutoff rate of `x.rotate(q)`. It never proves a global optimum.

    `.gradient_norm` and `.max_curvature` (the Hessian's largest eigenvalue) are taken over the angles of the
    coordinate planes. With C the largest curvature of either sign, and beyond rounding error, `.kind` is

    - "not critical" if the gradient norm is above 1e-4 C, which puts a critical point over 1e-4 rad away;
    - else "saddle" if `max_curvature` is above 1e-5 C: some direction leads uphill (a minimum counts too);
    - else "maximum": no small move gains, to second order.

    >>> from rotacon import qam, rotation
    >>> certify(qam(16, dim=4), rotation(4, 0.816399), ebn0_db=12).kind
    'saddle'
    """
    x, noise = as_constellation(x), Noise.given(ebn0_db, snr_db, n0)
    matrix, channel = orthogonal("q", q, x.dim), checked_channel(channel, x.dim)
    advice = "certify needs exact gradients; compare designs with estimate_cutoff_rate"
    certificates = [
        Certificate(0.0, 0.0, "maximum")
        if ignores_rotation(channel, x.dim)
        else examine(CutoffObjective(x, channel, level, x.dim**2, advice), matrix, stage)[0]
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]
    return arranged(noise, certificates)
