"""A local verdict on a rotation."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from .._base.checks import orthogonal
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, Noise, OneLevel
from .._base.progress import Progress, stages
from .._measures.case import Case
from .._measures.cutoff.sums import PATIENT_LISTING_SECONDS, warn_unless_exact
from .._measures.objectives.rotation import CutoffOfRotation
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .conclusion import arranged
from .engine.curvature import Certificate, examine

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
@with_shared_parameters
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
    """Tells whether the cutoff rate of `x.rotate(q)` is a local maximum over all rotations.

    The verdict is local and numerical, and never proves a global optimum. The gradient and the Hessian are taken over
    the angles of the coordinate planes. With C the largest curvature of either sign, and beyond rounding error, it is

    - "not critical" if the gradient's norm is above 1e-4 C, which puts a critical point over 1e-4 rad away;
    - else "saddle" if the Hessian's largest eigenvalue is above 1e-5 C: some direction leads uphill, as it does at a
      minimum too;
    - else "maximum": no small move gains, to second order.

    Parameters
    ----------
    {x}
    q : array_like of shape (n, n)
        An orthogonal matrix.
    {noise}
    {channel}
    {progress}

    Returns
    -------
    Certificate, or a list of them for an array of noise levels
        With `.gradient_norm`, `.max_curvature` and the verdict `.kind`.

    Raises
    ------
    ValueError
        If `q` is not orthogonal, or if `x` is too large for exact gradients.

    Examples
    --------
    >>> from rotacon import certify, qam, rotation
    >>> certify(qam(16, dim=4), rotation(4, 0.816399), ebn0_db=12).kind
    'saddle'
    """
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    matrix = orthogonal("q", q, x.dim)
    channel = checked_channel(channel, x.dim)
    advice = "certify needs exact gradients; compare designs with estimate_cutoff_rate"
    certificates = []
    for level, stage in stages(progress, noise.flat_n0(x).tolist()):
        if channel.ignores_rotation(x.dim):
            certificates.append(Certificate(0.0, 0.0, "maximum"))
            continue
        objective = CutoffOfRotation(Case(x, channel, level), x.dim**2, advice, PATIENT_LISTING_SECONDS)
        warn_unless_exact(channel, objective.term)
        certificates.append(examine(objective, matrix, stage).certificate)
    return arranged(noise, certificates)
