from collections.abc import Callable, Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Indices: TypeAlias = NDArray[np.uint32]
_Progress: TypeAlias = Callable[[float], object] | None
_Request: TypeAlias = tuple[str, float, bool, _Floats | None]
_Samples: TypeAlias = tuple[_Integers, _Floats, _Floats]

__all__ = [
    "Channel",
    "Code",
    "Differences",
    "Exponential",
    "__version__",
    "anneal_labels",
    "confusion_partners",
    "confusion_totals",
    "distinct_differences",
    "draw",
    "energy",
    "get_threads",
    "list_gradient",
    "list_losses",
    "llr",
    "pair_gradient",
    "set_simd_level",
    "set_threads",
    "signed_permutations",
    "simd_levels",
    "swap_labels",
    "swap_own_threads",
    "tree_llr",
    "tree_losses",
]
__version__: str

@final
class Channel:
    def __new__(cls, law: str, parameter: float, block: int, erasure: float, powers: Sequence[float]) -> Channel: ...

@final
class Code:
    def __new__(cls, starts: _Indices, members: _Indices, bits: int, sent: _Indices) -> Code: ...
    def message(self) -> _Indices: ...
    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]: ...
    def decode(self, ratios: _Floats, request: tuple[int, bool], out: _Floats) -> None: ...
    def failures(
        self,
        parts: Sequence[tuple[NDArray[np.float32], NDArray[np.float32], _Floats | None]],
        carried: _Integers,
        fading: tuple[Channel, _Floats | None],
        receiver: tuple[tuple[int, bool], bool],
        frames: tuple[int, int, int, int],
    ) -> NDArray[np.uint64]: ...

@final
class Differences:
    @property
    def reach(self) -> float: ...
    @staticmethod
    def of_points(points: _Floats, weights: _Floats | None = None) -> Differences: ...
    @staticmethod
    def of_tables(tables: Sequence[tuple[_Floats, _Floats]], group: _Integers) -> Differences: ...
    def sum(self, matrix: _Floats | None, channel: Channel, c: float, progress: _Progress) -> float: ...
    def grid(
        self,
        matrix: _Floats | None,
        channel: Channel,
        c: _Floats,
        progress: _Progress,
        turns: _Floats | None = None,
        angles: _Floats | None = None,
        slack: float = 0.0,
        single: bool = False,
    ) -> _Floats: ...
    def gradient(
        self, matrix: _Floats, channel: Channel, c: float, by_tables: bool
    ) -> tuple[float, _Floats, _Floats]: ...
    def minima(self, matrix: _Floats | None) -> list[float]: ...
    def length_weights(self, bins: int) -> _Floats: ...
    def sample(
        self, matrix: _Floats, channel: Channel, c: float, particles: int, seeds: Sequence[int], guide: _Floats
    ) -> tuple[_Floats, _Floats]: ...
    def probe(self, matrix: _Floats, powers: _Floats, shortest: float, width: int, seed: int) -> _Floats: ...

@final
class Exponential:
    def __new__(cls, angles: _Floats, dim: int) -> Exponential: ...
    def times(self, matrix: _Floats) -> _Floats: ...
    def pull_back(self, torque: _Floats) -> _Floats: ...

def distinct_differences(
    points: _Floats, limit: int, only_if_repeated: bool, progress: _Progress
) -> tuple[float, _Floats] | None: ...
def energy(points: _Floats) -> float: ...
def signed_permutations(source: _Floats, target: _Floats) -> _Integers: ...
def draw(
    digits: NDArray[np.uint32],
    shifts: NDArray[np.uint32],
    size: int,
    channel: Channel,
    gains: _Floats,
    noise: _Floats,
    fade: _Floats | None,
) -> tuple[_Integers, _Floats, _Floats]: ...
def list_losses(request: _Request, points: _Floats, samples: _Samples, weighing: str) -> _Floats: ...
def list_gradient(request: _Request, points: _Floats, sets: int, samples: _Samples, weights: _Floats) -> _Floats: ...
def pair_gradient(
    points: _Floats, sets: int, count: int, channel: Channel, weights: _Floats | None = None
) -> _Floats: ...
def anneal_labels(
    weights: NDArray[np.float32], starts: NDArray[np.uint32], temperatures: _Floats, seed: int
) -> NDArray[np.uint32]: ...
def swap_labels(
    points: _Floats, samples: _Samples, weights: _Floats, request: _Request, starts: NDArray[np.uint32], passes: int
) -> _Floats: ...
def tree_losses(
    request: _Request, factors: Sequence[_Floats], matrix: _Floats, samples: _Samples, progress: _Progress
) -> _Floats: ...
def tree_llr(
    factors: Sequence[_Floats],
    matrix: _Floats,
    vectors: _Floats,
    fades: _Floats,
    max_log: bool,
    costs: _Floats | None,
    progress: _Progress,
) -> _Floats: ...
def llr(
    points: _Floats,
    received: _Floats,
    fades: _Floats,
    n0: _Floats,
    max_log: bool,
    known: tuple[_Floats | None, _Floats | None],
    progress: _Progress,
) -> _Floats: ...
def confusion_totals(
    points: _Floats, channel: Channel, c: float, roots: _Floats | None, progress: _Progress
) -> _Floats: ...
def confusion_partners(
    points: _Floats, channel: Channel, c: float, roots: _Floats | None, firsts: _Integers, depths: _Floats
) -> _Integers: ...
def get_threads() -> int: ...
def set_threads(count: int) -> None: ...
def swap_own_threads(count: int | None) -> int | None: ...
def simd_levels() -> list[str]: ...
def set_simd_level(name: str) -> None: ...
