"""Families of rotations Q(t) = exp(t A): Karpuk and Hollanti's, extended to every dimension, and any other."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_ARRAY_SIZE, MAX_DIM, Floats, integer, read_only, reals, skew
from .channels import Channel

_ROUNDING = 1e-15  # A few roundings of an entry. Matrices this close may be taken as equal even in an exact sum.


def generator(n: int) -> Floats:
    """Builds the skew matrix A_n of the built-in family of rotations, Q(t) = exp(t A_n).

    For a power of two it is Karpuk and Hollanti's: A_n = B_n / sqrt(n - 1), where B_1 = [0] and
    B_2m = [[B_m, H_m], [-H_m, B_m]] with Sylvester's Hadamard matrix H_m. For any other n where n - 1 is a prime
    that is 3 mod 4, it is Paley's conference matrix over sqrt(n - 1). Otherwise it has a diagonal block for each
    binary digit 1 of n, the largest first. A_n^2 = -I for every even n; an odd n leaves its last axis alone.

    Parameters
    ----------
    n : int
        The number of real dimensions, from 1 to 4096.

    Returns
    -------
    ndarray of shape (n, n)
        A_n, as a new array.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is out of range.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014.

    R. E. A. C. Paley, "On Orthogonal Matrices", Journal of Mathematics and Physics, 1933.

    Examples
    --------
    >>> from rotacon import generator
    >>> generator(2).tolist()
    [[0.0, 1.0], [-1.0, 0.0]]
    """
    return _generator(integer("n", n, 1, MAX_DIM)).copy()


def rotation(n: int, t: ArrayLike) -> Floats:
    """Builds the rotation Q_n(t) = exp(t A_n) of the built-in family, where A_n is `generator(n)`.

    For an even n this is cos(t) I + sin(t) A_n. An odd n leaves its last axis alone.

    Parameters
    ----------
    n : int
        The number of real dimensions, from 1 to 4096.
    t : float or array_like
        The angle or angles, in radians.

    Returns
    -------
    ndarray of shape `t.shape + (n, n)`
        Orthogonal matrices with determinant 1. `Constellation.rotate` takes one of them.

    Raises
    ------
    TypeError
        If `n` is not an integer.
    ValueError
        If `n` is out of range, if an angle is not finite, or if the matrices would pass 1 GiB.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014.

    Examples
    --------
    >>> import math
    >>> from rotacon import rotation
    >>> rotation(2, math.pi / 6).round(3).tolist()
    [[0.866, 0.5], [-0.5, 0.866]]
    """
    family = builtin_family(integer("n", n, 1, MAX_DIM))
    angles = reals("t", t)
    if angles.size * n * n > MAX_ARRAY_SIZE:
        raise ValueError(f"t is too large: {angles.size} matrices of {n} x {n} would pass 1 GiB")
    return family.at(angles)


def proper(matrix: Floats) -> Floats:
    """An orthogonal matrix with determinant +1: its last row is flipped if need be, which changes no rate."""
    flipped = np.array(matrix, np.float64, order="C")
    flipped[-1] *= np.sign(np.linalg.det(matrix))
    return flipped


def is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, math.isqrt(number) + 1))


def _sylvester(n: int) -> Floats:
    """A_n for a power of two."""
    signs = np.zeros((1, 1))
    hadamard = np.ones((1, 1))
    while len(signs) < n:
        signs = np.block([[signs, hadamard], [-hadamard, signs]])
        hadamard = np.block([[hadamard, hadamard], [hadamard, -hadamard]])
    return signs / math.sqrt(max(n - 1, 1))


def _paley(prime: int) -> Floats:
    """A_n for n = `prime` + 1, from the quadratic character. It is skew because `prime` is 3 mod 4."""
    residues = np.arange(prime)
    character = np.full(prime, -1.0)
    character[residues**2 % prime] = 1
    character[0] = 0
    signs = np.zeros((prime + 1, prime + 1))
    signs[0, 1:] = 1
    signs[1:, 0] = -1
    signs[1:, 1:] = character[(residues[None, :] - residues[:, None]) % prime]
    return signs / math.sqrt(prime)


def block_diagonal(blocks: list[Floats]) -> Floats:
    # SciPy has this, but importing scipy.linalg takes longer than a typical design.
    ends = np.cumsum([len(block) for block in blocks])
    matrix = np.zeros((ends[-1], ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        matrix[end - len(block) : end, end - len(block) : end] = block
    return matrix


@lru_cache(maxsize=32)
def _generator(n: int) -> Floats:
    if n.bit_count() > 1 and n % 4 == 0 and is_prime(n - 1):
        return read_only(_paley(n - 1))
    sizes = [1 << digit for digit in reversed(range(n.bit_length())) if n >> digit & 1]
    return read_only(block_diagonal([_sylvester(size) for size in sizes]))


class Family:
    """The rotations exp(t A) of one skew matrix."""

    def __init__(self, matrix: Floats) -> None:
        self.generator = matrix
        self.dim = len(matrix)
        self.is_builtin = np.array_equal(matrix, _generator(self.dim))

    @cached_property
    def is_circular(self) -> bool:
        """Whether A^2 = -I, so that Q(t) = cos(t) I + sin(t) A."""
        if self.is_builtin:
            return self.dim % 2 == 0
        return bool(np.abs(self.generator @ self.generator + np.eye(self.dim)).max() < _ROUNDING)

    @property
    def is_periodic(self) -> bool:
        """Whether Q(t + pi) is Q(t) with axes flipped, which no measure notices."""
        return self.is_builtin or self.is_circular

    def period(self, channel: Channel) -> float | None:
        """The angle after which every rate on this channel repeats, if there is one."""
        if not self.is_periodic:
            return None
        # In the plane a quarter turn only swaps the axes.
        return math.pi / 2 if self.dim == 2 and len(set(channel.axis_kinds(2))) == 1 else math.pi

    def span(self, channel: Channel) -> float:
        """Searches cover the angles in [0, span)."""
        return self.period(channel) or math.pi

    @cached_property
    def speed(self) -> float:
        """How far a unit vector can move for each unit of t: the spectral norm of A."""
        return 1.0 if self.is_periodic else float(np.linalg.norm(self.generator, 2))

    def at(self, t: float | Floats) -> Floats:
        """Q(t), of shape `t.shape + (n, n)`."""
        angles = np.asarray(t)[..., None, None]
        if not self.is_periodic:
            from scipy.linalg import expm

            return np.ascontiguousarray(expm(angles * self.generator), np.float64)
        # The projection on the axes that turn: all but the last of an odd dimension.
        turning = np.diag(self.generator.any(axis=0).astype(float))
        return np.asarray(np.eye(self.dim) - turning + np.cos(angles) * turning + np.sin(angles) * self.generator)

    def contains(self, matrix: Floats | None) -> bool:
        """Whether a circular family holds `matrix`, to rounding. `None` stands for the identity."""
        if matrix is None:
            return True
        sine = matrix[0] @ self.generator[0]
        return bool(np.abs(matrix - matrix[0, 0] * np.eye(self.dim) - sine * self.generator).max() < _ROUNDING)


@lru_cache(maxsize=32)
def builtin_family(dim: int) -> Family:
    return Family(_generator(dim))


def checked_family(generator: ArrayLike | None, dim: int) -> Family:
    return builtin_family(dim) if generator is None else Family(skew("generator", generator, dim))
