"""A constellation, a code, a channel and a receiver, put together for the kernel."""

from __future__ import annotations

import math
import reprlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Integers, choice, derived_seed, reals
from .._base.noise import Noise, decibels
from .._codes.code import Code, checked_schedule
from .._measures.receiver.kernels import MAX_IN_A_TREE, require_listable
from .._measures.receiver.samples import fade_table
from .._model.channels import Channel, Fading, checked_channel, gains_of, kernel_channel
from .._model.constellation import Constellation, Points, as_constellation, assemble, independent_parts, require_bits
from .._model.structure import cartesian, joint

INTERLEAVERS = ("random", "none", "5g-nr")
_INNER_SIZE = 1024
_LARGEST = 1e14  # Of a faded coordinate, in units of the noise. Its square must fit float32.


class Frames(NamedTuple):
    """A run of the frames of one stream, which ends early at so many `errors`."""

    n0: float
    stream: int
    first: int
    count: int  # type: ignore[assignment]
    errors: int


class Outcome(NamedTuple):
    frames: int
    """How many were run, from the first."""
    failed: Integers
    """The numbers of those that failed."""
    wrong_bits: Integers


class Payload(NamedTuple):
    """What Eb/N0 is counted by: the information in a point."""

    energy: float
    bits: float
    dim: int


@dataclass(frozen=True, eq=False)
class Link:
    x: Constellation
    code: Code
    channel: Channel
    iterations: int
    schedule: str
    order: Integers
    """The word's bits in the order that they fill labels."""
    is_iterative: bool
    seed: int

    @staticmethod
    def checked(
        x: Points,
        code: Code,
        channel: Channel | None,
        iterations: int,
        schedule: str,
        interleaver: str | ArrayLike,
        iterative: bool,
        seed: int,
    ) -> Link:
        x = as_constellation(x)
        require_bits(x, "a coded link")
        if not x.energy:
            raise ValueError("x must have some energy, got points that are all zero")
        if not isinstance(iterative, bool | np.bool_):
            raise TypeError(f"iterative must be True or False, got {reprlib.repr(iterative)}")
        for part in _parts(x):
            require_listable(part, MAX_IN_A_TREE)
        order, iterations = _order(interleaver, code.n, int(x.bits), seed), checked_schedule(iterations, schedule)[0]
        link = Link(x, code, checked_channel(channel, x.dim), iterations, schedule, order, bool(iterative), seed)
        if link.payload.bits <= 0:
            parity = (1 - code.rate) * x.bits
            raise ValueError(
                f"x must have an entropy above the {parity:.4g} parity bits of a point, got {x.entropy:.4g}"
            )
        if x.factors.is_shaped and len(np.unique(code.parts[0].sent)) < code.n:
            raise ValueError("a code that repeats bits cannot be shaped: a matcher could not choose each point freely")
        return link

    @property
    def payload(self) -> Payload:
        """With an ideal distribution matcher, what the points' entropy lacks of log2 M is lost to the message."""
        return Payload(self.x.energy, self.x.bits * self.code.rate - (self.x.bits - self.x.entropy), self.x.dim)

    @property
    def matcher(self) -> str | None:
        return "ideal" if self.x.factors.is_shaped else None

    def n0(self, noise: Noise) -> float:
        return float(noise.flat_n0(self.payload)[0])

    def levels(self, noise: Noise) -> dict[str, float]:
        """All three noise keywords."""
        found = {keyword: decibels(self.payload, keyword, self.n0(noise)) for keyword in ("snr_db", "ebn0_db")}
        return found | {"n0": self.n0(noise), noise.keyword: float(noise.value)}

    @property
    def seconds(self) -> float:
        """For a frame of half the iterations on one core, by the cost model."""
        demapping = self.code.n / self.x.bits * sum(part.size * (part.dim + 8) * 6e-11 for part in _parts(self.x))
        each = len(self.code.parts[0].members) * 4e-10 + demapping * self.is_iterative
        return 2e-6 + demapping + min(self.iterations, 50) / 2 * each

    def run(self, frames: Frames) -> Outcome:
        x, (checks, kernel), channel = self.x, self.code.parts, self.channel
        carried = np.full(-(-self.code.n // int(x.bits)) * int(x.bits), -1)
        carried[: self.code.n] = checks.sent[self.order]
        by_bit = carried.reshape(-1, int(x.bits)).T
        fade = fade_table(channel) if isinstance(channel, Fading) and channel.law()[0] != "rayleigh" else None
        found = kernel.failures(
            [_lists(part, self._unit(frames.n0)) for part in _parts(x)],
            np.ascontiguousarray(by_bit if x.bit_order is None else by_bit[np.argsort(x.bit_order)], np.int64),
            (kernel_channel(channel, x.dim), fade),
            (checked_schedule(self.iterations, self.schedule), self.is_iterative),
            (derived_seed(self.seed, f"frames {frames.stream}"), frames.first, frames.count, frames.errors),
        )
        failed, wrong_bits = found.reshape(-1, 2)[: frames.errors].T.astype(np.int64)
        return Outcome(
            int(failed[-1]) + 1 - frames.first if len(failed) == frames.errors else frames.count, failed, wrong_bits
        )

    def _unit(self, n0: float) -> float:
        """In which the kernel's squared distances are bits."""
        reach = math.hypot(*(float(np.abs(factor.points).max()) for factor in self.x.factors))
        return max(math.sqrt(n0 * math.log(2)), reach * max(gains_of(self.channel, self.x.dim).max(), 1e-20) / _LARGEST)


def _parts(x: Constellation) -> list[Constellation]:
    return [part for part, _ in independent_parts(assemble(x.factors, x.rotation))]


def _lists(part: Constellation, unit: float) -> tuple[np.ndarray, np.ndarray, Floats | None]:
    """Two lists in label order, whose sums are the points, and their chances. A product then takes little memory."""
    factors: list[Floats] = []
    for points, labels in part.factors:
        assert labels is not None
        factors.append((points[np.argsort(labels)] - points.mean(axis=0)) / unit)
    cut = len(factors) - 1
    while cut and math.prod(map(len, factors[cut:])) < _INNER_SIZE:
        cut -= 1
    outer, inner = cartesian(factors[:cut]) if cut else np.zeros((1, 0)), cartesian(factors[cut:])
    turn = np.eye(part.dim) if part.rotation is None else part.rotation.T
    outer, inner = outer @ turn[: outer.shape[1]], inner @ turn[outer.shape[1] :]
    each = [factor.chances[np.argsort(np.asarray(factor.labels))] for factor in part.factors]
    chances = np.concatenate([joint([np.ones(1), *each[:cut]]), joint(each[cut:])]) if part.factors.is_shaped else None
    return np.ascontiguousarray(outer, np.float32), np.ascontiguousarray(inner, np.float32), chances


def _order(interleaver: str | ArrayLike, n: int, bits: int, seed: int) -> Integers:
    if not isinstance(interleaver, str | None):
        return _permutation(interleaver, n)
    if choice("interleaver", interleaver, INTERLEAVERS) == "random":
        return np.random.default_rng(derived_seed(seed, "interleaver")).permutation(n)
    if interleaver == "5g-nr" and n % bits:
        raise ValueError(f"the interleaver '5g-nr' needs n to be a multiple of the {bits} bits in a point, got {n}")
    return np.arange(n).reshape(bits if interleaver == "5g-nr" else 1, -1).T.ravel()


def _permutation(given: ArrayLike, n: int) -> Integers:
    order, rule = reals("interleaver", given), f"interleaver must be a permutation of 0 to {n - 1}"
    if order.shape != (n,):
        raise ValueError(f"{rule}, got shape {order.shape}")
    if (wrong := order[(order < 0) | (order >= n) | (order % 1 != 0)]).size:
        raise ValueError(f"{rule}, got {wrong[0]:g} in it")
    if (counts := np.bincount(order.astype(np.int64))).max() > 1:
        raise ValueError(f"{rule}, got {counts.argmax()} in it {counts.max()} times")
    return order.astype(np.int64)
