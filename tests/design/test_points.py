import numpy as np
import pytest
from scipy.spatial.distance import pdist

import oracle
import rotacon as rc

AWGN = rc.AWGN()
QUICK = {"effort": 0.1, "rng": 1}


def papr_db(x):
    return 10 * np.log10((x.points**2).sum(axis=1).max() / x.energy)


@pytest.mark.parametrize(("size", "dim"), [(2, 1), (2, 5), (3, 2), (4, 3), (5, 4), (9, 8)])
def test_few_points_form_a_regular_simplex(size, dim):
    x = rc.optimize_points(size, dim=dim, snr_db=3, channel=AWGN, rng=0).constellation
    np.testing.assert_allclose(pdist(x.points, "sqeuclidean") / x.energy, 2 * size / (size - 1), rtol=1e-4)


def test_six_points_on_a_sphere_form_an_octahedron():
    x = rc.optimize_points(6, dim=3, snr_db=8, channel=AWGN, max_papr_db=0, rng=0).constellation
    np.testing.assert_allclose(np.sort(pdist(x.points, "sqeuclidean")) / x.energy, [2] * 12 + [4] * 3, rtol=1e-4)


@pytest.mark.parametrize("metric", ["cm", "bicm"])
def test_eight_points_of_one_power_are_gray_psk(metric):
    design = rc.optimize_points(8, snr_db=9, channel=AWGN, metric=metric, max_papr_db=0, rng=0)
    ring = design.constellation.to_complex()
    around = np.argsort(np.angle(ring))
    np.testing.assert_allclose(np.diff(np.angle(ring)[around]), np.pi / 4, atol=0.1 if metric == "bicm" else 0.02)
    labels = design.constellation.labels[around]
    assert [int(step).bit_count() for step in labels ^ np.roll(labels, 1)] == [1] * 8


def test_seven_points_at_high_snr_are_a_hexagon_and_its_centre():
    x = rc.optimize_points(7, snr_db=18, channel=AWGN, rng=0).constellation
    np.testing.assert_allclose(np.sort((x.points**2).sum(axis=1)) / x.energy, [0] + [7 / 6] * 6, atol=1e-4)


def test_two_points_under_fading_lie_on_a_diagonal():
    x = rc.optimize_points(2, dim=3, snr_db=10, rng=0).constellation
    np.testing.assert_allclose(x.points**2 / x.energy, 1 / 3, rtol=1e-4)


@pytest.mark.parametrize(("metric", "dim", "record"), [("bicm", 2, 10.117), ("cm", 2, 9.964), ("cm", 4, 3.897)])
def test_sixteen_points_match_the_published_records(metric, dim, record):
    # The best files of TU Eindhoven's database.
    design = rc.optimize_points(16, dim=dim, rate=3.2, metric=metric, channel=AWGN, rng=0)
    assert design.snr_db < record + 0.01
    assert (design.rate, design.target_rate, 0 < design.snr_stderr < 0.003) == (3.2, 3.2, True)
    value, stderr = oracle.capacities(design.constellation, design.snr_db, AWGN, 200_000)[metric == "bicm"]
    assert value == pytest.approx(3.2, abs=4 * stderr)


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_free_points_are_no_worse_than_the_best_rotation_and_report_their_plain_rate(channel):
    design = rc.optimize_points(16, dim=4, snr_db=9, channel=channel, **QUICK)
    assert design.rate == pytest.approx(oracle.cutoff_rate(design.constellation.points, design.n0, channel), abs=1e-12)
    rotated = rc.optimize_rotation(rc.qam(4, 4), snr_db=9, channel=channel, rng=1)
    assert design.rate >= rotated.rate - 1e-9
    assert oracle.measured_gain(design, rc.qam(4, 4))[0] >= oracle.measured_gain(rotated, rc.qam(4, 4))[0] - 1e-9
    assert design.constellation.energy == pytest.approx(4, rel=1e-12)


@pytest.mark.parametrize("metric", ["cutoff", "cm", "bicm"])
@pytest.mark.parametrize("effort", [0, 0.1])
def test_constraints_hold_to_rounding(metric, effort):
    settings = {"snr_db": 12, "metric": metric, "effort": effort, "rng": 1}
    x = rc.optimize_points(32, dim=3, symmetry="orthant", max_papr_db=1.1, **settings).constellation
    points = x.points[np.argsort(x.labels)]
    assert papr_db(x) <= 1.1 + 1e-12
    for axis in range(3):
        mirror, sign_bit = 1 - 2 * np.eye(3)[axis], 16 >> axis
        np.testing.assert_array_equal(points[np.arange(32) ^ sign_bit], points * mirror)
        assert (points[np.arange(32) & sign_bit == 0, axis] >= 0).all()


def test_a_baseline_that_breaks_a_constraint_is_not_returned_even_if_it_is_better():
    design = rc.optimize_points(16, snr_db=15, channel=AWGN, max_papr_db=0, **QUICK)
    assert papr_db(design.constellation) < 1e-12
    assert design.rate == pytest.approx(oracle.cutoff_rate(rc.psk(16).points, 10**-1.5, AWGN), abs=1e-6)
    assert design.gain < -0.1
    assert oracle.measured_gain(design, rc.qam(16))[0] < -0.1


def test_no_effort_only_climbs_and_keeps_each_point_its_label():
    given = rc.Constellation(5 * rc.qam(16).points[::-1], np.roll(np.arange(16), 3))
    design = rc.optimize_points(given, snr_db=12, channel=AWGN, effort=0, rng=1)
    assert (design.start, design.gain > 0) == (given, True)
    oracle.assert_gains(design, given)
    assert design.constellation.labels.tolist() == given.labels.tolist()
    # The grid is a saddle, so points do move; in any other order they would be uncorrelated with it.
    assert np.corrcoef(design.constellation.points.ravel(), given.points.ravel())[0, 1] > 0.9


def centred(points):
    return rc.Constellation(points - points.mean(axis=0))


TINY_TWINS = np.repeat([[1.0, 0], [1, 1e-9]], 4, axis=0) * 1e-100
QAM16_WITHOUT_CORNERS = rc.Constellation([point for point in rc.qam(16).points if np.abs(point).min() < 3])


@pytest.mark.parametrize(
    ("x", "settings", "baseline"),
    [
        (12, {"metric": "cm", "snr_db": 100}, QAM16_WITHOUT_CORNERS),
        (8, {"metric": "bicm", "snr_db": -40}, rc.qam(8)),
        (5, {"dim": 1, "snr_db": 200}, centred(np.arange(5.0))),
        (3, {"dim": 16, "metric": "cm", "snr_db": 0}, centred(np.eye(3, 16, -1))),
        (TINY_TWINS, {"metric": "cm", "snr_db": 10}, rc.Constellation(TINY_TWINS)),
        (4, {"rate": 1.7, "metric": "bicm", "channel": rc.Rayleigh(erasure=0.2)}, rc.qam(4)),
        (4, {"rate": 1e-3, "channel": rc.AWGN([1e3, 0])}, rc.qam(4)),
    ],
)
def test_odd_requests_give_finite_designs_that_do_not_lose(x, settings, baseline):
    design = rc.optimize_points(x, **settings, **QUICK)
    assert np.isfinite(design.constellation.points).all()
    assert design.rate >= design.baseline
    oracle.assert_does_not_lose(design, baseline, 40_000)
    # Here the rates round to log2 M, but the pair sums still tell the two sets apart.
    if design.snr_db >= 100:
        points = [oracle.unit_noise_points(x, design.snr_db) for x in (design.constellation, baseline)]
        assert oracle.pair_sum(points[0], 1) <= oracle.pair_sum(points[1], 1) * (1 + 1e-9)


def test_a_seed_gives_one_design_at_any_thread_count_and_progress_only_rises():
    designs, seen = [], []
    for threads in (1, 3):
        rc.set_threads(threads)
        seen.clear()
        designs.append(rc.optimize_points(32, snr_db=12, metric="bicm", progress=seen.append, **QUICK))
    assert designs[0] == designs[1]
    assert (seen == sorted(seen), seen[-1], len(set(seen)) > 50) == (True, 1, True)


@pytest.mark.parametrize("suffix", ["json", "mat", "npz"])
def test_a_design_file_repeats_its_search(tmp_path, suffix):
    x = {"json": rc.psk(8), "mat": 8, "npz": rc.qam(4, 4)}[suffix]
    design = rc.optimize_points(x, rate=2.1, symmetry="orthant", max_papr_db=2, effort=0.1)
    rc.save(tmp_path / f"d.{suffix}", design)
    saved = rc.load_design(tmp_path / f"d.{suffix}")
    settings = {name: getattr(saved, name) for name in ("metric", "channel", "symmetry", "max_papr_db", "effort")}
    start = saved.start or saved.base.size
    assert design == saved == rc.optimize_points(start, dim=saved.base.dim, rate=2.1, rng=saved.seed, **settings)


@pytest.mark.parametrize(
    ("x", "settings", "cause"),
    [
        (16, {"rate": 4}, "below log2 M = 4"),
        (16, {"rate": 3.9, "metric": "cm", "channel": rc.Rayleigh(2, 0.1)}, "erasures"),
        (16, {"rate": 3, "snr_db": 9}, "exactly one"),
        (16, {"snr_db": 9, "max_papr_db": -0.1}, "max_papr_db must be at least 0"),
        (6, {"snr_db": 9, "symmetry": "orthant"}, "multiple of 4"),
        (16, {"snr_db": 9, "symmetry": "round"}, "symmetry"),
        (12, {"snr_db": 9, "metric": "bicm"}, "power of two"),
        (1, {"snr_db": 9}, "number of points"),
        (4097, {"snr_db": 9}, "4096"),
        (2.5, {"snr_db": 9}, "number of points"),
        (16, {"snr_db": 9, "dim": 17}, "dim"),
        (16, {"snr_db": 9, "effort": -1}, "effort"),
        (rc.qam(16), {"snr_db": 9, "dim": 4}, "dim"),
        (rc.qam(256, 4), {"snr_db": 9}, "too large"),
        (np.zeros((4, 2)), {"n0": 1}, "energy"),
        (4, {"snr_db": 9, "channel": rc.AWGN([0, 0])}, "gains"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(x, settings, cause):
    seen = []
    with pytest.raises((ValueError, TypeError), match=cause):
        rc.optimize_points(x, progress=seen.append, **settings)
    assert not any(seen)
