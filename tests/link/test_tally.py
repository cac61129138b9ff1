import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from rotacon._link.link import Outcome
from rotacon._link.tally import Stop, Tally
from rotacon._link.threshold_search import Target, threshold_by


def drawn(rng, chance, stop):
    failed = np.cumsum(rng.geometric(min(max(chance, 1e-15), 1), stop.errors), dtype=float) - 1
    failed = failed[failed < stop.max_frames].astype(int)
    bursts = np.ceil(rng.lognormal(3, 1.2, len(failed))).astype(int)
    return Tally().extended(Outcome(stop.max_frames, failed, bursts), stop)


@pytest.mark.parametrize(
    ("chance", "stop"),
    [
        (0.01, Stop(100, 10**6)),
        (0.01, Stop(4, 10**6)),
        (0.01, Stop(100, 150)),
        (0.3, Stop(10, 30)),
        (0.995, Stop(100, 10**6)),
    ],
)
def test_rates_are_unbiased_and_their_error_bars_hold(chance, stop):
    rng, mean_burst = np.random.default_rng(0), np.exp(3 + 1.2**2 / 2) + 0.5
    tallies = [drawn(rng, chance, stop) for _ in range(3000)]
    for true, estimates in (
        (chance, [tally.fer(stop) for tally in tallies]),
        (chance * mean_burst / 10**4, [tally.ber(stop, 10**4) for tally in tallies]),
    ):
        value, stderr = np.transpose(estimates)
        assert abs(value.mean() - true) < 4 * value.std() / np.sqrt(len(value))
        assert np.mean(np.abs(value - true) < 1.96 * stderr) > 0.92


def test_many_errors_have_the_binomial_error_and_none_still_have_one():
    assert Tally(10**6, 10**4, 10**4, 10**4).fer(Stop(10**9, 10**6)) == pytest.approx((0.01, 0.995e-4), rel=0.02)
    assert Tally(1000).fer(Stop(100, 1000)) == pytest.approx((0, 1.96 / 1004), rel=1e-3)


@pytest.mark.parametrize("fer", [0.001, 0.1, 0.9])
@pytest.mark.parametrize(
    "curve",
    [lambda db: ndtr((7.3 - db) / 0.04), lambda db: ndtr((-4 - db) / 1.5), lambda db: 1 / (1 + 10 ** ((db - 12) / 5))],
    ids=["steep", "gentle", "diversity 2"],
)
def test_a_threshold_is_within_its_error_of_a_known_curves(curve, fer):
    rng, levels = np.random.default_rng(0), np.linspace(-15, 40, 200_001)
    true = np.interp(-ndtri(fer), -ndtri(np.clip(curve(levels), 1e-12, 1 - 1e-12)), levels)
    thresholds = [
        threshold_by(lambda db, stop, _: drawn(rng, curve(db), stop), Target(fer, 100, 10**7), 0, None)
        for _ in range(100)
    ]
    misses = np.array([(snr_db - true) / snr_db.stderr for snr_db in thresholds])
    assert (np.mean(np.abs(misses) < 1.96) >= 0.88, np.abs(misses).max() < 5, misses.std() > 0.6) == (True,) * 3
