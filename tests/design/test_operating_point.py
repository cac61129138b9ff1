from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

import oracle
import rotacon as rc


def least_snr(points, rate, channel=None):
    energy = (points**2).mean() * 2
    return brentq(lambda snr_db: oracle.cutoff_rate(points, energy / 10 ** (snr_db / 10), channel) - rate, -20, 60)


@pytest.mark.parametrize("search", [rc.best_angle, partial(rc.optimize_rotation, rng=0)])
def test_a_rotation_for_a_rate_needs_the_least_snr_of_all(search):
    design = search(rc.qam(16), rate=3)
    needed = [least_snr(rc.qam(16).points @ q.T, 3) for q in rc.rotation(2, np.linspace(0, 0.8, 161))]
    assert design.snr_db == pytest.approx(least_snr(design.constellation.points, 3), abs=1e-8)
    assert min(needed) - 1e-4 < design.snr_db <= min(needed)
    assert (design.rate, design.target_rate, design.stderr, design.snr_stderr) == (3, 3, 0, 0)
    assert design.baseline == pytest.approx(oracle.cutoff_rate(rc.qam(16).points, design.n0))


def test_levels_for_several_rates_give_a_list_with_the_noise_of_each():
    for design, rate in zip(rc.optimize_levels(16, rate=[2, 3]), [2, 3], strict=True):
        assert oracle.cutoff_rate(design.constellation.points, design.n0) == pytest.approx(rate)
        others = [least_snr(rc.nuqam(design.alpha * factor).points, rate) for factor in (0.99, 1.01)]
        assert design.snr_db == pytest.approx(least_snr(design.constellation.points, rate))
        assert design.snr_db < min(others)


def test_a_sampled_design_carries_its_rate_at_its_snr():
    design = rc.best_angle(rc.qam(16), rate=3.2, metric="bicm", rng=1)
    value, stderr = oracle.capacities(design.constellation, design.snr_db, rc.Rayleigh(), 200_000)[1]
    assert value == pytest.approx(3.2, abs=4 * stderr)
    assert 0 < design.snr_stderr <= 0.0025


def test_a_rate_that_only_a_rotation_reaches_under_erasures_is_found():
    channel = rc.Rayleigh(erasure=0.15)
    design = rc.best_angle(rc.qam(4), rate=1.8, channel=channel)
    assert design.snr_db == pytest.approx(least_snr(design.constellation.points, 1.8, channel))
