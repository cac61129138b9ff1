import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import entr

import oracle
import rotacon as rc
from reference import LEVELS
from rotacon._measures.case import Case
from rotacon._measures.metrics import METRICS
from rotacon._measures.objectives.levels import RotatedLevels


@pytest.mark.parametrize(("m", "ebn0_db", "alpha", "rate"), LEVELS)
def test_reference_levels(m, ebn0_db, alpha, rate):
    design = rc.optimize_levels(m, ebn0_db=ebn0_db)
    assert (design.alpha, design.rate) == (pytest.approx(alpha, abs=1e-3), pytest.approx(rate, abs=1e-9))
    assert design.constellation == rc.nuqam(design.alpha)
    assert design.baseline == pytest.approx(
        oracle.cutoff_rate(rc.qam(m).points, oracle.n0_at(rc.qam(m).points, ebn0_db))
    )


@pytest.mark.parametrize("seed", range(10))
def test_joint_optima(seed):
    design = rc.optimize_levels(16, dim=4, rotate="family", ebn0_db=8, rng=seed)
    assert (*design.alpha, design.t) == pytest.approx((3.2440, 1.21815), abs=1e-4)
    for m, dim, ebn0_db, best in ((16, 4, 8, 5.853430), (64, 2, 12, 4.429706)):
        for rotate in ("family", "full"):
            design = rc.optimize_levels(m, dim=dim, rotate=rotate, ebn0_db=ebn0_db, rng=seed)
            oracle.assert_rotation(design.matrix)
            assert oracle.cutoff_rate(design.constellation.points, design.n0) == pytest.approx(design.rate, abs=1e-12)
            assert design.rate >= best - 1e-6


@pytest.mark.parametrize("metric", ["cutoff", "cm", "bicm"])
@pytest.mark.parametrize("channel", oracle.CHANNELS[::2], ids=repr)
def test_gradients_match_finite_differences(metric, channel, float64):
    objective = METRICS[metric].level_objective(Case(rc.qam(16, 4), channel, 0.8), 0, on_family=False)
    levels, q, step = np.array([0.9, 3.3]), oracle.random_rotation(4), 1e-5
    by_levels, torque = objective.evaluate(RotatedLevels(levels, q)).gradient
    move, square = np.array([0.3, -0.8]), np.random.default_rng(0).standard_normal((4, 4))
    for level_move, turn in ((move, 0 * square), (0 * move, square - square.T)):
        ahead, behind = (
            objective.value(RotatedLevels(levels + e * level_move, expm(e * turn) @ q)) for e in (step, -step)
        )
        assert by_levels @ level_move + (torque * turn).sum() / 2 == pytest.approx(
            (ahead - behind) / (2 * step), abs=1e-7
        )


@pytest.mark.parametrize("m", [16, 1024, 4096])
@pytest.mark.parametrize("ebn0_db", [-40, -5, 5, 25, 100])
def test_no_nudge_of_the_levels_gains(m, ebn0_db):
    design, rng = rc.optimize_levels(m, dim=1, ebn0_db=ebn0_db), np.random.default_rng(0)
    assert design.converged
    assert (np.diff(design.alpha, prepend=1) >= 0).all()
    for _ in range(20):
        points = rc.nuqam(design.alpha * np.exp(1e-3 * rng.standard_normal(len(design.alpha))), 1).points
        assert oracle.cutoff_rate(points, oracle.n0_at(points, ebn0_db)) <= design.rate + 1e-9
    oracle.assert_does_not_lose(design, rc.pam(round(m**0.5)))


def test_levels_merge_at_low_snr():
    assert rc.optimize_levels(16, ebn0_db=-10).alpha == pytest.approx([1], abs=1e-3)


def test_n0_holds_the_uniform_energy():
    design = rc.optimize_levels(16, n0=2.5 / 10**0.8)
    assert (design.constellation.energy, design.rate) == pytest.approx((10, 2.7622734846163466))


def plain_gmi_of_levels(x, snr_db):
    """Of two like axes on AWGN, by the trapezoidal rule on one of them."""
    is_on_one_row = x.points[:, 1] == x.points[0, 1]
    levels = oracle.unit_noise_points(x, snr_db)[is_on_one_row, 0]
    bits = oracle.bits_of(x)[is_on_one_row]
    y, step = np.linspace(levels.min() - 6, levels.max() + 6, 2001, retstep=True)
    joint = np.exp(-((y[:, None] - levels) ** 2)) * step / (np.sqrt(np.pi) * len(levels))
    equivocation = entr(joint @ bits) + entr(joint @ (1 - bits)) - entr(joint.sum(axis=1, keepdims=True))
    return x.bits - 2 * equivocation.sum() / np.log(2)


@pytest.mark.parametrize("rotate", [None, "family"])
def test_bicm_levels_rival_the_standard_s(rotate):
    design = rc.optimize_levels(1024, snr_db=18, metric="bicm", channel=rc.AWGN(), rotate=rotate, rng=0)
    standard = rc.standard("atsc3:nuc1024:9/15")
    assert design.rate > rc.bicm_capacity(standard, snr_db=18, channel=rc.AWGN(), rng=0).value - 2e-3
    rate = plain_gmi_of_levels(design.base, 18)
    assert design.rate == pytest.approx(rate, abs=1e-4)
    assert rate > plain_gmi_of_levels(standard, 18) - 2e-3


@pytest.mark.parametrize(
    ("m", "keywords", "cause"),
    [(32, {}, "one of 16"), (16, {"rotate": "all"}, "rotate"), (4096, {"dim": 4, "rotate": "family"}, "too large")],
)
def test_bad_requests_name_their_cause(m, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        rc.optimize_levels(m, ebn0_db=8, **keywords)


def test_bicm_levels_may_change_their_order():
    design = rc.optimize_levels(1024, snr_db=7.888, metric="bicm", channel=rc.AWGN(), rng=0)
    assert design.rate > 2.69234 - 2e-5
    assert plain_gmi_of_levels(design.constellation, 7.888) > 2.69234 - 2e-5
    assert (np.diff(design.alpha) < -0.05).any()
