import numpy as np
import pytest
from scipy.linalg import block_diag

import oracle
import rotacon as rc
from rotacon._measures.cutoff import probes, sampling
from rotacon._measures.cutoff.short import short_differences
from rotacon._model.structure import table_of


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
    monkeypatch.setattr(sampling, "_MAX_SECONDS", 0.1)
    with pytest.warns(RuntimeWarning, match="could not reach tol=1e-09"):
        assert rc.estimate_cutoff_rate(rc.qam(4, 16).rotate(rc.rotation(16, 1)), n0=1, tol=1e-9, rng=0).stderr > 1e-9


def test_a_list_that_is_no_product_is_summed_exactly():
    points = rc.psk(7).points
    assert rc.estimate_cutoff_rate(points, n0=1) == (pytest.approx(oracle.cutoff_rate(points, 1)), 0)


@pytest.mark.parametrize("exact_seconds", [0, 0.5])
@pytest.mark.parametrize(("levels", "dim", "t", "n0"), [(4, 8, 1.2, 0.025), (16, 4, 0.7, 0.02125)])
def test_error_bars_hold_where_rare_differences_carry_the_sum(monkeypatch, exact_seconds, levels, dim, t, n0):
    monkeypatch.setattr(sampling, "_EXACT_SECONDS", exact_seconds)
    q = rc.rotation(dim, t)
    found = misses(rc.pam(levels, dim).rotate(q), oracle.grid_cutoff_rate(levels, q, n0), 10, n0=n0)
    assert (np.mean(found < 1.96) >= 0.8, found.max() < 3.5) == (True, True)


@pytest.mark.parametrize(("levels", "ebn0_db"), [(16, 30), (16, 35)])
def test_interleaved_blocks_are_found(levels, ebn0_db):
    q = rc.algebraic_rotation(4)
    x = oracle.interleaved_blocks(levels**2, 16, q)
    exact = 4 * oracle.grid_cutoff_rate(levels, q, x.energy / x.bits / 10 ** (ebn0_db / 10))
    assert misses(x, exact, 1, ebn0_db=ebn0_db).max() < 2
    assert rc.cutoff_rate(x, ebn0_db=ebn0_db) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_probes_are_unbiased_for_mixed_factors_on_every_channel(monkeypatch, channel):
    monkeypatch.setattr(sampling, "_EXACT_SECONDS", 0)
    monkeypatch.setattr(probes, "_SHORT_NUMBERS", 100)
    x = rc.product(rc.psk(16), rc.nuqam([3, 3, 7], 1), rc.pam(3)).rotate(oracle.random_rotation(4))
    assert misses(x, oracle.cutoff_rate(x.points, 0.05, channel), 2, n0=0.05, channel=channel).max() < 4


def test_the_short_differences_are_all_those_within_their_length():
    x = rc.product(rc.psk(5), rc.nuqam([2.5, 7], 1))
    short, limit = short_differences([table_of(factor.points) for factor in x.factors], 300)
    squares = ((x.points[:, None] - x.points) ** 2).sum(axis=2)
    expected = np.exp(-squares[(squares > 0) & (squares <= limit)] / 9).sum() / x.size
    assert 20 < 2 * short.terms <= 100
    assert short.kernel.sum(None, rc.AWGN().pair_term(3).kernel, 1 / 9, None) == pytest.approx(expected)


def test_an_error_bar_that_cannot_be_trusted_warns():
    with pytest.warns(RuntimeWarning, match="error may be too small"):
        rc.estimate_cutoff_rate(rc.qam(16, 34).rotate(oracle.random_rotation(34)), ebn0_db=20, tol=0.1, rng=0)
