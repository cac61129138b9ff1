import numpy as np
import pytest
from scipy.linalg import expm

import oracle
import rotacon as rc
from rotacon._design.engine import curvature, descent
from rotacon._measures.case import Case
from rotacon._measures.objectives.rotation import CutoffOfRotation

# x, Eb/N0, the algebraic rotation's rate, the verdict on the family's best, the best rate known
KNOWN = [
    (rc.qam(4, 4), 6, None, "maximum", 3.352135),
    (rc.qam(16, 4), 8, 5.838915, "maximum", 5.848427),
    (rc.qam(16, 4), 12, 7.353703, "saddle", 7.360092),
    (rc.qam(16, 4), 20, 7.994722, "saddle", 7.994725),
    (rc.qam(4, 8), 6, 6.939295, "maximum", 6.962150),
    (rc.qam(4, 8), 10, 7.932765, "saddle", 7.937056),
    (rc.pam(2, 3), 6, None, None, 2.461120),
    (rc.qam(4, 6), 6, None, None, 5.141639),
]


@pytest.mark.parametrize(("x", "ebn0_db", "algebraic", "verdict", "best"), KNOWN)
def test_known_optima_are_reached_from_ten_seeds(x, ebn0_db, algebraic, verdict, best):
    if algebraic:
        rate = rc.cutoff_rate(x.rotate(rc.algebraic_rotation(x.dim)), ebn0_db=ebn0_db)
        assert rate == pytest.approx(algebraic, abs=1e-6)
    if verdict:
        assert rc.certify(x, rc.best_angle(x, ebn0_db=ebn0_db).matrix, ebn0_db=ebn0_db).kind == verdict
    for seed in range(10):
        design = rc.optimize_rotation(x, ebn0_db=ebn0_db, rng=seed)
        oracle.assert_rotation(design.matrix)
        assert design.converged
        assert design.rate >= best - 1e-6
    assert design.rate == pytest.approx(oracle.cutoff_rate(design.constellation.points, design.n0), abs=1e-12)


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_certificates_match_finite_differences_of_a_plain_sum(channel):
    points, q, step = np.random.default_rng(0).standard_normal((9, 4)), oracle.random_rotation(4), 1e-4

    def rate(angles):
        upper = np.zeros((4, 4))
        upper[np.triu_indices(4, 1)] = angles
        return oracle.cutoff_rate(points @ (expm(upper - upper.T) @ q).T, 0.3, channel)

    moves = step * np.eye(6)
    gradient = [(rate(a) - rate(-a)) / (2 * step) for a in moves]
    hessian = [[(rate(a + b) - rate(a - b) - rate(b - a) + rate(-a - b)) / (4 * step**2) for a in moves] for b in moves]
    certificate = rc.certify(points, q, n0=0.3, channel=channel)
    assert certificate.gradient_norm == pytest.approx(np.linalg.norm(gradient), abs=1e-7)
    assert certificate.max_curvature == pytest.approx(np.linalg.eigvalsh(hessian)[-1], abs=1e-5)
    assert certificate.kind == ("maximum" if channel == rc.AWGN() else "not critical")


def test_the_identity_is_left_although_its_gradient_is_zero():
    x = rc.qam(4, 4)
    assert rc.certify(x, np.eye(4), ebn0_db=6).kind == "saddle"
    objective = CutoffOfRotation(Case(x, rc.Rayleigh(), 10**-0.6), 1, "")
    assert 4 - np.exp(curvature.settle(objective, np.eye(4)).value) > 3.34


@pytest.mark.parametrize("ebn0_db", [-40, -5, 40, 100])
@pytest.mark.parametrize("x", [rc.qam(16), rc.qam(4, 4), rc.pam(2, 5), rc.nuqam(1), rc.psk(8)])
def test_the_result_is_a_maximum_and_no_worse_than_its_starts_at_any_snr(x, ebn0_db):
    design = rc.optimize_rotation(x, ebn0_db=ebn0_db, starts=3, rng=0)
    assert design.converged
    assert rc.certify(x, design.matrix, ebn0_db=ebn0_db).kind == "maximum"
    pair_sum = oracle.pair_sum(design.constellation.points, design.n0)
    for q in (np.eye(x.dim), rc.algebraic_rotation(x.dim), rc.best_angle(x, ebn0_db=ebn0_db).matrix):
        assert pair_sum <= oracle.pair_sum(x.points @ q.T, design.n0) * (1 + 1e-9)


def test_the_callers_own_starts_are_used_and_a_reflection_is_mended():
    x = rc.pam(2, 7)
    best = rc.optimize_rotation(x, ebn0_db=15, rng=0)
    design = rc.optimize_rotation(x, ebn0_db=15, starts=[-best.matrix], rng=1)
    oracle.assert_rotation(design.matrix)
    assert design.rate >= best.rate - 1e-12
    assert oracle.measured_gain(design, x)[0] >= oracle.measured_gain(best, x)[0] - 1e-12


@pytest.mark.parametrize(("metric", "family_rate"), [("cm", 3.72711), ("bicm", 3.629773)])
def test_capacities_can_be_optimised(metric, family_rate):
    design = rc.optimize_rotation(rc.qam(4, 4), ebn0_db=6, metric=metric, starts=2, rng=0)
    oracle.assert_rotation(design.matrix)
    assert design.rate > family_rate - 4 * design.stderr
    oracle.assert_gains(design, rc.qam(4, 4), count=20_000)


def test_a_search_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(descent, "MAX_ITERATIONS", 1)
    with pytest.warns(RuntimeWarning, match="before it converged"):
        assert not rc.optimize_rotation(rc.qam(4, 6), ebn0_db=9, starts=1, rng=0).converged


@pytest.mark.parametrize(
    ("x", "metric"),
    [(rc.qam(4, 32), "cutoff"), (rc.qam(64, 8), "cutoff"), (rc.qam(4, 128), "cutoff"), (rc.qam(16, 8), "cm")],
)
def test_a_search_too_large_names_what_to_use(x, metric):
    with pytest.raises(ValueError, match=r"too large.*best_angle"):
        rc.optimize_rotation(x, ebn0_db=6, metric=metric)


@pytest.mark.parametrize(("dim", "ebn0_db", "log_shortfall"), [(7, 12, -4.3888), (8, 16, -9.4133)])
def test_the_default_search_goes_on_to_the_best_of_300_plain_starts(dim, ebn0_db, log_shortfall):
    for seed in range(3):
        design = rc.optimize_rotation(rc.pam(2, dim), ebn0_db=ebn0_db, rng=seed)
        assert np.log(dim - design.rate) < log_shortfall + 1e-4
        assert np.log(dim - oracle.cutoff_rate(design.constellation.points, design.n0)) < log_shortfall + 1e-4
    assert design == rc.optimize_rotation(rc.pam(2, dim), ebn0_db=ebn0_db, rng=seed, starts=design.starts)
    assert rc.optimize_rotation(rc.pam(2, dim), ebn0_db=ebn0_db, rng=seed, starts=20).starts == 20 < design.starts
