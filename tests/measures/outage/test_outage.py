"""Outages against closed forms, quadrature and plain counting."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import entr, softmax

import oracle
import rotacon as rc
import slow_oracle
from rotacon._measures.metrics import METRICS
from rotacon._measures.outage import probability, snr
from rotacon._measures.outage.word import GaussianWord, WordOfPoints

BPSK = rc.pam(2)
QPSK = rc.qam(4)
ROTATED = QPSK.rotate(rc.rotation(2, 0.448))
SHAPED = oracle.shaped(ROTATED, spread=0.5)
TWO_FADES = rc.SlowFading(2)


@pytest.fixture
def hurried(monkeypatch):
    """Only the promised error, which is the harder case for an error bar, and the quicker."""
    for module in (snr, probability):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 0.0)


def awgn_snr(x, rate, metric, nodes=80):
    capacity = slow_oracle.capacity_of(x, metric, nodes)
    return 10 ** (brentq(lambda db: capacity(np.full((1, x.dim), 10 ** (db / 20)))[0] - rate, -30, 40) / 10)


def assert_near(estimate, expected, slack=0.0):
    assert abs(float(estimate) - expected) <= 4 * estimate.stderr + slack


@pytest.mark.parametrize("outage", [0.999, 0.5, 0.01, 1e-5, 1e-12])
@pytest.mark.parametrize(
    ("law", "powers"),
    [
        (rc.Rayleigh(), stats.expon()),
        (rc.Rician(6), stats.ncx2(2, 12, scale=1 / 14)),
        (rc.Nakagami(2.5), stats.gamma(2.5, scale=0.4)),
    ],
    ids=["rayleigh", "rician", "nakagami"],
)
def test_one_fade_fails_below_the_snr_that_awgn_needs(law, powers, outage):
    expected = 10 * np.log10(awgn_snr(rc.pam(4), 1.3, "bicm") / powers.ppf(outage))
    settings = {"channel": rc.SlowFading(1, law), "rng": 0}
    assert_near(rc.required_snr(rc.pam(4), 1.3, outage=outage, **settings), expected)
    assert_near(rc.outage(rc.pam(4), 1.3, snr_db=expected, **settings), outage)


@pytest.mark.parametrize("rate", [0.002, 0.1, 0.99, 0.9999])
def test_a_rate_near_zero_or_its_ceiling_is_resolved(rate):
    def loss(snr):
        def integrand(z):
            return stats.norm.pdf(z) * np.logaddexp(0, -2 * snr - 2 * np.sqrt(snr) * z) / np.log(2)

        return quad(integrand, -12, 12, points=[-np.sqrt(snr)])[0]

    expected = 10 * np.log10(brentq(lambda snr: loss(snr) - (1 - rate), 1e-4, 40) / -np.log(0.99))
    assert_near(rc.required_snr(BPSK, rate, outage=0.01, channel=rc.SlowFading(1), rng=0), expected)


def qpsk_outage_on_two_fades(snr_db):
    """At 1.5 bit. The weaker fade fails alone, or the stronger must make up what it lacks."""
    mean = 10 ** (snr_db / 10)
    received = np.geomspace(0.5, 40, 2000)
    bits = slow_oracle.capacity_of(BPSK, "cm", 120)(np.sqrt(received)[:, None])
    hopeless, even = np.interp([0.5, 0.75], bits, received)
    weaker = hopeless + (even - hopeless) * ((np.arange(2000) + 0.5) / 2000)
    stronger = np.interp(1.5 - np.interp(weaker, received, bits), bits, received)
    between = np.exp(-weaker / mean) / mean * (np.exp(-weaker / mean) - np.exp(-stronger / mean))
    return 2 * between.mean() * (even - hopeless) - np.expm1(-2 * hopeless / mean)


def test_a_curve_of_two_fades_matches_quadrature_and_has_the_shape_of_its_snrs():
    snr_db = np.array([[63.0, -5.0, 10.0], [33.2, 10.0, 2.0]])
    value, stderr = rc.outage(QPSK, 1.5, snr_db=snr_db, channel=TWO_FADES, rng=0)
    expected = np.vectorize(qpsk_outage_on_two_fades)(snr_db)
    assert (np.abs(value - expected) <= 4 * stderr + 1e-5 * expected).all()
    worth_of_error = np.vectorize(qpsk_outage_on_two_fades)(snr_db - 0.03) - expected
    assert (stderr < worth_of_error)[expected < 0.99].all()
    assert rc.outage(QPSK, 1.5, snr_db=[], channel=TWO_FADES).value.shape == (0,)


def test_error_bars_of_a_rare_outage_cover_the_truth(hurried):
    snr_db = 53.0
    outage = qpsk_outage_on_two_fades(snr_db)
    runs = [rc.required_snr(QPSK, 1.5, outage=outage, channel=TWO_FADES, rng=seed) for seed in range(40)]
    assert max(run.stderr for run in runs) <= 0.03
    assert sum(abs(run - snr_db) <= 1.96 * run.stderr for run in runs) >= 35


def test_a_capacity_that_is_nearly_flat_at_the_rate_leaves_no_bias():
    """The strong fade alone carries almost the whole rate."""
    fades = np.array([1.0, 0.05])
    bits = slow_oracle.capacity_of(BPSK, "cm", 120)
    expected = brentq(lambda db: bits(fades[:, None] * 10 ** (db / 20)).sum() - 1, 0, 20)
    channel = rc.SlowFading(2)
    word = WordOfPoints.of(QPSK, METRICS["cm"], channel, 1.0)
    crossings = word.crossings(np.tile(fades, (20_000, 1)), 8, 0)
    unbiased = 2 * crossings.snr_db - crossings.halves_db.mean(axis=1)
    assert unbiased.mean() == pytest.approx(expected, abs=0.01)


def test_a_gaussian_input_on_two_fades_matches_its_integral():
    def expected(snr):
        return quad(lambda g: np.exp(-g) * -np.expm1(-(2**3 / (1 + snr * g) - 1) / snr), 0, 7 / snr)[0]

    snr_db = np.array([5.0, 14.694, 35.0])
    value, stderr = np.transpose(probability.outage_probabilities(GaussianWord(2, 1, 1.5), TWO_FADES, snr_db, 0, None))
    assert (np.abs(value - np.vectorize(expected)(10 ** (snr_db / 10))) <= 4 * stderr).all()


COUNTED = [
    *((ROTATED, 1, "bicm", rc.SlowFading(fades)) for fades in (1, 2, 3, 4)),
    *((ROTATED, 2, "cm", rc.SlowFading(fades)) for fades in (2, 3, 4)),
    *((BPSK, 4, "cm", rc.SlowFading(fades, rc.Rayleigh(block=2))) for fades in (1, 2, 3, 4)),
    (rc.pam(4), 1, "bicm", rc.SlowFading(3)),
    (rc.pam(4), 3, "cm", rc.SlowFading(2)),
    (SHAPED, 1, "cm", TWO_FADES),
    (SHAPED, 1, "bicm", rc.SlowFading(7)),
    (ROTATED, 1, "cm", rc.SlowFading(2, rc.Rician(3))),
    (BPSK, 2, "cm", rc.SlowFading(6, rc.Rician(10, block=2, erasure=0.01))),
    (ROTATED, 1, "bicm", rc.SlowFading(3, rc.Nakagami(0.6, erasure=0.02))),
    (ROTATED, 1, "bicm", rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=8)),
    (ROTATED, 1, "cm", rc.Multipath("tdl-d", bandwidth=20e6, delay_spread=100e-9, subcarriers=7)),
    (BPSK, 2, "cm", rc.Multipath("tdl-e", bandwidth=5e6, delay_spread=30e-9, subcarriers=12, block=2)),
    (BPSK, 2, "cm", rc.Multipath("tu6", bandwidth=8e6, subcarriers=40)),
    (ROTATED, 1, "cm", rc.Multipath(([0], [0]), bandwidth=1e6, subcarriers=4)),
]


@pytest.mark.parametrize(("part", "copies", "metric", "channel"), COUNTED, ids=lambda value: getattr(value, "kind", ""))
def test_plain_counting_finds_the_outage_that_was_asked_for(part, copies, metric, channel, hurried):
    x = rc.product(*[part] * copies)
    rate = 0.7 * x.entropy
    snr_db = rc.required_snr(x, rate, outage=0.05, metric=metric, channel=channel, rng=0)
    counted, stderr = slow_oracle.counted_outage(part, copies, metric, channel, rate, snr_db, 60_000)
    measured = rc.outage(x, rate, snr_db=snr_db, metric=metric, channel=channel, rng=1)
    assert snr_db.stderr <= 0.03
    assert abs(measured.value - counted) <= 4 * np.hypot(stderr, measured.stderr)
    assert abs(measured.value - 0.05) <= 6 * measured.stderr + 0.05 * 4 * snr_db.stderr


def test_plain_counting_agrees_for_four_coupled_dimensions():
    x = rc.qam(4, 4).rotate(rc.algebraic_rotation(4))
    rng = np.random.default_rng(2)
    points = oracle.unit_noise_points(x, 7)
    sent = np.tile(points, (32, 1))
    failures = []
    for h in np.sqrt(rng.exponential(size=(3000, 4))):
        y = h * sent + rng.normal(scale=0.5**0.5, size=sent.shape)
        posterior = softmax(2 * (y * h) @ points.T - h**2 @ points.T**2, axis=1)
        failures.append(4 - entr(posterior).sum(axis=1).mean() / np.log(2) < 3)
    measured = rc.outage(x, 3, snr_db=7, metric="cm", channel=rc.SlowFading(4), rng=0)
    assert measured.value == pytest.approx(np.mean(failures), abs=4 * np.std(failures) / 3000**0.5)


def test_erasures_make_a_floor_that_a_rotation_lowers():
    settings = {"channel": rc.SlowFading(2, rc.Rayleigh(erasure=0.05)), "rng": 0}
    assert_near(rc.outage(QPSK, 1.5, snr_db=120, **settings), 1 - 0.95**2)
    assert_near(rc.outage(ROTATED, 1.5, snr_db=120, **settings), 0.05**2, 1e-10)
    assert rc.required_snr(ROTATED, 1.5, outage=0.01, **settings) < 30
    with pytest.raises(ValueError, match=r"rate 1\.5 is out of reach"):
        rc.required_snr(QPSK, 1.5, outage=0.09, **settings)
    with pytest.raises(ValueError, match=r"the reference's rate 1\.5 is out of reach"):
        rc.gain_db(ROTATED, QPSK, rate=1.5, outage=0.01, **settings)


def test_an_outage_too_rare_to_resolve_says_so_in_its_error():
    value, stderr = rc.outage(QPSK, 1, snr_db=[-40, 60, 70, 300], channel=rc.SlowFading(16), rng=0)
    assert value[0] == pytest.approx(1)
    assert (value[1:] < 1e-20).all()
    assert (stderr[1:] == 1e-20).all()


def test_a_gain_is_the_difference_of_two_snrs_also_across_dimensions():
    settings = {"outage": 0.01, "channel": TWO_FADES, "rng": 0}
    gain = rc.gain_db(ROTATED, QPSK, rate=1.5, **settings)
    unrotated = brentq(lambda snr_db: np.log(qpsk_outage_on_two_fades(snr_db) / 0.01), 20, 30, xtol=1e-4)
    assert_near(gain, unrotated - 16.014, 0.003)  # 16.014 dB is from an independent quadrature.
    assert_near(rc.gain_db(QPSK, BPSK, rate=1.5, **settings), 0.0)
    assert rc.gain_db(QPSK, QPSK, rate=[1, 1.5], **settings).tolist() == [0, 0]


def test_the_default_metric_of_an_outage_is_bicm():
    settings = {"outage": 0.01, "channel": TWO_FADES, "rng": 0}
    default, bicm, cm = (
        rc.required_snr(ROTATED, 1.5, **settings, **m) for m in ({}, {"metric": "bicm"}, {"metric": "cm"})
    )
    assert default == bicm > cm + 0.1


def test_every_noise_keyword_and_any_scale_give_one_outage():
    settings = {"channel": TWO_FADES, "rng": 3}
    large = rc.Constellation(ROTATED.points * 1e6, ROTATED.labels)
    by_snr = rc.outage(ROTATED, 1.5, snr_db=10, **settings).value
    assert rc.outage(ROTATED, 1.5, ebn0_db=10 - 10 * np.log10(2), **settings).value == pytest.approx(by_snr)
    assert rc.outage(large, 1.5, n0=0.2e12, **settings).value == pytest.approx(by_snr, rel=1e-4)


@pytest.mark.parametrize("channel", [rc.SlowFading(3), rc.Multipath("tu6", bandwidth=1e6, subcarriers=6)], ids=repr)
def test_a_seed_repeats_at_any_thread_count_and_progress_rises_to_one(channel, hurried):
    results = []
    for threads in (1, 3):
        rc.set_threads(threads)
        done = []
        results.append(rc.required_snr(ROTATED, 1.5, outage=1e-3, channel=channel, rng=4, progress=done.append))
        assert done == sorted(done)
        assert done[-1] == 1
    assert results[0] == results[1]


CALLS = {
    "required_snr": lambda **settings: rc.required_snr(QPSK, **settings),
    "gain_db": lambda **settings: rc.gain_db(ROTATED, QPSK, **settings),
    "best_angle": lambda **settings: rc.best_angle(QPSK, **settings),
    "optimize_rotation": lambda **settings: rc.optimize_rotation(QPSK, **settings),
    "optimize_levels": lambda **settings: rc.optimize_levels(16, **settings),
    "optimize_points": lambda **settings: rc.optimize_points(4, **settings),
    "optimize_labels": lambda **settings: rc.optimize_labels(QPSK, **settings),
    "optimize_probabilities": lambda **settings: rc.optimize_probabilities(QPSK, **settings),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({"outage": outage}, "outage must be a probability above 0 and below 1") for outage in (0, 1, -0.1, 5)),
        ({"outage": 1e-40}, "outage must be at least 1e-15 away"),
        ({"outage": np.nan}, "outage must be finite"),
        ({"outage": [0.1, 0.01]}, "outage must be one number"),
        ({"outage": "1%"}, "outage must be numbers"),
        ({"channel": None}, "an outage needs a slow channel.*got Rayleigh fading"),
        ({"channel": rc.AWGN()}, "an outage needs a slow channel"),
        ({"rate": 4}, "rate must be above 0 and below log2 M"),
        ({"channel": rc.SlowFading(2, rc.Rayleigh(erasure=0.2))}, "rate 1.5 is out of reach"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_its_cause(name, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CALLS[name](**{"rate": 1.5, "outage": 0.01, "channel": TWO_FADES, **change})


@pytest.mark.parametrize("name", [name for name in CALLS if name not in ("required_snr", "optimize_labels")])
def test_an_outage_needs_a_rate_and_a_capacity(name):
    with pytest.raises(ValueError, match="outage needs a rate"):
        CALLS[name](snr_db=10, outage=0.01, channel=TWO_FADES)
    with pytest.raises(ValueError, match="metric must be 'cm' or 'bicm', got 'cutoff'"):
        CALLS[name](rate=1.5, metric="cutoff", outage=0.01, channel=TWO_FADES)


def test_the_probability_refuses_the_same_and_repeated_points_always_fail():
    with pytest.raises(ValueError, match="an outage needs a slow channel"):
        rc.outage(QPSK, 1.5, snr_db=10)
    with pytest.raises(ValueError, match="rate must be above 0 and below log2 M"):
        rc.outage(QPSK, 2, snr_db=10, channel=TWO_FADES)
    with pytest.raises(ValueError, match="BICM capacity"):
        rc.outage(rc.psk(3), 1, snr_db=10, channel=TWO_FADES)
    repeated = rc.Constellation([[1.0], [1.0], [-1.0], [-1.0]])
    assert_near(rc.outage(repeated, 1.5, snr_db=50, metric="cm", channel=TWO_FADES, rng=0), 1.0)
