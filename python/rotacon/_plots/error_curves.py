"""Frame error rates against the SNR."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .drawing import NOISE_LABELS, curve_style, draw_curves, panels, set_title, write_picture


def write_error_curves(
    path: Path,
    rows: list[dict[str, Any]],
    limits: Mapping[str, Mapping[str, float] | None],
    keyword: str,
    title: str,
    is_iterative: bool,
) -> None:
    """An upright line is a constellation's capacity limit. A triangle is the bound where no error was seen."""
    figure, (ax,) = panels(1)
    curves, metric, least = {}, "CM" if is_iterative else "BICM", 0.1
    carried = _rates_in_words(rows)
    for index, (name, limit) in enumerate(limits.items()):
        own = sorted((row[keyword], row["fer"], row["fer_stderr"]) for row in rows if row["name"] == name)
        level, fer, stderr = np.reshape(own, (-1, 3)).T
        seen, style = fer > 0, curve_style(index)
        notes = [carried.get(name), limit and f"{metric} limit {limit[keyword]:.2f} dB"]
        said = "; ".join(note for note in notes if note)
        curves[f"{name} ({said})" if said else name] = level[seen], fer[seen], stderr[seen]
        ax.plot(level[~seen], 1.96 * stderr[~seen], "v", color=style["color"])
        least = min([least, *fer[seen], *1.96 * stderr[~seen]])
        if limit is not None:
            ax.axvline(limit[keyword], color=style["color"], linestyle=style["linestyle"], linewidth=0.8)
    ax.set(yscale="log", ylim=(least / 2, 1.5), xlabel=NOISE_LABELS[keyword], ylabel="Frame error rate")
    draw_curves(ax, curves)
    set_title(ax, title)
    write_picture(path, figure)


def _rates_in_words(rows: list[dict[str, Any]]) -> dict[str, str]:
    """By name, unless all carry the same without a matcher."""
    words = {row["name"]: f"{row['rate']:.4g} bit" + ", ideal matcher" * bool(row["matcher"]) for row in rows}
    return words if len(set(words.values())) > 1 or any(row["matcher"] for row in rows) else {}
