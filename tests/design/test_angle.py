import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

import oracle
import rotacon as rc
from reference import BEST_ANGLES
from rotacon._base.noise import Noise
from rotacon._design.engine import angles, sampled_angle
from rotacon._design.engine.task import tasks_for
from rotacon._model.rotations import builtin_family


@pytest.mark.parametrize(("name", "dim", "ebn0_db", "t", "rate"), BEST_ANGLES)
def test_reference_angles(name, dim, ebn0_db, t, rate):
    design = rc.best_angle(oracle.named(name, dim), ebn0_db=ebn0_db)
    assert (design.t, design.rate, design.stderr) == (pytest.approx(t, abs=1e-5), pytest.approx(rate, abs=1e-10), 0)
    assert rc.cutoff_rate(design.constellation, ebn0_db=ebn0_db) == pytest.approx(rate, abs=1e-10)


def lowest_on_a_grid(points, n0, channel, matrices):
    first, second = np.triu_indices(len(points), 1)
    squares = ((points[first] - points[second]) @ matrices.transpose(0, 2, 1)) ** 2 / (4 * n0)
    best = np.argsort((1 / (1 + squares).prod(axis=2)).sum(axis=1))[:1] if channel is None else slice(None, None, 40)
    return min(oracle.pair_sum(points @ q.T, n0, channel) for q in matrices[best])


@settings(max_examples=40)
@given(oracle.clouds(12, (2, 3, 4)), oracle.decibels)
def test_no_angle_of_a_dense_grid_is_better(points, ebn0_db):
    design, matrices = (
        rc.best_angle(points, ebn0_db=ebn0_db),
        rc.rotation(points.shape[1], np.linspace(0, np.pi, 20000)),
    )
    assert 0 <= design.t < np.pi
    pair_sum = oracle.pair_sum(design.constellation.points, design.n0)
    assert pair_sum <= lowest_on_a_grid(points, design.n0, None, matrices) * (1 + 1e-9)


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("x", [rc.qam(4, 4), rc.product(rc.psk(3), rc.qam(8))])
@pytest.mark.parametrize("ebn0_db", [5, 45])
def test_every_channel_has_its_global_maximum_found(x, ebn0_db, channel):
    design, matrices = rc.best_angle(x, ebn0_db=ebn0_db, channel=channel), rc.rotation(4, np.linspace(0, np.pi, 12000))
    pair_sum = oracle.pair_sum(design.constellation.points, design.n0, channel)
    assert pair_sum <= lowest_on_a_grid(x.points, design.n0, channel, matrices) * (1 + 1e-9) + 1e-300  # Underflow.


@settings(max_examples=8)
@given(oracle.seeds, st.sampled_from([0.1, 1, 4]))
def test_a_generator_of_any_speed_is_searched_finely_enough(seed, speed):
    rng = np.random.default_rng(seed)
    points, square = rng.standard_normal((6, 3)), speed * rng.standard_normal((3, 3))
    design = rc.best_angle(points, ebn0_db=20, generator=square - square.T)
    np.testing.assert_allclose(design.matrix, expm(design.t * (square - square.T)), atol=1e-12)
    matrices = expm(np.linspace(0, np.pi, 3000)[:, None, None] * (square - square.T))
    pair_sum = oracle.pair_sum(design.constellation.points, design.n0)
    assert pair_sum <= lowest_on_a_grid(points, design.n0, None, matrices) * (1 + 1e-9)


def test_a_generator_too_fast_to_search_is_refused():
    with pytest.raises(ValueError, match="scale it down"):
        rc.best_angle(rc.qam(4), n0=1, generator=1e6 * rc.generator(2))


def test_high_snr_tends_to_the_golden_angle():
    assert rc.best_angle(rc.qam(256), ebn0_db=100).t == pytest.approx(np.arctan(2) / 2, abs=2e-4)


@pytest.mark.parametrize("ebn0_db", [8, 30, 70])
def test_ties_go_to_the_smallest_angle_without_known_symmetry(ebn0_db):
    assert 0 < rc.best_angle(rc.psk(8), ebn0_db=ebn0_db).t <= np.pi / 8 + 1e-7
    assert rc.best_angle(rc.qam(32), ebn0_db=ebn0_db).t <= np.pi / 4


@pytest.mark.parametrize("channel", [rc.AWGN(), rc.Rayleigh(block=2)])
def test_a_flat_rate_gives_no_rotation(channel):
    design = rc.best_angle(rc.qam(16), ebn0_db=50, channel=channel)
    assert (design.t, design.gain) == (0, 0)


def test_many_snrs_give_what_each_gives_alone():
    x, ebn0_db = rc.qam(16, 4), [[-40, 4, 8], [12, 30, 60]]
    for designs, levels in zip(rc.best_angle(x, ebn0_db=ebn0_db), ebn0_db, strict=True):
        for design, level in zip(designs, levels, strict=True):
            alone = rc.best_angle(x, ebn0_db=level)
            assert (design.ebn0_db, design.t) == (level, pytest.approx(alone.t, abs=1e-7))
    assert rc.best_angle(x, ebn0_db=[]) == []


def test_paley_beats_blocks_in_12_dimensions():
    design = rc.best_angle(rc.qam(4, 12), ebn0_db=6)
    assert 10.6215 <= design.rate < 10.6216
    assert oracle.grid_cutoff_rate(2, design.matrix, design.n0) == pytest.approx(design.rate, abs=1e-10)


def test_the_fallback_on_sampling_finds_the_exact_peak(monkeypatch):
    monkeypatch.setattr(angles, "_MAX_EXACT_SECONDS", 0)
    design = rc.best_angle(rc.qam(4, 16), ebn0_db=6, rng=1)
    assert design.seed == 1
    assert rc.cutoff_rate(design.constellation, ebn0_db=6) > 14.291226875505219 - 0.005


def test_a_product_too_large_to_sum_says_that_it_was_sampled():
    design = rc.best_angle(rc.qam(4, 32), ebn0_db=6, rng=1)
    assert 0 < design.stderr <= 0.01
    assert design.rate > 2 * 14.291226875505219
    assert design.baseline == pytest.approx(8 * 2.944208663265666)
    # Too large for plain code, so other samples judge it.
    rate = rc.estimate_cutoff_rate(design.constellation, ebn0_db=6, rng=2)
    assert rate.value - 4 * rate.stderr > 2 * 14.291226875505219


def test_a_generator_of_blocks_stays_exact_in_any_dimension():
    design = rc.best_angle(rc.qam(4, 64), ebn0_db=6, generator=block_diag(*[rc.generator(4)] * 16))
    assert (design.t, design.rate) == pytest.approx((0.847454, 16 * 3.3521352982789545), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_receiver_has_its_own_best_angle(seed):
    assert rc.best_angle(rc.qam(16), ebn0_db=8, metric="bicm", rng=seed).t == pytest.approx(0.31, abs=0.02)
    design = rc.best_angle(rc.qam(16), ebn0_db=8, metric="cm", rng=seed)
    assert design.t == pytest.approx(0.61, abs=0.04)
    assert abs(design.rate - 3.396553) < 4 * design.stderr
    oracle.assert_gains(design, rc.qam(16))


def test_a_bit_wise_receiver_at_low_snr_wants_no_rotation():
    assert rc.best_angle(rc.qam(16), ebn0_db=-3, metric="bicm", rng=0).t == 0


def test_a_capacity_search_sees_rare_fades_at_high_snr():
    design = rc.best_angle(rc.qam(4), ebn0_db=40, metric="cm", rng=0)
    losses = [2 - rc.cm_capacity(rc.qam(4).rotate(rc.rotation(2, t)), ebn0_db=40, rng=0).value for t in (0.3, 0.5, 0.7)]
    assert 2 - design.rate < 1.05 * min(losses)
    # Plain sampling never draws such fades, so the angle is judged by other samples and the pair sum.
    assert 2 - rc.cm_capacity(design.constellation, ebn0_db=40, rng=1).value < 1.05 * min(losses)
    assert oracle.pair_sum(design.constellation.points, design.n0) < oracle.pair_sum(rc.qam(4).points, design.n0) / 100


def test_designs_are_frozen_and_picklable():
    design = rc.best_angle(rc.qam(4), ebn0_db=8)
    copy = pickle.loads(pickle.dumps(design))
    assert copy == design
    assert not copy.matrix.flags.writeable
    with pytest.raises(AttributeError):
        design.rate = 2


@pytest.mark.parametrize("seed", range(2))
def test_a_small_sampled_gain_is_resolved(seed):
    design = rc.best_angle(rc.qam(64), snr_db=17, metric="bicm", rng=seed)
    assert design.t == pytest.approx(0.08, abs=0.015)
    assert abs(design.gain - 0.00159) < 4 * design.gain_stderr < 4e-4


def test_an_exact_gain_has_no_error():
    assert rc.best_angle(rc.qam(16), snr_db=17).gain_stderr == 0


def test_sampling_finds_the_narrow_peak_of_8d_256_qam():
    # The exact sums, of minutes each, give 31.99722 here. Long differences near the axes spoil t = 0.82: 31.99629.
    design = rc.best_angle(rc.qam(256, 8), ebn0_db=30, rng=0)
    assert design.t == pytest.approx(1.428, abs=0.004)
    assert abs(design.rate - 31.99722) < 4 * design.stderr < 2e-4


def test_a_sum_that_underflows_gives_no_warning():
    assert rc.best_angle(rc.qam(4, 4), ebn0_db=45, channel=rc.AWGN([1, 0.3, -2, 0])).rate == 4


@pytest.mark.parametrize(
    ("x", "metric", "channel", "is_mirrored"),
    [
        (rc.qam(16), "bicm", rc.Rayleigh(), True),
        (rc.qam(4, 4), "bicm", rc.Rayleigh(), True),
        (rc.product(*[rc.Constellation([[-3], [-1], [1], [3]], [0, 1, 3, 2])] * 2), "bicm", rc.Rician(2), True),
        (rc.product(*[rc.Constellation([[-3], [-1], [1], [4]])] * 2), "cm", rc.Rayleigh(), False),
        (rc.product(*[rc.Constellation(rc.pam(8).points, [0, 1, 2, 4, 3, 5, 7, 6])] * 2), "bicm", rc.Rayleigh(), False),
        (rc.qam(16).rotate(rc.rotation(2, 0.1)), "cm", rc.Rayleigh(), False),
    ],
)
def test_only_a_capacity_that_is_even_in_the_angle_is_folded(x, metric, channel, is_mirrored):
    (task,) = tasks_for(x, Noise("snr_db", 12.0), metric, channel, 1)
    assert sampled_angle._is_mirrored(task, builtin_family(x.dim)) == is_mirrored
    if is_mirrored:
        turned = [x.rotate(rc.rotation(x.dim, t)) for t in (0.4, -0.4)]
        ahead, back = (oracle.capacities(points, 12, channel, 40_000)[1] for points in turned)
        assert abs(ahead[0] - back[0]) < 4 * np.hypot(ahead[1], back[1])


@pytest.mark.parametrize("width", [3, 0.2])
@pytest.mark.parametrize("peak", [0.03, 0.41, -1.7])
def test_a_peak_is_placed_within_a_fiftieth_of_a_step(peak, width):
    def shortfall(t):
        offset = (t - peak) / width
        return np.log1p(offset**2) + 0.1 * np.tanh(offset) ** 3

    assert sampled_angle._lowest_near(shortfall, 0.0, 1.0) == pytest.approx(peak, abs=0.02)
