"""A constellation, a code, an interleaver, a channel and a receiver, put together for the kernel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import Floats, Integers, derived_seed
from .._base.noise import Noise, decibels
from .._codes.code import Code
from .._measures import costs
from .._measures.receiver.kernels import MAX_IN_A_TREE, require_listable
from .._measures.sampling.fades import fade_sampler
from .._model.channels import Channel, checked_channel
from .._model.constellation import Constellation, Points, as_constellation, assemble, independent_parts, require_bits
from .._model.structure import cartesian, joint
from .interleaver import Interleaver, InterleaverName
from .receiver import Receiver
from .slow_fades import slow_fades

# The inner list takes a product's factors until it has so many points. A longer one takes more memory, and a shorter
# one more turns of the demapper's outer loop.
_INNER_SIZE = 1024
_ITERATIONS_ON_A_SLOW_CHANNEL = 10  # What a frame costs at a rate of 0.01. Most arrive far above the SNR they need.
_LARGEST_COORDINATE = 1e14  # After fading, in units of the noise. Its square must fit float32.


class Frames(NamedTuple):
    """A run of the frames of one stream, which ends early once `errors` of them have failed."""

    n0: float
    stream: int
    """Frames of different streams are independent."""
    first: int
    count: int  # type: ignore[assignment]
    errors: int


class Outcome(NamedTuple):
    """What became of a run of frames."""

    frames: int
    """How many were run, from the first."""
    failed: Integers
    """The numbers of those that failed."""
    wrong_bits: Integers
    """How many message bits were wrong in each of those."""


class Payload(NamedTuple):
    """A point as Eb/N0 counts it: `bits` is the information that it carries, not the length of its label."""

    energy: float
    bits: float
    dim: int


class _PointLists(NamedTuple):
    """Two lists in label order, whose sums are the points. A product then takes little memory."""

    outer: NDArray[np.float32]
    inner: NDArray[np.float32]
    probabilities: Floats | None
    """Those of the outer list and then of the inner one, unless all points are equally likely."""


@dataclass(frozen=True, eq=False)
class Link:
    x: Constellation
    code: Code
    interleaver: Interleaver
    channel: Channel
    receiver: Receiver
    seed: int

    @staticmethod
    def checked(
        x: Points,
        code: Code,
        interleaver: InterleaverName | ArrayLike,
        channel: Channel | None,
        receiver: Receiver,
        seed: int,
    ) -> Link:
        x = as_constellation(x)
        require_bits(x, "a coded link")
        if not x.energy:
            raise ValueError("x must have some energy, got points that are all zero")
        for part in _parts(x):
            require_listable(part, MAX_IN_A_TREE)
        checked_interleaver = Interleaver.checked(interleaver, code, int(x.bits), seed)
        link = Link(x, code, checked_interleaver, checked_channel(channel, x.dim), receiver, seed)
        if link.payload.bits <= 0:
            parity = (1 - code.rate) * x.bits
            raise ValueError(
                f"x must have an entropy above the {parity:.4g} parity bits of a point, got {x.entropy:.4g}"
            )
        if x.factors.is_shaped and len(np.unique(code.parts.checks.sent)) < code.n:
            raise ValueError("a code that repeats bits cannot be shaped: a matcher could not choose each point freely")
        return link

    @property
    def payload(self) -> Payload:
        """With an ideal distribution matcher, what the points' entropy lacks of log2 M is lost to the message."""
        return Payload(self.x.energy, self.x.bits * self.code.rate - (self.x.bits - self.x.entropy), self.x.dim)

    @property
    def symbols(self) -> int:
        """The points of a frame, of which the last may be padded."""
        return math.ceil(self.code.n / int(self.x.bits))

    @property
    def listed_draws(self) -> int | None:
        """The rows of a measured channel."""
        return None if self.channel.slow is None else self.channel.slow.listed_draws

    @property
    def has_shallow_curve(self) -> bool:
        """Whether frames differ in their fades as a whole, so that the error rate falls only as a power of the SNR."""
        return self.channel.slow is not None and self.listed_draws != 1

    @property
    def matcher(self) -> Literal["ideal"] | None:
        return "ideal" if self.x.factors.is_shaped else None

    def n0(self, noise: Noise) -> float:
        return float(noise.flat_n0(self.payload)[0])

    def levels(self, noise: Noise) -> dict[str, float]:
        """One noise level as `snr_db`, `ebn0_db` and `n0`. The one that was given keeps every digit."""
        in_db = {keyword: decibels(self.payload, keyword, self.n0(noise)) for keyword in ("snr_db", "ebn0_db")}
        return in_db | {"n0": self.n0(noise), noise.keyword: float(noise.value)}

    @property
    def seconds(self) -> float:
        """What a frame near the threshold costs on one core, by the table of costs."""
        demapping = (
            self.code.n / self.x.bits * sum(costs.demapped_symbol(part.size, part.dim) for part in _parts(self.x))
        )
        decoding = len(self.code.parts.checks.members) * costs.PER_DECODED_EDGE
        iteration = decoding + demapping if self.receiver.is_iterative else decoding
        iterations = min(self.receiver.decoder.iterations, 50) / 2
        if self.has_shallow_curve:
            iterations = min(iterations, _ITERATIONS_ON_A_SLOW_CHANNEL)
        return costs.PER_FRAME + demapping + iterations * iteration

    def run(self, frames: Frames) -> Outcome:
        parts = [_point_lists(part, self._unit(frames.n0)) for part in _parts(self.x)]
        carried = self._carried_bits()
        is_redrawn = self.interleaver.is_redrawn
        seed = derived_seed(self.seed, f"frames {frames.stream}")
        failed = wrong_bits = np.empty(0, np.int64)
        for batch, fades in self._batches(seed, range(frames.first, frames.first + frames.count)):
            run = (seed, batch.start, len(batch), frames.errors - len(failed))
            failures = self.code.parts.kernel.failures(parts, carried, is_redrawn, fades, self.receiver, run)
            failed = np.append(failed, failures.numbers)[: frames.errors]
            wrong_bits = np.append(wrong_bits, failures.wrong_bits)[: frames.errors]
            if len(failed) == frames.errors:
                return Outcome(int(failed[-1]) + 1 - frames.first, failed, wrong_bits)
        return Outcome(frames.count, failed, wrong_bits)

    def _batches(self, seed: int, frames: range) -> Iterator[tuple[range, _core.FadeSampler]]:
        """The frames for each call of the kernel, and their fades."""
        if (slow := self.channel.slow) is not None:
            yield frames, slow_fades(slow, self.x.dim, self.symbols).kernel
            return
        sampler = fade_sampler(self.channel, self.x.dim)
        step = sampler.frames_at_once(self.symbols)
        for first in range(frames.start, frames.stop, step):
            batch = range(first, min(first + step, frames.stop))
            yield batch, sampler.for_frames(seed, batch, self.symbols)

    def _carried_bits(self) -> Integers:
        """The codeword bit in each bit of a label (rows) of each point of a frame (columns). -1 pads the last point."""
        label_bits = int(self.x.bits)
        carried = np.full(self.symbols * label_bits, -1)
        carried[: self.code.n] = self.code.parts.checks.sent[self.interleaver.permutation]
        by_label_bit = carried.reshape(-1, label_bits).T
        if self.x.bit_order is not None:
            by_label_bit = by_label_bit[np.argsort(self.x.bit_order)]
        return np.ascontiguousarray(by_label_bit, np.int64)

    def _unit(self, n0: float) -> float:
        """The length in which a squared distance is minus log2 of a likelihood, or more if float32 would overflow."""
        reach = math.hypot(*(float(np.abs(factor.points).max()) for factor in self.x.factors))
        noise_unit = math.sqrt(n0 * math.log(2))
        if (slow := self.channel.slow) is not None:
            # The points take on the scale that was taken out of the fades.
            return max(noise_unit / slow_fades(slow, self.x.dim, self.symbols).scale, reach / _LARGEST_COORDINATE)
        faded_reach = reach * max(self.channel.rms_gains(self.x.dim).max(), 1e-20)
        return max(noise_unit, faded_reach / _LARGEST_COORDINATE)


def _parts(x: Constellation) -> list[Constellation]:
    """The parts that can be demapped apart from one another."""
    return [part for part, _ in independent_parts(assemble(x.factors, x.rotation))]


def _point_lists(part: Constellation, unit: float) -> _PointLists:
    factors: list[Floats] = []
    for points, labels in part.factors:
        assert labels is not None
        factors.append((points[np.argsort(labels)] - points.mean(axis=0)) / unit)
    cut = len(factors) - 1
    while cut and math.prod(map(len, factors[cut:])) < _INNER_SIZE:
        cut -= 1
    outer = cartesian(factors[:cut]) if cut else np.zeros((1, 0))
    inner = cartesian(factors[cut:])
    rotation = np.eye(part.dim) if part.rotation is None else part.rotation.T
    outer_dim = outer.shape[1]
    probabilities = None
    if part.factors.is_shaped:
        by_factor = [factor.chances[np.argsort(np.asarray(factor.labels))] for factor in part.factors]
        probabilities = np.concatenate([joint([np.ones(1), *by_factor[:cut]]), joint(by_factor[cut:])])
    return _PointLists(
        np.ascontiguousarray(outer @ rotation[:outer_dim], np.float32),
        np.ascontiguousarray(inner @ rotation[outer_dim:], np.float32),
        probabilities,
    )
