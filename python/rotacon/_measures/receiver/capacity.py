"""The public calls for the mutual information (CM capacity) and the GMI (BICM capacity)."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, positive, seed_of
from ..._base.docstrings import with_shared_parameters
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Points, as_constellation
from ..case import Case
from ..estimate import Estimate, shaped, warn_if_short
from ..metrics import BICM, CM, Metric
from ..metrics.capacity import DEFAULT_TOL

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _capacities(
    x: Points, metric: Metric, noise: Noise, channel: Channel | None, tol: float, rng: Seed, progress: Progress
) -> list[Estimate[float]]:
    x = as_constellation(x)
    tol = positive("tol", tol)
    seed = seed_of(rng)
    channel = checked_channel(channel, x.dim)
    metric.require_measurable(x)
    return [
        metric.measure(Case(x, channel, n0), seed, stage, tol)
        for n0, stage in stages(progress, noise.flat_n0(x).tolist())
    ]


@overload
def cm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def cm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
@with_shared_parameters
def cm_capacity(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """Measures the coded-modulation (CM) capacity: the mutual information between what is sent and received.

    With y = Hx + z and fades H that the receiver knows, this is::

        I(X; Y | H) = H(X) - H(X | Y, H)

    for the points' given probabilities. It is the rate of a receiver that decodes whole symbols. Independent parts
    of `x` are measured apart: by quadrature in one dimension, or in two without fading, and otherwise by randomised
    quasi-Monte Carlo sampling.

    Parameters
    ----------
    {x}
    {noise}
    {channel}
    tol : float, default 0.001
        The standard error to reach, in bits per point.
    {rng}
    {progress}

    Returns
    -------
    Estimate
        The `.value` and its `.stderr` in bits per point: floats, or arrays in the shape of the noise levels.

    Raises
    ------
    ValueError
        If an argument is out of range, or if too many points are coupled for their likelihoods to be summed.

    Warns
    -----
    RuntimeWarning
        If `tol` cannot be reached within the work limit. The `.stderr` is then the one that was reached.

    References
    ----------
    G. Ungerboeck, "Channel Coding with Multilevel/Phase Signals", IEEE Transactions on Information Theory, 1982.

    Examples
    --------
    >>> from rotacon import AWGN, qam
    >>> round(cm_capacity(qam(16), snr_db=10, channel=AWGN()).value, 4)
    3.1639
    """
    noise = Noise.given(ebn0_db, snr_db, n0)
    estimates = _capacities(x, CM, noise, channel, tol, rng, progress)
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)


@overload
def bicm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def bicm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
@with_shared_parameters
def bicm_capacity(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """Measures the BICM capacity: the generalised mutual information (GMI), which a bit-wise receiver achieves.

    With y = Hx + z, fades H that the receiver knows, and label bits B_1, ..., B_m, this is::

        GMI = max(H(X) - sum_i H(B_i | Y, H), 0)

    For equally likely points it is the sum over the label bits of I(B_i; Y | H). It depends on the labels, and is at
    most the mutual information. It is measured as `cm_capacity` is.

    Parameters
    ----------
    {x}
    {noise}
    {channel}
    tol : float, default 0.001
        The standard error to reach, in bits per point.
    {rng}
    {progress}

    Returns
    -------
    Estimate
        The `.value` and its `.stderr` in bits per point: floats, or arrays in the shape of the noise levels.

    Raises
    ------
    ValueError
        If `x` has no bit labels, if an argument is out of range, or if too many points are coupled for their
        likelihoods to be summed.

    Warns
    -----
    RuntimeWarning
        If `tol` cannot be reached within the work limit. The `.stderr` is then the one that was reached.

    References
    ----------
    G. Caire, G. Taricco and E. Biglieri, "Bit-Interleaved Coded Modulation", IEEE Transactions on Information
    Theory, 1998.

    G. Böcherer, F. Steiner and P. Schulte, "Bandwidth Efficient and Rate-Matched Low-Density Parity-Check Coded
    Modulation", IEEE Transactions on Communications, 2015.

    Examples
    --------
    >>> from rotacon import AWGN, qam
    >>> round(bicm_capacity(qam(16), snr_db=5, channel=AWGN()).value, 4)
    1.9316
    """
    noise = Noise.given(ebn0_db, snr_db, n0)
    estimates = _capacities(x, BICM, noise, channel, tol, rng, progress)
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)
