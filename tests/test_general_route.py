"""A channel that offers only its draws of fades works in every measure, search and link."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import entr, softmax

import oracle
import rotacon as rc
from rotacon._measures.cutoff import drawn
from rotacon._measures.sampling import fades
from rotacon._model.channels import Channel

FLOORS = np.array([0.1, 0.5, 0.3, 0.2])


@dataclass(frozen=True)
class Seesaw(Channel):
    """As the even coordinates fade, the odd ones swell. No coordinate is like another, and none is independent."""

    def draw_fades(self, uniforms, dim):
        return np.sqrt(FLOORS[:dim] + 1.5 * np.abs(uniforms[:, :1] - np.arange(dim) % 2))


def seesaw_powers(tilt, dim):
    return FLOORS[:dim] + 1.5 * np.where(np.arange(dim) % 2, 1 - tilt[:, None], tilt[:, None])


def plain_cutoff_rate(x, n0):
    """By Gauss and Legendre's rule over the tilt of the seesaw."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    probabilities = np.full(x.size, 1 / x.size) if x.probabilities is None else x.probabilities
    squares = (x.points[:, None] - x.points) ** 2 / (4 * n0)
    terms = np.exp(-squares @ seesaw_powers((nodes + 1) / 2, x.dim).T) @ weights / 2
    return -np.log2(probabilities @ terms @ probabilities)


def plain_transmissions(x, n0, sent, rng):
    h = np.sqrt(seesaw_powers(rng.random(len(sent)), x.dim))
    return h, h * sent + rng.normal(scale=np.sqrt(n0 / 2), size=h.shape)


def plain_receiver(x, n0, count=40_000):
    """For each of some transmissions: the mutual information, the GMI, and whether the likeliest point is wrong."""
    rng = np.random.default_rng(5)
    sent = rng.integers(x.size, size=count)
    h, y = plain_transmissions(x, n0, x.points[sent], rng)
    posterior = softmax((2 * (y * h) @ x.points.T - h**2 @ x.points.T**2) / n0, axis=1)
    ones = (posterior @ oracle.bits_of(x)).clip(0, 1)
    return {
        "cm": x.bits - entr(posterior).sum(axis=1) / np.log(2),
        "bicm": x.bits - (entr(ones) + entr(1 - ones)).sum(axis=1) / np.log(2),
        "wrong": posterior.argmax(axis=1) != sent,
    }


def assert_is_the_mean(estimate, samples):
    oracle.assert_mean_is(samples, *estimate, "the estimate")


def n0_of(x, snr_db):
    return 2 * x.energy / x.dim / 10 ** (snr_db / 10)


TURNED = rc.qam(16).rotate(rc.rotation(2, 0.4))
SHAPES = [rc.qam(16), TURNED, rc.qam(4, 4).rotate(rc.rotation(4, 0.7))]


@pytest.mark.parametrize("x", SHAPES, ids=["plain", "turned", "4D"])
@pytest.mark.parametrize("snr_db", [4, 16])
def test_capacities_and_error_rates_match_plain_sampling(x, snr_db):
    plain, settings = plain_receiver(x, n0_of(x, snr_db)), {"snr_db": snr_db, "channel": Seesaw(), "rng": 0}
    assert_is_the_mean(rc.cm_capacity(x, **settings), plain["cm"])
    assert_is_the_mean(rc.bicm_capacity(x, **settings), plain["bicm"])
    if plain["wrong"].mean() > 0.01:
        assert_is_the_mean(rc.error_rate(x, **settings).ser, plain["wrong"])


@pytest.mark.parametrize("x", [*SHAPES, oracle.shaped(rc.psk(7))], ids=["plain", "turned", "4D", "shaped"])
def test_a_cutoff_rate_matches_plain_quadrature_and_says_that_it_is_not_exact(x):
    expected = [plain_cutoff_rate(x, n0) for n0 in (0.2, 2.0)]
    value, stderr = rc.estimate_cutoff_rate(x, n0=[0.2, 2.0], channel=Seesaw(), tol=1e-4, rng=0)
    assert (np.abs(value - expected) < 4 * stderr).all()
    assert (stderr <= 1e-4).all()
    with pytest.warns(RuntimeWarning, match="on Seesaw .* not exact; estimate_cutoff_rate"):
        assert rc.cutoff_rate(x, n0=0.2, channel=Seesaw()) == pytest.approx(expected[0], abs=1e-4)


def test_the_error_bar_of_a_cutoff_rate_covers_the_draws():
    value, stderr = np.array(
        [rc.estimate_cutoff_rate(TURNED, n0=1, channel=Seesaw(), rng=seed) for seed in range(40)]
    ).T
    assert np.mean(np.abs(value - plain_cutoff_rate(TURNED, 1)) < 1.96 * stderr) >= 0.85
    assert stderr.mean() < 2 * value.std()


def test_a_product_too_large_to_sum_has_its_differences_sampled_too(monkeypatch):
    monkeypatch.setattr(drawn, "_MAX_SUM_SECONDS", 0)
    x = rc.qam(16, 4).rotate(rc.rotation(4, 0.7))
    value, stderr = rc.estimate_cutoff_rate(x, n0=2, channel=Seesaw(), rng=0)
    assert value == pytest.approx(plain_cutoff_rate(x, 2), abs=4 * stderr)


def test_scans_assume_no_symmetry_that_the_channel_has_not_offered():
    t, n0 = np.linspace(0, np.pi, 400), np.geomspace(0.1, 10, 60)
    with pytest.warns(RuntimeWarning, match="not exact"):
        table = rc.scan(rc.qam(8), t, n0=n0, channel=Seesaw())
    for row, column in np.random.default_rng(0).integers([400, 60], size=(20, 2)):
        turned = rc.qam(8).rotate(rc.rotation(2, t[row]))
        assert table[row, column] == pytest.approx(plain_cutoff_rate(turned, n0[column]), abs=1e-4)
    value, stderr = rc.scan(rc.qam(16), [0, 0.4], n0=1, metric="bicm", channel=Seesaw(), rng=0)
    assert_is_the_mean((value[1], stderr[1]), plain_receiver(TURNED, 1)["bicm"])


def test_the_snr_for_a_rate_and_a_gain_in_db_match_plain_code():
    settings = {"channel": Seesaw(), "rng": 0}
    needed = rc.required_snr(TURNED, 3, **settings)
    assert needed.stderr > 0
    assert plain_cutoff_rate(TURNED, n0_of(TURNED, needed)) == pytest.approx(3, abs=needed.stderr + 1e-4)
    gain = rc.gain_db(TURNED, rc.qam(16), rate=3, **settings)
    assert plain_cutoff_rate(rc.qam(16), n0_of(TURNED, needed + gain)) == pytest.approx(3, abs=gain.stderr + 1e-4)
    assert_is_the_mean(
        (3, 1e-3), plain_receiver(TURNED, n0_of(TURNED, rc.required_snr(TURNED, 3, metric="cm", **settings)))["cm"]
    )


def test_the_best_angle_is_that_of_a_plain_search():
    x = rc.qam(8)
    design = rc.best_angle(x, n0=0.5, channel=Seesaw(), rng=0)
    best = max(plain_cutoff_rate(x.rotate(rc.rotation(2, t)), 0.5) for t in np.linspace(0, np.pi, 721))
    assert plain_cutoff_rate(design.constellation, 0.5) == pytest.approx(best, abs=1e-5)
    assert design.rate == pytest.approx(best, abs=4 * design.stderr + 1e-5)
    assert design.stderr > 0


@pytest.mark.parametrize(
    "search",
    [
        lambda **settings: rc.optimize_rotation(rc.qam(4, 4), starts=2, **settings),
        lambda **settings: rc.optimize_levels(16, rotate="family", **settings),
        lambda **settings: rc.optimize_points(4, effort=0.1, **settings),
        lambda **settings: rc.optimize_points(8, effort=0, probabilities=True, **settings),
        lambda **settings: rc.optimize_probabilities(rc.qam(16), family="boltzmann", **settings),
    ],
    ids=["rotation", "levels", "points", "joint", "probabilities"],
)
def test_every_search_for_the_cutoff_rate_gains_by_plain_code(search):
    design = search(snr_db=9, channel=Seesaw(), rng=0)
    rate = plain_cutoff_rate(design.constellation, design.n0)
    assert rate == pytest.approx(design.rate, abs=4 * design.stderr)
    assert rate > design.baseline + 4 * design.baseline_stderr


@pytest.mark.parametrize(
    ("metric", "search"),
    [
        ("cm", lambda **settings: rc.best_angle(rc.qam(8), metric="cm", **settings)),
        ("bicm", lambda **settings: rc.optimize_points(8, metric="bicm", effort=0.1, **settings)),
        ("bicm", lambda **settings: rc.optimize_labels(rc.psk(8).points, effort=0.1, **settings)),
    ],
    ids=["angle", "points", "labels"],
)
def test_searches_for_a_capacity_gain_by_plain_code(metric, search):
    design = search(snr_db=8, channel=Seesaw(), rng=0)
    rates = plain_receiver(design.constellation, design.n0)[metric]
    assert_is_the_mean((design.rate, design.stderr), rates)
    assert rates.mean() > design.baseline + 0.015


LINK = {"snr_db": 7.5, "channel": Seesaw(), "iterations": 12, "interleaver": "none", "errors": 400, "rng": 0}
CODE = rc.ldpc("5g-nr:72/144")


def test_a_link_matches_one_made_of_the_public_parts():
    rng, n0 = np.random.default_rng(1), n0_of(TURNED, LINK["snr_db"])
    messages = rng.integers(2, size=(3000, CODE.k))
    h, y = plain_transmissions(TURNED, n0, rc.modulate(TURNED, CODE.encode(messages).reshape(-1, 4)), rng)
    llrs = rc.llr(TURNED, y, h=h, n0=n0).reshape(len(messages), -1)
    failed = ((CODE.decode(llrs, iterations=12) < 0) != messages).any(axis=1)
    assert 0.05 < failed.mean() < 0.8
    assert_is_the_mean(rc.simulate(TURNED, CODE, **LINK).fer, failed)


def test_a_link_gives_one_result_however_its_frames_are_shared_out(monkeypatch):
    expected = rc.simulate(TURNED, CODE, **LINK)
    with ThreadPoolExecutor(2) as pool:
        assert rc.simulate(TURNED, CODE, executor=pool, **LINK) == expected
    monkeypatch.setattr(fades, "_LINK_FADES_AT_ONCE", 1000)
    rc.set_threads(1)
    assert rc.simulate(TURNED, CODE, **LINK) == expected


def test_it_is_swept_and_pickled_but_not_saved_where_no_reader_knows_it(tmp_path):
    (row,) = rc.sweep({"a": rc.qam(4)}, snr_db=5, channel=Seesaw(), out=tmp_path / "table.csv", rng=0)
    design = rc.best_angle(rc.qam(4), snr_db=5, channel=Seesaw(), rng=0)
    assert (row["rate"], row["channel"]) == (design.rate, "Seesaw()")
    assert pickle.loads(pickle.dumps(design)) == design
    with pytest.raises(ValueError, match="a design for Seesaw cannot be stored"):
        rc.save(tmp_path / "design.json", design)


@pytest.mark.parametrize(
    ("draws", "message"),
    [(lambda uniforms: uniforms[:, 0], "must have shape"), (lambda uniforms: uniforms * np.nan, "finite")],
)
def test_faulty_draws_are_named(draws, message):
    class Faulty(Channel):
        def draw_fades(self, uniforms, dim):
            return draws(uniforms)

    with pytest.raises(ValueError, match=f"the fades of Faulty .*{message}"):
        rc.cm_capacity(rc.qam(4), snr_db=0, channel=Faulty())
