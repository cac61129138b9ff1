"""On a measured channel an outage counts rows."""

import numpy as np
import pytest
from scipy.optimize import brentq

import rotacon as rc
import slow_oracle

ROTATED = rc.qam(4).rotate(rc.rotation(2, 0.448))


def rows(count, columns, seed=0):
    """Complex Gaussians whose columns differ in power."""
    return np.random.default_rng(seed).normal(size=(count, columns, 2)) @ [1, 1j] * np.linspace(0.4, 1.6, columns)


def failing(channel, snr_db, metric="bicm", part=ROTATED):
    capacities = slow_oracle.word_capacities(part, 2 // part.dim, metric, channel, channel.amplitudes, snr_db)
    return int((capacities < 1.5).sum())


@pytest.mark.parametrize("metric", ["cm", "bicm"])
@pytest.mark.parametrize(
    ("count", "columns", "outage"), [(100, 1, 0.29), (200, 2, 0.05), (3000, 3, 0.01), (90, 40, 0.5)]
)
def test_the_outage_snr_is_the_least_at_which_no_more_rows_fail(count, columns, outage, metric):
    channel = rc.Measured(rows(count, columns))
    snr_db = rc.required_snr(ROTATED, 1.5, outage=outage, metric=metric, channel=channel, rng=0)
    margin = 4 * snr_db.stderr + 0.003
    assert snr_db.stderr <= 0.005
    assert (
        failing(channel, snr_db + margin, metric) <= round(outage * count) < failing(channel, snr_db - margin, metric)
    )


@pytest.mark.parametrize("block", [1, 2])
def test_the_probability_is_the_share_of_the_rows_that_fail(block):
    channel = rc.Measured(rows(2000, 5), block=block)
    snr_db = np.array([0, 8, 14.5])
    value, stderr = rc.outage(rc.qam(4), 1.5, snr_db=snr_db, channel=channel, rng=0)
    # A count errs by whole rows, so it is held to those that are further than 0.01 dB from failing or from passing.
    fewest, most = (
        np.array([failing(channel, level, part=rc.pam(2)) for level in snr_db + side]) / 2000 for side in (0.01, -0.01)
    )
    assert ((fewest <= value) & (value <= most)).all()
    assert (stderr <= 0.002 * most).all()


def test_the_order_of_columns_that_differ_in_power_matters():
    h = rows(400, 2)
    x = rc.product(rc.pam(4), rc.pam(2))
    first, second = (rc.required_snr(x, 2.2, outage=0.1, channel=rc.Measured(m), rng=0) for m in (h, h[:, ::-1]))
    assert first > second + 3  # The axis with two bits has the weak column.


def test_one_row_needs_the_snr_of_its_fixed_gains_and_warns():
    x = rc.qam(4, 4).rotate(rc.algebraic_rotation(4))
    h = np.array([1.5, 0.1, 0.8, 1.0]) * 1e-5
    capacity = slow_oracle.capacity_of(x, "cm", 8)
    expected = brentq(lambda snr_db: capacity([h * 10 ** (snr_db / 20)])[0] - 3, 100, 115, xtol=1e-3)
    with pytest.warns(RuntimeWarning, match="rests on only 0 of the 1 measured rows") as caught:
        snr_db = rc.required_snr(x, 3, outage=0.01, metric="cm", channel=rc.Measured(h, normalize=False), rng=0)
    assert snr_db == pytest.approx(expected, abs=4 * snr_db.stderr + 0.01)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "call",
    [
        lambda **settings: rc.gain_db(ROTATED, rc.qam(4), rate=1.5, outage=0.045, **settings),
        lambda **settings: rc.best_angle(rc.qam(4), rate=1.5, outage=0.045, **settings),
        lambda **settings: rc.outage(ROTATED, 1.5, snr_db=[5, 18], **settings),
    ],
    ids=["gain_db", "best_angle", "outage"],
)
def test_an_outage_on_under_ten_rows_warns_once_at_the_caller(call):
    with pytest.warns(RuntimeWarning, match=r"rests on only \d of the 200 measured rows") as caught:
        call(channel=rc.Measured(rows(200, 2)), rng=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_rows_of_zeros_always_fail():
    h = rows(200, 2)
    h[:30] = 0
    h[30:40, 0] = 0
    settings = {"channel": rc.Measured(h), "rng": 0}
    assert rc.outage(ROTATED, 1.5, snr_db=90, **settings) == (0.15, 0)
    assert rc.outage(rc.qam(4), 1.5, snr_db=90, **settings) == (0.2, 0)
    assert np.isfinite(rc.required_snr(ROTATED, 1.5, outage=0.15, **settings))
    with pytest.raises(ValueError, match="out of reach"):
        rc.required_snr(ROTATED, 1.5, outage=0.149, **settings)
