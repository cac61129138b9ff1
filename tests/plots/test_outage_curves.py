"""The outage curves that are drawn, beside closed forms for one Rayleigh fade."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import rotacon as rc
from plots.test_saved_pictures import drawn, legend_of, title_of  # noqa: F401

ONE_FADE = rc.SlowFading(1)
HALF_A_BIT_DB = 0.187  # The SNR at which BPSK carries half a bit on AWGN, and so QPSK one bit.


def one_fade_outage(snr_db, needed_db):
    return 1 - np.exp(-(10 ** ((needed_db - snr_db) / 10)))


def names_in(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_curves_are_those_of_the_points_and_of_a_gaussian_input_at_one_rate_per_dimension():
    rivals = {"_$QPSK$": rc.qam(4), "BPSK": rc.pam(2)}
    ax = rc.plot.outage(rivals, 1, channel=ONE_FADE, rng=0, ax=Figure().add_subplot())
    assert (names_in(ax), ax.get_yscale()) == (["_$QPSK$", "BPSK", "Gaussian input"], "log")
    for line, needed_db in zip(ax.lines, [HALF_A_BIT_DB, HALF_A_BIT_DB, 0], strict=True):
        snr_db, outages = line.get_data()
        np.testing.assert_allclose(outages, one_fade_outage(snr_db, needed_db), rtol=0.025)
        assert outages[-1] < 1e-4 < 0.7 < outages[0]


def test_a_measured_curve_ends_with_its_rows_and_marks_where_they_are_few():
    channel = rc.Measured(10 ** (-np.arange(40.0)[:, None] / 20), normalize=False)
    ax = rc.plot.outage(rc.qam(4), 1, snr_db=[50, 19.5, 37.5], channel=channel, rng=0, ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [20 / 40, 2 / 40, np.nan], rtol=1e-3)
    assert names_in(ax)[-1] == "under 10 of the 40 rows"


@pytest.mark.parametrize(
    ("x", "arguments", "cause"),
    [
        ({}, {"rate": 1, "channel": ONE_FADE}, "at least one constellation"),
        (rc.qam(4), {"channel": ONE_FADE}, "rate must be given"),
        (rc.qam(4), {"rate": 1}, "channel must be given"),
        (rc.qam(4), {"rate": 2, "channel": ONE_FADE}, "below log2 M = 2"),
        (rc.qam(4), {"rate": 1, "channel": rc.Rayleigh()}, "needs a slow channel"),
        (rc.qam(4), {"rate": 1, "channel": ONE_FADE, "snr_db": []}, "at least one SNR"),
    ],
)
def test_a_bad_request_names_its_cause(x, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rc.plot.outage(x, **arguments, ax=Figure().add_subplot())


def test_a_slow_links_limit_is_its_outage_curve(drawn):  # noqa: F811
    """At a rate of one bit a point, Eb/N0 is the SNR."""
    figure, _ = drawn("simulate qam4 --code 5g-nr:50/100 --channel rayleigh:slow=1 --ebn0 5,15 --seed 1 --plot f.png")
    (limit,) = [line for line in figure.axes[0].lines if len(line.get_xdata()) > 20]
    levels, outages = limit.get_data()
    np.testing.assert_allclose(outages, one_fade_outage(levels, HALF_A_BIT_DB), rtol=0.025)
    assert levels[0] < 5 < 15 < levels[-1]
    assert [text for text in legend_of(figure) if "limit" in text] == [legend_of(figure)[-1]]
    assert "outage probability of BICM capacity" in legend_of(figure)[-1]


def test_a_design_brings_its_rate_channel_and_metric_and_its_curve_meets_its_outage():
    design = rc.best_angle(rc.qam(4), rate=1.5, outage=0.01, metric="cm", channel=rc.SlowFading(2), rng=0)
    ax = rc.plot.outage({"best": design, "QPSK": rc.qam(4)}, rng=0, ax=Figure().add_subplot())
    assert names_in(ax) == ["best, CM capacity", "QPSK, BICM capacity", "Gaussian input", "designed for 0.01"]
    crossings_db = [np.interp(2, -np.log10(line.get_ydata()), line.get_xdata()) for line in ax.lines[:3]]
    assert crossings_db == pytest.approx([15.48, 23.21, 14.69], abs=0.2)


@pytest.mark.parametrize(
    ("rates", "names"),
    [
        ("1.5", ["design", "qam4"]),
        ("1,1.5", ["design at 1 bit", "qam4 at 1 bit", "design at 1.5 bit", "qam4 at 1.5 bit"]),
    ],
)
def test_the_picture_of_a_design_for_an_outage_has_outage_curves(drawn, rates, names):  # noqa: F811
    figure, _ = drawn(f"design qam4 --rate {rates} --outage 0.01 --channel rayleigh:slow=2 --seed 1 --plot d.png")
    assert names_in(figure.axes[-1])[: len(names)] == names
    assert figure.axes[-1].get_ylabel() == "Outage probability"
    assert "at an outage of 0.01 on slow Rayleigh fading" in title_of(figure)
