"""The joint laws of the fades that one point meets on a slow channel, where they are not independent.

Each can be tilted: its density is multiplied by exp(-sum(h^2 * squares)), which favours the fades that confuse two
points. Uniform numbers come in rows, with a column for each draw, and the last row picks the place in the word.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._base.checks import Floats, Integers
from .fading import Fading, erased_tilt, tilted_powers
from .word_laws import Complexes, GaussianFades, polar_gaussians


@dataclass(frozen=True, eq=False)
class SharedFades:
    """Fewer independent fades than a point has groups. Its place in the word decides which groups share one."""

    law: Fading
    patterns: Integers
    """Each equally likely row has the fade that each group meets, and names them all."""

    @property
    def count(self) -> int:
        return int(self.patterns[0, -1]) + 1

    @property
    def uniforms_per_draw(self) -> int:
        return self.count * self.law.uniforms_per_fade + 1

    def dealt(self, powers: Floats, uniforms: Floats) -> Floats:
        """From fades by draws to groups by draws, in the patterns that one row of uniform numbers picks."""
        return self._by_group(powers, picked(np.ones((len(self.patterns), 1)), uniforms))

    def powers(self, uniforms: Floats) -> Floats:
        """|h|^2, groups by draws."""
        return self.dealt(tilted_powers(self.law, uniforms[:-1], np.zeros(1)), uniforms[-1])

    def tilted_powers(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `powers`, under the tilt of `squares`, which are groups by draws too."""
        u = (self.patterns[:, None, :] == np.arange(self.count)[:, None]) @ squares  # Patterns by fades by draws.
        pattern = picked(erased_tilt(self.law, u).prod(axis=1), uniforms[-1])
        return self._by_group(tilted_powers(self.law, uniforms[:-1], _of_pattern(u, pattern)), pattern)

    def _by_group(self, powers: Floats, pattern: Integers) -> Floats:
        return np.take_along_axis(powers, self.patterns.T[:, pattern], axis=0)


@dataclass(frozen=True, eq=False)
class CorrelatedFades:
    """Under each pattern, the magnitudes of `mean + root @ w`, for independent complex Gaussians w of variance 1."""

    law: Fading
    """That of one group alone."""
    means: Complexes
    """Patterns by groups."""
    roots: Complexes
    """Patterns by groups by Gaussians. Each is lower triangular, so a fade depends only on the Gaussians so far."""
    probabilities: Floats

    @classmethod
    def among(cls, fades: GaussianFades, patterns: Integers, probabilities: Floats, law: Fading) -> CorrelatedFades:
        """Each row of `patterns` has the one of the `fades` that each group meets."""
        modes = fades.modes[patterns]
        roots = triangular_factors(modes.swapaxes(1, 2)).swapaxes(1, 2)
        return cls(law, modes @ fades.mean, roots, probabilities)

    @property
    def uniforms_per_draw(self) -> int:
        return int(self.roots.shape[2]) + self._phases + (len(self.roots) > 1)

    @property
    def _phases(self) -> int:
        """Without a line of sight only their differences count, so the first is left at zero."""
        return int(self.roots.shape[2]) - (not self.means.any())

    def gaussians(self, uniforms: Floats) -> Complexes:
        """The w, by draws. The magnitudes matter most, and take the first rows, which are the most even."""
        count = self.roots.shape[2]
        phases = np.zeros((count, uniforms.shape[1]))
        phases[count - self._phases :] = uniforms[count : count + self._phases]
        return polar_gaussians(uniforms[:count], phases)

    def patterns(self, uniforms: Floats) -> Integers:
        """Those that one row of uniform numbers picks."""
        return picked(self.probabilities[:, None], uniforms)

    def powers(self, uniforms: Floats) -> Floats:
        """|h|^2, groups by draws."""
        gaussians = self.gaussians(uniforms)
        if len(self.roots) == 1:
            return squared(self.means[0, :, None] + self.roots[0] @ gaussians)
        powers = np.empty((self.means.shape[1], uniforms.shape[1]))
        patterns = self.patterns(uniforms[-1])
        for pattern, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            draws = np.flatnonzero(patterns == pattern)
            powers[:, draws] = squared(mean[:, None] + root @ gaussians[:, draws])
        return powers

    def tilted_powers(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `powers`, under the tilt of `squares`, which are groups by draws too.

        To tilt a fade by u is to observe it as zero in noise of variance 1 / u, so this is Potter's square-root form of
        Kalman's update, for one group after another.
        """
        means = self.means[..., None].repeat(squares.shape[1], axis=-1)
        roots = self.roots[..., None].repeat(squares.shape[1], axis=-1)
        log_terms = np.log(self.probabilities)[:, None]
        for group, u in enumerate(squares):
            row = roots[:, group]
            shrinking = 1 + u * squared(row).sum(axis=1)
            covariances = np.einsum("pgkn,pkn->pgn", roots, row.conj())
            log_terms = log_terms - np.log(shrinking) - u / shrinking * squared(means[:, group])
            means -= covariances * (means[:, group] * (u / shrinking))[:, None]
            roots -= covariances[:, :, None] * (row * (u / (shrinking + np.sqrt(shrinking)))[:, None])[:, None]
        pattern = picked(np.exp(log_terms - log_terms.max(axis=0)), uniforms[-1])
        scatter = np.einsum("gkn,kn->gn", _of_pattern(roots, pattern), self.gaussians(uniforms))
        return squared(_of_pattern(means, pattern) + scatter)


PointLaw: TypeAlias = SharedFades | CorrelatedFades


def squared(values: Complexes) -> Floats:
    """Their magnitudes squared."""
    return np.asarray(values.real**2 + values.imag**2)


def triangular_factors(matrices: Complexes) -> Complexes:
    """The R of each one's QR decomposition."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def picked(weights: Floats, uniforms: Floats) -> Integers:
    """For each uniform number, a row of `weights` in proportion to them. They have one column, or one for each."""
    ends = weights.cumsum(axis=0)
    return np.asarray((ends[:-1] <= uniforms * ends[-1]).sum(axis=0))


def _of_pattern(values: np.ndarray, pattern: Integers) -> np.ndarray:
    """Patterns are the first axis, and draws the last."""
    return values[0] if len(values) == 1 else np.moveaxis(values[pattern, ..., np.arange(len(pattern))], 0, -1)
