"""Frame error rates against the SNR."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._link.receiver import Receiver
from .._link.tally import Z_95
from .drawing import NOISE_LABELS, curve_style, draw_curves, panels, set_title, write_picture


def write_error_curves(
    path: Path,
    rows: list[dict[str, Any]],
    limits: Mapping[str, Mapping[str, float] | None],
    keyword: str,
    title: str,
    receiver: Receiver,
) -> None:
    """An upright line is a constellation's capacity limit. A triangle is the 95% bound where no error was seen."""
    figure, (ax,) = panels(1)
    curves = {}
    lowest_fer = 0.1
    information_rates = _information_rates_in_words(rows)
    for index, (name, limit) in enumerate(limits.items()):
        points = sorted((row[keyword], row["fer"], row["fer_stderr"]) for row in rows if row["name"] == name)
        level, fer, stderr = np.reshape(points, (-1, 3)).T
        has_errors = fer > 0
        bounds = Z_95 * stderr[~has_errors]
        lowest_fer = min([lowest_fer, *fer[has_errors], *bounds])
        style = curve_style(index)
        ax.plot(level[~has_errors], bounds, "v", color=style["color"])
        notes = [information_rates[name]] if name in information_rates else []
        if limit is not None:
            ax.axvline(limit[keyword], color=style["color"], linestyle=style["linestyle"], linewidth=0.8)
            notes.append(f"{receiver.limiting_metric.symbol} limit {limit[keyword]:.2f} dB")
        label = f"{name} ({'; '.join(notes)})" if notes else name
        curves[label] = level[has_errors], fer[has_errors], stderr[has_errors]
    ax.set(yscale="log", ylim=(lowest_fer / 2, 1.5), xlabel=NOISE_LABELS[keyword], ylabel="Frame error rate")
    draw_curves(ax, curves)
    set_title(ax, title)
    write_picture(path, figure)


def _information_rates_in_words(rows: list[dict[str, Any]]) -> dict[str, str]:
    """By name. Empty if all links carry the same and none has a matcher, since there is then nothing to tell."""
    words = {}
    for row in rows:
        matcher = ", ideal matcher" if row["matcher"] else ""
        words[row["name"]] = f"{row['rate']:.4g} bit{matcher}"
    do_rates_differ = len(set(words.values())) > 1
    return words if do_rates_differ or any(row["matcher"] for row in rows) else {}
