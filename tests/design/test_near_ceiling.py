"""Near the ceiling, no search loses to one that it contains."""

import numpy as np
import pytest
from scipy.integrate import quad

import oracle
import rotacon as rc
from rotacon._measures.metrics import metric_named
from rotacon._measures.objectives.space import Space


def test_free_points_need_no_more_snr_than_a_rotated_hypercube():
    # `best_angle` of `qam(4, dim=4)` needs 15.255 dB, and `optimize_rotation` 15.235.
    seen = []
    design = rc.optimize_points(16, dim=4, rate=3.99, metric="cm", effort=0.3, rng=1, progress=seen.append)
    assert design.snr_db < 15.245
    assert seen == sorted(seen)


def test_free_points_at_a_given_snr_match_the_best_angle():
    settings = {"snr_db": 31, "metric": "bicm", "rng": 1}
    rotated = rc.best_angle(rc.qam(16), **settings)
    design = rc.optimize_points(16, effort=0.2, **settings)
    assert design.rate > rotated.rate - 3 * np.hypot(design.stderr, rotated.stderr)


@pytest.mark.parametrize("rotate", ["family", "full"])
def test_levels_match_the_best_angle_of_the_uniform_grid(rotate):
    design = rc.optimize_levels(64, rotate=rotate, snr_db=46, rng=1)
    grid = oracle.unit_noise_points(rc.qam(64), 46)
    least = min(oracle.pair_sum(grid @ rc.rotation(2, t).T, 1) for t in np.linspace(0, np.pi / 4, 800))
    assert oracle.pair_sum(oracle.unit_noise_points(design.constellation, 46), 1) <= least


def test_points_with_given_probabilities_match_their_best_angle():
    weights = np.exp(-0.02 * (rc.qam(16).points ** 2).sum(axis=1))
    x = rc.qam(16).with_probabilities(weights / weights.sum())
    design = rc.optimize_points(x, snr_db=40, effort=0.1, rng=1)
    np.testing.assert_allclose(design.constellation.probabilities, x.probabilities)
    assert design.rate >= rc.best_angle(x, snr_db=40).rate - 1e-12


@pytest.mark.parametrize("metric", ["cutoff", "bicm"])
def test_rivals_that_break_a_constraint_do_not_win(metric):
    design = rc.optimize_points(16, rate=3.99, metric=metric, symmetry="orthant", max_papr_db=1, effort=0.1, rng=1)
    points = design.constellation.points[np.argsort(design.constellation.labels)]
    assert (points**2).sum(axis=1).max() <= 10**0.1 * design.constellation.energy * (1 + 1e-12)
    np.testing.assert_array_equal(points[np.arange(16) ^ 8], points * [-1, 1])


@pytest.mark.parametrize("snr_db", [10, 14])
def test_samples_that_favour_errors_give_the_rare_loss_of_two_points(snr_db):
    mean = 2 * 10 ** (snr_db / 10)  # Of the LLR, whose variance is twice that.

    def loss_density(llr):
        return np.logaddexp(0, -llr) / np.log(2) * np.exp(-((llr - mean) ** 2) / (4 * mean)) / np.sqrt(4 * np.pi * mean)

    points = np.array([[1.0], [-1.0]])
    objective = metric_named("cm").point_objective(Space(2, 1), rc.AWGN(), snr_db, 1).focused_on(points, 2)
    expected = quad(loss_density, -60, 60, epsabs=0)[0]
    assert objective.on_samples(2**12).shortfalls(points[None])[0] == pytest.approx(expected, rel=0.02)
