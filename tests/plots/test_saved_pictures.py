"""What the pictures of the commands say, read from the figures that they save."""

import json

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.stats import binomtest

from rotacon._plots.error_curves import _bar_ends

LINK = "simulate qam16 dvb-t2:qam16 --code 5g-nr:100/200 --errors 30 --seed 1 --plot fer.png --json"


@pytest.fixture
def drawn(run, monkeypatch):
    """Runs a command, and gives its figure and what it printed."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, *a, **k: (figures.append(figure), save(figure, *a, **k)))
    return lambda line: (run(line)[1], figures[-1])[::-1]


def title_of(figure):
    return " ".join(figure.get_suptitle().split())


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def bar_ends(ax):
    bars = [each for each in ax.collections if isinstance(each, LineCollection)]
    return np.concatenate([segment[:, 1] for each in bars for segment in each.get_segments()])


@pytest.mark.parametrize(("noise", "keyword"), [("", "snr_db"), ("--ebn0 3,6", "ebn0_db")])
def test_each_threshold_is_marked_where_a_falling_fit_meets_the_target(drawn, noise, keyword):
    figure, output = drawn(f"{LINK} --fer 0.5,0.1 {noise}")
    (ax,) = figure.axes
    thresholds = [(row[keyword], row["fer"]) for row in json.loads(output) if row["kind"] == "threshold"]
    stars = [tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == "*"]
    assert sorted(stars) == sorted(thresholds)
    fits = [line.get_xydata() for line in ax.lines if len(line.get_xydata()) > 20]
    assert len(fits) == 4
    assert all(np.all(np.diff(fit[:, 0]) > 0) and np.all(np.diff(fit[:, 1]) <= 0) for fit in fits)
    for level, fer in thresholds:
        assert min(abs(np.interp(level, *fit.T) / fer - 1) for fit in fits) < 0.01
    assert sorted(line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == ":") == [0.1, 0.5]
    assert "target: 0.5, 0.1" in legend_of(figure)
    assert 0 < bar_ends(ax).min() < bar_ends(ax).max() <= 1


def test_the_probes_of_a_failed_search_are_shown_unjoined(drawn):
    figure, _ = drawn(
        "simulate qam4 --code 5g-nr:40/80 --channel rayleigh:erasure=0.5 --fer 0.01 --seed 1 --plot f.png"
    )
    assert "no threshold for 0.01" in legend_of(figure)[0]
    assert [line.get_linestyle() for line in figure.axes[0].lines if line.get_marker() == "o"] == ["None"]


def test_triangles_are_explained_only_where_there_are_some_and_no_bar_passes_one(drawn):
    figure, _ = drawn(f"{LINK} --snr 6,7,30 --max-frames 200")
    assert any(text.startswith("no failure seen") for text in legend_of(figure))
    assert bar_ends(figure.axes[0]).max() <= 1
    assert not any("no failure" in text for text in legend_of(drawn(f"{LINK} --snr 7,8")[0]))


@pytest.mark.parametrize(("failed", "frames"), [(1, 1000), (30, 31), (30, 30), (50, 100)])
def test_the_bars_are_wilsons_intervals(failed, frames):
    expected = binomtest(failed, frames).proportion_ci(method="wilson")
    assert _bar_ends(failed / frames, frames) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("line", "bit"),
    [
        ("simulate qam4 --code 5g-nr:40/80 --errors 5 --ebn0 1,2", "information"),
        ("design qam4 --ebn0 1,2", "coded"),
        ("evaluate qam4 --ebn0 1,2", "coded"),
        ("sweep qam4 --ebn0 1,2", "coded"),
        ("scan qam4 --ebn0 1:8:1", "coded"),
    ],
)
def test_a_picture_names_its_channel_in_words_and_says_which_bit_eb_is_for(drawn, line, bit):
    figure, _ = drawn(f"{line} --channel awgn:1,0.5 --seed 1 --plot picture.png")
    assert title_of(figure).endswith("on AWGN with gains 1, 0.5")
    assert f"per {bit} bit" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--snr 10", "qam16 with its rotation optimised for cutoff rate on Rayleigh fading"),
        ("--snr 10 --dim 4 --optimize levels", "its levels and rotation optimised, in 4 dimensions"),
        ("--rate 3 --optimize probabilities --family boltzmann --channel awgn", "on AWGN 3 bit per point at an SNR of"),
    ],
)
def test_a_designs_picture_says_what_was_sought_and_for_what(drawn, options, words):
    assert words in title_of(drawn(f"design qam16 {options} --seed 1 --plot design.png")[0])
