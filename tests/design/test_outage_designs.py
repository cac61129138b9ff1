"""Every search, for an outage."""

import numpy as np
import pytest

import oracle
import rotacon as rc
import slow_oracle
from rotacon._design.comparison import compared, gain_in_db
from rotacon._measures.case import Case
from rotacon._measures.metrics import METRICS
from rotacon._measures.objectives.levels import RotatedLevels
from rotacon._measures.objectives.shapes import Shape
from rotacon._measures.outage import objectives
from rotacon._measures.outage.criterion import OutageCriterion
from rotacon._measures.outage.request import Outage

QPSK = rc.qam(4)
TWO_FADES = {"outage": 0.01, "channel": rc.SlowFading(2), "rng": 0}
UNEVEN_ROWS = rc.Measured(np.sqrt(np.random.default_rng(1).exponential(size=(6000, 2))) * [1.4, 0.3])


def fresh_snr(x, design):
    settings = {"outage": design.outage, "metric": design.metric, "channel": design.channel}
    return rc.required_snr(x, design.target_rate, rng=99, **settings)


def assert_is_what_it_says(design, start):
    """Its SNR, and the rate that its start carries there, on samples that it has not seen."""
    snr_db = fresh_snr(design.constellation, design)
    assert design.snr_db == pytest.approx(snr_db, abs=4 * np.hypot(snr_db.stderr, design.snr_stderr))
    assert design.n0 == pytest.approx(2 * design.constellation.energy / start.dim / 10 ** (design.snr_db / 10))
    assert design.rate == design.target_rate
    settings = {"outage": design.outage, "metric": design.metric, "channel": design.channel, "rng": 98}
    assert rc.required_snr(start, design.baseline, **settings) == pytest.approx(design.snr_db, abs=0.04)


# The best angles and their SNRs are from an independent quadrature.
@pytest.mark.parametrize(
    ("size", "rate", "metric", "t", "snr_db"),
    [(4, 1.5, "cm", 0.598, 15.482), (4, 1.5, "bicm", 0.448, 16.014), (16, 3, "cm", 0.589, 22.003)],
)
def test_the_best_angle_for_two_fades_is_the_known_one(size, rate, metric, t, snr_db):
    design = rc.best_angle(rc.qam(size), rate=rate, metric=metric, **TWO_FADES)
    assert design.t == pytest.approx(t, abs=0.01)
    assert design.snr_db == pytest.approx(snr_db, abs=0.012)
    assert (design.outage, design.metric, design.seed) == (0.01, metric, 0)
    assert_is_what_it_says(design, rc.qam(size))


def test_the_best_angle_for_uneven_rows_is_near_that_of_a_dense_scan():
    x = rc.product(rc.pam(4), rc.pam(2))
    settings = {"outage": 0.05, "channel": UNEVEN_ROWS, "rng": 0}
    design = rc.best_angle(x, rate=2, **settings)
    scan = [
        rc.required_snr(x.rotate(rc.rotation(2, t)), 2, **settings) for t in np.linspace(0, np.pi, 24, endpoint=False)
    ]
    near = [rc.required_snr(x.rotate(rc.rotation(2, design.t + step)), 2, **settings) for step in (-0.04, 0.04)]
    assert design.snr_db <= min(scan + near) + 0.02
    assert_is_what_it_says(design, x)


def test_a_design_for_multipath_has_the_outage_that_counting_finds():
    channel = rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=4)
    design = rc.best_angle(QPSK, rate=1.5, outage=0.05, channel=channel, rng=0)
    counted, stderr = slow_oracle.counted_outage(design.constellation, 1, "bicm", channel, 1.5, design.snr_db, 100_000)
    assert design.metric == "bicm"
    assert counted == pytest.approx(0.05, abs=4 * stderr)
    assert slow_oracle.counted_outage(rc.pam(2), 2, "bicm", channel, 1.5, design.snr_db, 100_000)[0] > 0.065


def test_a_rotation_that_cannot_matter_is_none():
    design = rc.best_angle(QPSK, rate=[1, 1.5], outage=0.01, channel=rc.SlowFading(2, rc.Rayleigh(block=2)), rng=0)
    assert [(one.t, one.gain, one.rate) for one in design] == [(0, 0, 1), (0, 0, 1.5)]


def test_a_rotation_reaches_a_rate_that_erasures_deny_the_start():
    design = rc.best_angle(QPSK, rate=1.5, outage=0.01, channel=rc.SlowFading(2, rc.Rayleigh(erasure=0.02)), rng=0)
    assert design.snr_db == pytest.approx(fresh_snr(design.constellation, design), abs=0.03)
    assert 0.5 < design.baseline < 1
    assert gain_in_db(QPSK, design) is None


def test_the_search_over_all_rotations_matches_the_best_angle_in_the_plane():
    design = rc.optimize_rotation(QPSK, rate=1.5, starts=2, **TWO_FADES)
    assert design.snr_db == pytest.approx(16.014, abs=0.012)


def test_on_few_rows_the_search_over_all_rotations_is_no_worse_than_the_family():
    rows = rc.Measured(np.sqrt(np.random.default_rng(3).exponential(size=(300, 2))))
    settings = {"rate": 1.5, "outage": 0.05, "channel": rows, "rng": 0}
    assert rc.optimize_rotation(QPSK, starts=2, **settings).snr_db <= rc.best_angle(QPSK, **settings).snr_db + 0.015


def test_levels_are_as_good_as_a_scan_finds():
    design = rc.optimize_levels(16, rate=2, **TWO_FADES)
    scan = [fresh_snr(rc.nuqam([alpha]), design) for alpha in np.geomspace(1.5, 6, 12)]
    assert design.snr_db <= min(scan) + 0.012
    assert_is_what_it_says(design, rc.qam(16))


def test_shuffled_labels_become_as_good_as_gray_ones():
    x = rc.qam(16).rotate(rc.rotation(2, 0.25))
    shuffled = rc.Constellation(x.points, np.random.default_rng(0).permutation(16))
    design = rc.optimize_labels(shuffled, rate=3, **TWO_FADES)
    assert design.snr_db <= fresh_snr(x, design) + 0.012
    assert_is_what_it_says(design, shuffled)


@pytest.mark.parametrize("family", ["boltzmann", "free"])
def test_probabilities_are_as_good_as_a_scan_of_boltzmann_finds(family):
    design = rc.optimize_probabilities(rc.pam(8), rate=1.2, metric="cm", family=family, **TWO_FADES)
    scan = [fresh_snr(oracle.boltzmann(rc.pam(8), nu), design) for nu in np.linspace(0, 0.04, 9)]
    assert design.snr_db <= min(scan) + 0.012 < scan[0] - 0.1
    assert_is_what_it_says(design, rc.pam(8))


def test_free_points_beat_the_best_rotation():
    design = rc.optimize_points(8, rate=2.2, metric="cm", effort=0.3, **TWO_FADES)
    rotated = rc.best_angle(rc.qam(8), rate=2.2, metric="cm", **TWO_FADES)
    assert design.snr_db < rotated.snr_db - 0.05
    assert_is_what_it_says(design, rc.qam(8))


def test_free_points_keep_their_constraints():
    design = rc.optimize_points(8, rate=2.2, symmetry="orthant", max_papr_db=1, effort=0.1, **TWO_FADES)
    x = design.constellation
    assert (x.points**2).sum(axis=1).max() <= 10**0.1 * x.energy * (1 + 1e-9)
    assert {tuple(point) for point in x.points * [1, -1]} == set(map(tuple, x.points))
    assert design.snr_db == pytest.approx(fresh_snr(x, design), abs=0.02)


def test_points_with_their_probabilities_are_no_worse_than_the_best_rotation():
    start = QPSK.rotate(rc.rotation(2, 0.3))
    design = rc.optimize_points(start, rate=1.5, metric="cm", probabilities=True, effort=0, **TWO_FADES)
    assert design.snr_db <= 15.482 + 0.012
    assert_is_what_it_says(design, start)


def test_a_report_gives_outage_capacities_and_no_cutoff_rate():
    design = rc.best_angle(QPSK, rate=1.5, **TWO_FADES)
    rates = compared(QPSK, design, 0).rates
    assert {metric for by_metric in rates.values() for metric in by_metric} == {"cm", "bicm"}
    assert rates["no rotation"]["cm"].value == pytest.approx(design.baseline, abs=0.005)  # Its bits are independent.
    cm = rates["this design"]["cm"].value
    snr_db = rc.required_snr(design.constellation, cm, metric="cm", **TWO_FADES)
    assert snr_db == pytest.approx(design.snr_db, abs=0.1)
    assert gain_in_db(QPSK, design) == pytest.approx(23.220 - 16.014, abs=0.02)


@pytest.mark.parametrize("metric", ["cm", "bicm"])
@pytest.mark.parametrize("channel", [rc.SlowFading(3), UNEVEN_ROWS], ids=["rays", "rows"])
def test_gradients_match_differences(channel, metric, monkeypatch):
    monkeypatch.setattr(objectives, "_GRADIENT_SAMPLES_PER_RAY", 128)
    x = rc.qam(16)
    criterion = OutageCriterion(Outage(0.1, METRICS[metric], channel), x, 2.4, 0)
    case = Case(x, channel, 1.0)

    def assert_slope(objective, at, slope_of):
        difference = objective.value(at(0.5)) - objective.value(at(-0.5))
        slopes = [slope_of(objective.evaluate(at(step)).gradient) for step in (-0.4, -0.2, 0, 0.2, 0.4)]
        assert np.mean(slopes) == pytest.approx(difference, rel=0.1)

    of_rotation = criterion.rotation_objectives(case, 0, 1, "").fine
    along = rc.generator(2)[0, 1] * 0.06
    assert_slope(of_rotation, lambda step: rc.rotation(2, 0.1 + 0.06 * step), lambda torque: torque[0, 1] * along)
    of_levels = criterion.level_objective(case, 0, on_family=True)
    for q in (np.eye(2), rc.rotation(2, 0.3)):
        assert_slope(
            of_levels, lambda step, q=q: RotatedLevels(np.array([1, 3 + 0.3 * step]), q), lambda g: 0.3 * g.levels[1]
        )
    shape = Shape.of(oracle.boltzmann(x.rotate(rc.rotation(2, 0.3)), 0.05), 1.0)
    tilt = 0.02 * ((shape.points**2).sum(axis=1) - shape.energy)

    def tilted(step):
        weights = shape.probabilities * np.exp(step * tilt)
        return shape._replace(probabilities=weights / weights.sum())

    assert_slope(
        criterion.shape_objective(16, 2, channel, 10, 0), tilted, lambda gradient: gradient.probabilities @ tilt
    )
