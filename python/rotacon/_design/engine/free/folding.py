"""Folds a set of points along its mirrors, exact or rough, so that only a part of it is left to label."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._base.checks import Floats, Integers
from ...._measures.objectives.space import squares

_MAX_NORMALS = 48  # Tried for each fold. More would find a rougher mirror, and take longer.
_MATCHED_NORMALS = 6  # The best of those, whose two sides are then matched point by point.
_MAX_PROBES = 128  # The points whose images rank the normals.
_FIRST_MIRRORS = 2  # A square's axes and its diagonals, say, lead to different labels.
_SAME_NORMAL = 0.995  # The cosine from which two normals count as one.
_LEAST_LEFT = 4  # Fewer points have no labels to choose.


class Fold(NamedTuple):
    """Each fold gives a label bit, which tells its two sides apart. A point and its images share the other bits."""

    images: Integers
    """The indices of all points. A column holds a point and its images, and the row's number is their first bits."""
    points: Floats
    """For each column, the mean of its points as they lie when folded."""

    @property
    def grouping(self) -> bytes:
        """The same for folds that put the same points together, in whatever order."""
        first_images = np.empty(self.images.size, np.int64)
        first_images[self.images] = self.images.min(axis=0)
        return first_images.tobytes()

    def summed(self, weights: NDArray[np.float32]) -> NDArray[np.float32]:
        """The weights of pairs of columns, from those of pairs of points. The mean row sums to 1."""
        order = self.images.ravel()
        sums: NDArray[np.float32] = weights[np.ix_(order, order)].reshape(2 * self.images.shape).sum(axis=(0, 2))
        np.fill_diagonal(sums, 0)
        sums *= len(sums) / max(float(sums.sum()), 1e-20)
        return sums

    def unfolded(self, labels: Integers) -> Integers:
        """The labels of all points, from those of the columns."""
        rows, columns = self.images.shape
        whole = np.empty(self.images.size, np.int64)
        whole[self.images] = columns * np.arange(rows)[:, None] + labels
        return whole


class _Mirror(NamedTuple):
    normal: Floats
    sides: Integers
    """Two rows of indices: half of the points, and their images."""
    misfit: float
    """The mean squared distance from a reflected point to the one that stands for its image."""


def folds_of(points: Floats) -> list[Fold]:
    """The set as it is, and folded once, twice and so on, each time along the best mirror of what is left."""
    whole = Fold(np.arange(len(points))[None], points)
    folds = {whole.grouping: whole}
    for mirror in _mirrors(points)[:_FIRST_MIRRORS] if len(points) > _LEAST_LEFT else []:
        fold = _folded(whole, mirror)
        while fold.grouping not in folds:
            folds[fold.grouping] = fold
            if len(fold.points) > _LEAST_LEFT:
                fold = _folded(fold, _mirrors(fold.points)[0])
    return list(folds.values())


def _reflected(points: Floats, normal: Floats) -> Floats:
    return np.asarray(points - 2 * np.outer(points @ normal, normal))


def _folded(fold: Fold, mirror: _Mirror) -> Fold:
    near, far = (fold.points - fold.points.mean(axis=0))[mirror.sides]
    images = np.concatenate([fold.images[:, side] for side in mirror.sides])
    return Fold(images, (near + _reflected(far, mirror.normal)) / 2)


def _mirrors(points: Floats) -> list[_Mirror]:
    """Distinct mirrors through the mean, the best first."""
    from scipy.spatial.distance import cdist

    points = points - points.mean(axis=0)
    probes = points[:: max(len(points) // _MAX_PROBES, 1)]

    def rough_misfit(normal: Floats) -> float:
        """A point on the mirror is its own image, and so must look for a partner elsewhere."""
        order = np.argsort(points @ normal)
        is_near = probes @ normal >= points[order[len(points) // 2]] @ normal
        far = points[order[: len(points) // 2]]
        distances = cdist(_reflected(probes[is_near], normal), far, "sqeuclidean")
        return float(distances.min(axis=1).mean()) if is_near.any() else np.inf

    normals: list[Floats] = []
    for normal in sorted(_likely_normals(points), key=rough_misfit):
        if len(normals) < _MATCHED_NORMALS and all(abs(normal @ other) < _SAME_NORMAL for other in normals):
            normals.append(normal)
    return sorted((_matched(points, normal) for normal in normals), key=lambda mirror: mirror.misfit)


def _likely_normals(points: Floats) -> Floats:
    """The axes, the principal axes, and the chords from the outermost point: its image is as far out."""
    outermost = points[np.argsort(-squares(points).ravel(), kind="stable")[:_MAX_NORMALS]]
    chords = outermost[1:] - outermost[0]
    chords = chords[squares(chords).ravel() > 1e-12]
    principal_axes = np.linalg.eigh(points.T @ points).eigenvectors.T
    return np.concatenate([np.eye(points.shape[1]), principal_axes, chords / np.sqrt(squares(chords))])


def _matched(points: Floats, normal: Floats) -> _Mirror:
    """Pairs the two sides, fits the normal to the pairs, and pairs them again."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    for _ in range(2):
        near, far = np.argsort(points @ normal, kind="stable").reshape(2, -1)
        distances = cdist(_reflected(points[near], normal), points[far], "sqeuclidean")
        rows, partners = linear_sum_assignment(distances)
        mirror = _Mirror(normal, np.array([near, far[partners]]), float(distances[rows, partners].mean()))
        products = points[near].T @ points[far[partners]]
        normal = np.linalg.eigh(products + products.T).eigenvectors[:, 0]
    return mirror
