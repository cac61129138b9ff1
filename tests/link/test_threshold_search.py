"""The search on curves whose thresholds are known, with counts drawn straight from their laws."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import gammainc, ndtr

from rotacon._link.tally import Tally
from rotacon._link.threshold_search import Target, threshold_by
from rotacon._link.threshold_stairs import threshold_on_stairs
from rotacon._link.threshold_steps import SHALLOW, STAIRS, WATERFALL


def steep(snr_db):
    return ndtr((7.3 - snr_db) / 0.04)


def diversity(order):
    return lambda snr_db: 1 / (1 + 10 ** ((snr_db - 12) * order / 10))


def on_a_floor(floor, curve):
    return lambda snr_db: floor + (1 - floor) * curve(snr_db)


def slow_fading(order):
    return lambda snr_db: gammainc(order, order * 10 ** ((4 - snr_db) / 10))


def searched(curve, target, seed, steps=WATERFALL, search=threshold_by, forecast=None, spent=None):
    rng = np.random.default_rng(seed)

    def probe(snr_db, stop, _):
        ends = np.cumsum(rng.geometric(np.clip(curve(snr_db), 1e-15, 1), stop.errors), dtype=float)
        tally = Tally(int(min(ends[-1], stop.max_frames)), int((ends <= stop.max_frames).sum()))
        if spent is not None:
            spent.append(tally.frames)
        return tally

    return search(probe, target, 0, None, steps, forecast)


def assert_error_bars_hold(curve, target, steps=WATERFALL):
    true = brentq(lambda snr_db: curve(snr_db) - target.fer, -15, 60)
    thresholds = [searched(curve, target, seed, steps).snr_db for seed in range(100)]
    misses = np.array([(snr_db - true) / snr_db.stderr for snr_db in thresholds])
    assert np.mean(np.abs(misses) < 1.96) >= 0.88
    assert np.abs(misses).max() < 4.5
    assert misses.std() > 0.5, "the bars are over twice as wide as they need to be"


@pytest.mark.parametrize("fer", [0.001, 0.1, 0.9])
@pytest.mark.parametrize(
    "curve", [steep, lambda snr_db: ndtr((-4 - snr_db) / 1.5), diversity(2)], ids=["steep", "gentle", "diversity 2"]
)
def test_a_threshold_is_within_its_error_of_a_known_curves(curve, fer):
    assert_error_bars_hold(curve, Target(fer, 100, 10**7))


@pytest.mark.parametrize("errors", [None, 100, 8])
@pytest.mark.parametrize(
    "curve",
    [on_a_floor(0.005, diversity(4)), on_a_floor(0.008, diversity(4)), on_a_floor(0.008, steep)],
    ids=["half", "0.8", "a sharp knee"],
)
def test_near_a_floor_the_error_holds_the_slope_and_no_seed_wanders_off(curve, errors):
    assert_error_bars_hold(curve, Target(0.01, errors, 10**6))


@pytest.mark.parametrize("seed", range(20))
def test_a_floor_just_above_the_target_is_refused_with_its_level(seed):
    with pytest.raises(ValueError, match=r"(it is|stays about) 0\.01[123]?$"):
        searched(on_a_floor(0.011, diversity(4)), Target(0.01, None, 10**6), seed)


def test_the_fit_passes_through_its_probes_and_the_threshold():
    snr_db, fit = searched(diversity(2), Target(0.01, 400, 10**6), 0)
    levels, rates = fit.curve(2001)
    np.testing.assert_allclose(rates[[0, 1000, 2000]], [fit.low.fer, fit.middle.fer, fit.high.fer])
    assert np.interp(snr_db, levels, rates) == pytest.approx(0.01, rel=1e-5)


@pytest.mark.parametrize("curve", [slow_fading(1), on_a_floor(0.005, slow_fading(3))], ids=["1", "3 on a floor"])
def test_the_steps_for_slow_fading_keep_the_error_bars_at_any_diversity(curve):
    assert_error_bars_hold(curve, Target(0.01, None, 10**6), SHALLOW)


def test_a_shallow_curve_takes_few_more_frames_than_its_error_needs_and_says_so_early():
    # At a decade in 10 dB, 0.05 dB is 1.15% of the rate, which one count reaches with 7500 errors.
    spent, forecasts = [], []
    for seed in range(20):
        said = []
        crossing = searched(slow_fading(1), Target(0.01, None, 10**6), seed, SHALLOW, forecast=said.append, spent=spent)
        assert 0.035 < crossing.snr_db.stderr < 0.07
        forecasts.append(said[1])
    assert sum(spent) / 20 < 3 * 7500 / 0.01
    assert 0.5 < sum(forecasts) / sum(spent) < 2


@pytest.mark.parametrize(("fer", "widest_db"), [(0.015, 0.25), (0.01, 7)], ids=["on a stair's edge", "on its tread"])
def test_on_stairs_the_error_spans_all_snrs_that_have_the_target_rate(fer, widest_db):
    edges_db = np.array([25, 21, *np.linspace(5, 18, 98)])
    truths = [21] if fer == 0.015 else [21.2, 24.8]
    for seed in range(20):
        target = Target(fer, None, 10**6)
        snr_db, _ = searched(
            lambda level: ndtr((edges_db - level) / 0.1).mean(), target, seed, STAIRS, threshold_on_stairs
        )
        assert all(abs(snr_db - truth) <= 1.96 * snr_db.stderr + 1e-9 for truth in truths)
        assert 2 * 1.96 * snr_db.stderr < widest_db
