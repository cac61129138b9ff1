import numpy as np
import pytest
from scipy.linalg import block_diag

import oracle
import rotacon as rc
from rotacon._measures.cutoff import sampling


def misses(x, exact, seeds, **keywords):
    value, stderr = np.array([rc.estimate_cutoff_rate(x, rng=seed, **keywords) for seed in range(seeds)]).T
    return np.abs(value - exact) / stderr


def test_the_interval_covers_the_exact_rate_in_16_dimensions():
    found = misses(rc.qam(4, 16).rotate(rc.rotation(16, 1.3181)), 14.291226875505219, 100, ebn0_db=6)
    assert 0.88 <= np.mean(found < 1.96) <= 0.99


@pytest.mark.parametrize(("dim", "ebn0_db"), [(32, 2), (32, 8), (64, 5)])
def test_rare_differences_of_block_rotations_are_found(dim, ebn0_db):
    q, block = rc.rotation(4, 0.85), rc.qam(4, 4).points
    exact = dim / 4 * oracle.cutoff_rate(block @ q.T, oracle.n0_at(block, ebn0_db))
    assert misses(rc.qam(4, dim).rotate(block_diag(*[q] * (dim // 4))), exact, 4, ebn0_db=ebn0_db).max() < 3.5


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_mixed_products_with_sampled_factors_and_repeats_are_unbiased(channel):
    x = rc.product(rc.psk(16), rc.nuqam([3, 3, 7], 1), rc.pam(3)).rotate(oracle.random_rotation(4))
    assert misses(x, oracle.cutoff_rate(x.points, 0.3, channel), 3, n0=0.3, channel=channel).max() < 4


def test_128_dimensions_are_within_reach():
    exact = 128 * oracle.cutoff_rate(np.array([[-1.0], [1.0]]), 10**-0.4)
    value, stderr = rc.estimate_cutoff_rate(rc.qam(4, 128), ebn0_db=4, rng=1)
    assert abs(value - exact) < 4 * stderr <= 0.04


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(sampling, "_MAX_COORDINATE_STEPS", 1e8)
    with pytest.warns(RuntimeWarning, match="could not reach tol=1e-09"):
        assert rc.estimate_cutoff_rate(rc.qam(4, 16).rotate(rc.rotation(16, 1)), n0=1, tol=1e-9, rng=0).stderr > 1e-9


def test_a_list_that_is_no_product_is_summed_exactly():
    points = rc.psk(7).points
    assert rc.estimate_cutoff_rate(points, n0=1) == (pytest.approx(oracle.cutoff_rate(points, 1)), 0)
