"""Labels beside their points, clear of each other. Lengths are in typographic points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base.checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MERGED = 7.0  # Markers nearer than this cannot be told apart.
_MAX_LINES = 4  # A note with more labels than this lists their patterns, which keeps it short.
_MAX_PATTERNS = 8  # With more lines even then, it gives one label and a count.
_MAX_CLUSTERED = 4096  # Clustering takes memory for every pair of points, so more are grouped by a grid.
_LETTER_WIDTH = 0.64  # In font sizes: a digit of Matplotlib's default font.
_LINE_HEIGHT = 1.2  # In font sizes: Matplotlib's usual line spacing.
_GAPS = np.array([1.0, 7, 14, 22, 32, 44])  # Between points and their note, in the order that they are tried.
# The directions tried at each gap: above, below, right and left, and then the diagonals.
_SIDES = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [0.8, 0.8], [-0.8, 0.8], [0.8, -0.8], [-0.8, -0.8]])


def patterns(labels: list[str]) -> list[str]:
    """The same bit labels in fewer words, with an x for a bit that takes both values."""
    words = set(labels)
    for bit in reversed(range(len(labels[0]))):
        for word in sorted(words):
            head = word[:bit]
            tail = word[bit + 1 :]
            if {head + "0" + tail, head + "1" + tail} <= words:
                words = words - {head + "0" + tail, head + "1" + tail} | {head + "x" + tail}
    return sorted(words)


def _note(count: int, labels: list[str] | None, are_bits: bool) -> str:
    if labels is None:
        return f"{count} points" if count > 1 else ""
    lines = patterns(labels) if are_bits and count > _MAX_LINES else labels
    return "\n".join(lines if len(lines) <= _MAX_PATTERNS else [labels[0], f"and {count - 1} more"])


def _clusters(spots: Floats) -> list[np.ndarray]:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(spots) > _MAX_CLUSTERED:
        groups = np.unique(np.round(spots / _MERGED), axis=0, return_inverse=True)[1].ravel()
    else:
        groups = fcluster(linkage(spots, "average"), _MERGED, "distance").astype(np.intp)
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def _radius(spots: Floats) -> float:
    """Of a circle that holds the markers of a cluster, and its ring if it has one."""
    farthest = np.hypot(*(spots - spots.mean(axis=0)).T).max()
    ring = 1 if len(spots) > 1 else 0
    return float(3 + farthest + ring)


def draw_notes(ax: Axes, shown: Floats, labels: list[str] | None, *, are_bits: bool) -> None:
    """Each note takes the nearest place that is free. One that is not next to its points gets a line to them."""
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    spots = ax.transData.transform(shown) * (72 / ax.figure.dpi)
    font_size = 8 if len(shown) <= 16 else 6
    clusters = _clusters(spots)
    centres = np.array([spots[members].mean(axis=0) for members in clusters])
    radii = np.array([_radius(spots[members]) for members in clusters])
    # The boxes of all that is drawn: first the points, then each note as it is placed.
    boxes = len(clusters)
    box_centres = np.zeros((2 * boxes, 2))
    box_half_sides = np.zeros((2 * boxes, 2))
    box_centres[:boxes] = centres
    box_half_sides[:boxes] = radii[:, None]
    for index in np.argsort(np.hypot(*(centres - centres.mean(axis=0)).T)):
        members = clusters[index]
        if not (note := _note(len(members), labels and [labels[member] for member in members], are_bits)):
            continue
        lines = note.split("\n")
        half_sides = font_size / 2 * np.array([max(map(len, lines)) * _LETTER_WIDTH + 0.3, len(lines) * _LINE_HEIGHT])
        offsets = (_SIDES * (radii[index] + _GAPS[:, None, None]) + np.sign(_SIDES) * half_sides).reshape(-1, 2)
        places = centres[index] + offsets
        overlaps = half_sides + box_half_sides[:boxes] - np.abs(places[:, None] - box_centres[:boxes])
        best = int(np.maximum(overlaps, 0).prod(axis=2).sum(axis=1).argmin())
        box_centres[boxes] = places[best]
        box_half_sides[boxes] = half_sides
        boxes += 1
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "#0072b2", "shrinkA": 0, "shrinkB": radii[index]}
        ax.annotate(
            note,
            shown[members].mean(axis=0),
            offsets[best],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font_size,
            arrowprops=line if best >= len(_SIDES) // 2 else None,
            bbox={"pad": 0, "facecolor": "none", "edgecolor": "none"},
        ).set_in_layout(False)
    if merged := [index for index, members in enumerate(clusters) if len(members) > 1]:
        middles = np.array([shown[clusters[index]].mean(axis=0) for index in merged])
        ax.scatter(
            middles[:, 0],
            middles[:, 1],
            (2 * radii[merged]) ** 2,
            facecolors="none",
            edgecolors="#d55e00",
            linewidths=0.7,
        )
