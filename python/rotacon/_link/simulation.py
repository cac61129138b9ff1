"""Error rates and thresholds with a real decoder."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Integers, Number, Seed, derived_seed, reals, seed_of
from .._base.noise import Levels, Noise, OneLevel
from .._base.progress import Progress, forwards_only, report, stages
from .._batch.executors import AnyExecutor, require_executor
from .._files.codes import CodeSource, ldpc
from .._measures.curves import shannon_snr_db, shaped_decibels
from .._measures.estimate import shaped
from .._measures.metrics import Decibels
from .._model.channels import Channel
from .._model.constellation import Points
from .frames import counted
from .link import Link
from .tally import Simulation, Stop, Tally
from .threshold import Target, Threshold, threshold_by

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def simulate(
    x: Points,
    code: CodeSource,
    *,
    iterations: int = ...,
    schedule: str = ...,
    interleaver: str | ArrayLike = ...,
    iterative: bool = ...,
    errors: int = ...,
    max_frames: int = ...,
    executor: AnyExecutor | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Simulation[float, int]: ...
@overload
def simulate(
    x: Points,
    code: CodeSource,
    *,
    iterations: int = ...,
    schedule: str = ...,
    interleaver: str | ArrayLike = ...,
    iterative: bool = ...,
    errors: int = ...,
    max_frames: int = ...,
    executor: AnyExecutor | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Simulation[Floats, Integers]: ...
def simulate(
    x: Points,
    code: CodeSource,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    iterations: int = 50,
    schedule: str = "layered",
    interleaver: str | ArrayLike = "random",
    iterative: bool = False,
    errors: int = 100,
    max_frames: int = 10**6,
    executor: AnyExecutor | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Simulation[Any, Any]:
    """The frame and bit error rates of `code`, or of what `ldpc` makes of it, with the labelled points `x`.

    Each SNR runs until `errors` frames have failed, or to `max_frames`. Here Eb is the energy of an information bit.
    `interleaver` is "random" (one permutation, fixed by the seed), "none", "5g-nr", or a permutation p, which sends
    `word[p]`. If `iterative`, the demapper takes the decoder's beliefs as its prior after every iteration.
    `executor` is as in `sweep`, and changes no result.

    Points with probabilities are sent as by an ideal distribution matcher, and carry only the result's `.rate`.

    >>> from rotacon import AWGN, qam
    >>> found = simulate(qam(4), "5g-nr:512/1024", ebn0_db=1.25, iterations=10, channel=AWGN(), errors=1000, rng=1)
    >>> round(found.fer.value, 1), found.frame_errors
    (0.2, 1000)
    """
    noise, stop = Noise.given(ebn0_db, snr_db, n0), Stop.checked(errors, max_frames)
    link = Link.checked(x, ldpc(code), channel, iterations, schedule, interleaver, iterative, seed_of(rng))
    if executor is not None:
        require_executor(executor)
    levels = [link.levels(each) for each in noise.each()]
    tallies = [counted(link, own["n0"], 0, stop, executor, stage) for own, stage in stages(progress, levels)]
    counts = np.array([tally[:3] for tally in tallies], np.int64).reshape(-1, 3).T
    frames, frame_errors, bit_errors = (
        own.reshape(noise.shape).copy() if noise.shape else int(own[0]) for own in counts
    )
    return Simulation(
        shaped(noise, [tally.fer(stop) for tally in tallies]),
        shaped(noise, [tally.ber(stop, link.code.k) for tally in tallies]),
        frames,
        frame_errors,
        bit_errors,
        noise.shaped([own["snr_db"] for own in levels]),
        noise.shaped([own["ebn0_db"] for own in levels]),
        link.seed,
        link.payload.bits,
        link.matcher,
    )


@overload
def threshold(
    x: Points,
    code: CodeSource,
    *,
    fer: Number = ...,
    iterations: int = ...,
    schedule: str = ...,
    interleaver: str | ArrayLike = ...,
    iterative: bool = ...,
    errors: int | None = ...,
    max_frames: int = ...,
    executor: AnyExecutor | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Threshold: ...
@overload
def threshold(
    x: Points,
    code: CodeSource,
    *,
    fer: ArrayLike,
    iterations: int = ...,
    schedule: str = ...,
    interleaver: str | ArrayLike = ...,
    iterative: bool = ...,
    errors: int | None = ...,
    max_frames: int = ...,
    executor: AnyExecutor | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Floats: ...
def threshold(
    x: Points,
    code: CodeSource,
    *,
    fer: ArrayLike = 0.01,
    iterations: int = 50,
    schedule: str = "layered",
    interleaver: str | ArrayLike = "random",
    iterative: bool = False,
    errors: int | None = None,
    max_frames: int = 10**6,
    executor: AnyExecutor | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Decibels | Floats:
    """The `snr_db` at which the frame error rate is `fer`: a float that also has `.stderr`. Rates give an array.

    The last two SNRs tried each count `errors` failures. By default that is 100, or as many more, up to 6400, as
    bring the standard error down to 0.02 dB. The other arguments are those of `simulate`.

    >>> from rotacon import AWGN, qam
    >>> round(threshold(qam(4), "5g-nr:512/1024", fer=0.07, iterations=10, channel=AWGN(), rng=1), 1)
    1.5
    """
    rates = reals("fer", fer)
    targets = [Target.checked(each, errors, max_frames) for each in rates.ravel()]
    link = Link.checked(x, ldpc(code), channel, iterations, schedule, interleaver, iterative, seed_of(rng))
    if executor is not None:
        require_executor(executor)

    def count(noise: Noise, stream: int, stop: Stop, stage: Progress) -> Tally:
        return counted(link, link.n0(noise), stream, stop, executor, stage)

    found = [threshold_of(link, target, count, stage) for target, stage in stages(progress, targets)]
    return shaped_decibels(found, rates.shape)


def threshold_of(
    link: Link, target: Target, count: Callable[[Noise, int, Stop, Progress], Tally], progress: Progress
) -> Threshold:
    """`count` gets each probe's noise and a stream of its own."""
    # Below 2^31, so that a spreadsheet keeps a stream's digits. Stream 0 is that of curves.
    streams = itertools.count(1 + derived_seed(0, f"threshold {target.fer!r}") % 2**20 * 1000)

    def probe(snr_db: float, stop: Stop, stage: Progress) -> Tally:
        return count(Noise("snr_db", round(snr_db, 6)), next(streams), stop, stage)

    found = threshold_by(probe, target, shannon_snr_db(link.payload.bits, link.x.dim) + 1, forwards_only(progress))
    report(progress, 1.0)
    return Threshold.of(link, found)
