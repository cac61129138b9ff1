import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import rotacon as rc
from rotacon._measures.metrics import METRICS
from rotacon._measures.objectives.grid import IntegratedCapacityOfPoints
from rotacon._measures.objectives.points import CutoffOfPoints
from rotacon._measures.objectives.space import Space


def slopes(function, at, step):
    steps = step * np.eye(at.size).reshape(-1, *at.shape)
    return np.reshape([function(at + each) - function(at - each) for each in steps], at.shape) / (2 * step)


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("space", [Space(7, 4), Space(48, 4, True), Space(7, 4, peak=1.2)], ids=str)
def test_the_cutoff_gradient_is_that_of_the_plain_sum_through_the_constraints(channel, space):
    raw = np.random.default_rng(0).standard_normal((space.count, 4))

    def log_loss(raw):
        return np.log(np.log2(1 + oracle.pair_sum(space.expanded(space.projected(raw)), 0.2, channel)))

    projected = space.projected(raw)
    evaluation = CutoffOfPoints(space, channel, 10.0).evaluate(projected)
    assert evaluation.value == pytest.approx(log_loss(raw), abs=1e-12)
    np.testing.assert_allclose(
        space.pulled_back(raw, projected, evaluation.gradient), slopes(log_loss, raw, 1e-5), atol=1e-8
    )


@pytest.mark.parametrize("snr_db", [-3.0, 12.0])
@pytest.mark.parametrize(
    ("space", "gains"), [(Space(7, 2), [1.2, -0.4]), (Space(16, 2, True), [1.0, 1.0]), (Space(5, 1), [1.0])], ids=str
)
def test_the_loss_in_a_plane_is_what_cm_capacity_lacks_and_has_its_slope(space, gains, snr_db):
    variables = space.projected(np.random.default_rng(2).standard_normal((space.count, space.dim)))

    def lacking(moved):
        found = rc.cm_capacity(space.expanded(moved), n0=2 / 10 ** (snr_db / 10), channel=rc.AWGN(gains), tol=1e-8)
        return np.log2(space.size) - found.value

    evaluation = IntegratedCapacityOfPoints(space, np.array(gains), snr_db).evaluate(variables)
    assert np.exp(evaluation.value) == pytest.approx(lacking(variables), abs=1e-4)
    np.testing.assert_allclose(
        evaluation.gradient * np.exp(evaluation.value), slopes(lacking, variables, 1e-4), atol=2e-3
    )


@pytest.mark.parametrize("dim", [3, 4])
def test_the_loss_beyond_a_plane_adds_up_over_a_turned_product_and_has_its_slope(dim):
    axis, turn = np.array([[-1.3], [0.1], [1.1]]), np.linalg.qr(np.random.default_rng(3).standard_normal((dim, dim)))[0]
    points, space = rc.product(*[rc.Constellation(axis)] * dim).points @ turn, Space(3**dim, dim)

    def lacking(stretch):
        return dim * (np.log2(3) - rc.cm_capacity(stretch * axis, n0=2 / 10**0.7, channel=rc.AWGN(), tol=1e-8).value)

    evaluation = IntegratedCapacityOfPoints(space, np.ones(dim), 7.0).evaluate(points)
    assert np.exp(evaluation.value) == pytest.approx(lacking(1), abs=2e-3)
    assert np.exp(evaluation.value) * np.vdot(evaluation.gradient, points) == pytest.approx(
        (lacking(1.001) - lacking(0.999)) / 0.002, rel=2e-3
    )


@pytest.mark.parametrize("metric", ["cm", "bicm"])
@pytest.mark.parametrize("channel", [rc.AWGN(), rc.Rician(2, erasure=0.1)], ids=repr)
@pytest.mark.parametrize("space", [Space(8, 2), Space(16, 2, True)], ids=str)
def test_a_capacity_gradient_is_the_slope_of_the_loss(metric, channel, space):
    variables = space.projected(np.random.default_rng(1).standard_normal((space.count, 2)))
    objective = METRICS[metric].point_objective(space, channel, 8.0, 0).on_samples(2**17)
    expected = slopes(lambda moved: objective.shortfalls(space.expanded(moved)[None])[0], variables, 0.01)
    direction = objective.on_samples(space.count * 2**15).directions(variables[None], 8.0)[0]
    evaluation = objective.evaluate(variables)
    for gradient in (direction * np.sqrt(10**0.8 / 2), evaluation.gradient * np.exp(evaluation.value)):
        np.testing.assert_allclose(gradient, expected, atol=0.01 * np.abs(expected).max())


@given(oracle.seeds, st.integers(1, 4), st.integers(1, 9), st.booleans(), st.sampled_from([0, 0.01, 1, 3, 40]))
def test_a_projection_meets_the_constraints_and_then_stays(seed, dim, count, is_mirrored, peak_db):
    space = Space((count + 1) << dim * is_mirrored, dim, is_mirrored, 10 ** (peak_db / 10))
    variables = space.projected(np.random.default_rng(seed).standard_cauchy((count + 1, dim)))
    powers = (space.expanded(variables) ** 2).sum(axis=1) / dim
    assert powers.mean() == pytest.approx(1, abs=1e-12)
    assert powers.max() <= space.peak * (1 + 1e-12)
    np.testing.assert_allclose(space.projected(variables), variables, atol=1e-9)


def test_fixed_gains_are_scaled_to_a_mean_square_of_one():
    assert rc.AWGN([10, 10]).at_unit_gain(2) == (rc.AWGN([1, 1]), pytest.approx(20))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_search_at_a_very_high_snr_finds_a_triangle_on_a_small_grid(dim, monkeypatch):
    levels, exactly = [], IntegratedCapacityOfPoints._with_gradients
    monkeypatch.setattr(
        IntegratedCapacityOfPoints, "_with_gradients", lambda *given: levels.append(given[-1]) or exactly(*given)
    )
    points = rc.optimize_points(3, dim=dim, snr_db=90, metric="cm", channel=rc.AWGN(), effort=0.2, rng=0).base.points
    sides = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    np.testing.assert_allclose(sides, sides.mean(), rtol=0.01)
    assert max(levels) < 15
