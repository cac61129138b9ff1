"""The further ways to sample a loss, each against plain sampling or quadrature."""

import numpy as np
import pytest
from scipy.special import entr, softmax

import oracle
import rotacon as rc
from rotacon._measures.case import Case
from rotacon._measures.estimate import total_of
from rotacon._measures.receiver import methods
from rotacon._measures.receiver.pair_tables import ListedPairs, SurvivingPairs
from rotacon._measures.receiver.tally import Tallies, Tally, extend
from rotacon._model.channels.listing import DrawListing

PLANE = rc.qam(16).rotate(rc.rotation(2, 0.3))
SPACE = rc.qam(4, 4).rotate(rc.rotation(4, 0.8))


def plain_losses(x, snr_db, channel, count=100_000):
    rng = np.random.default_rng(2)
    points = oracle.unit_noise_points(x, snr_db)
    p = oracle.probabilities_of(x)
    h = oracle.draw_fades(channel, (count, x.dim), rng)
    y = h * points[rng.choice(x.size, size=count, p=p)] + rng.normal(scale=0.5**0.5, size=h.shape)
    posterior = softmax(np.log(p) + 2 * (y * h) @ points.T - h**2 @ points.T**2, axis=1)
    ones = (posterior @ oracle.bits_of(x)).clip(0, 1)
    return {
        "symbol entropy": entr(posterior).sum(axis=1) / np.log(2),
        "bit entropy": (entr(ones) + entr(1 - ones)).sum(axis=1) / np.log(2),
        "symbol errors": 1 - posterior.max(axis=1),
    }


def estimate_of(loss):
    if not isinstance(loss, Tally):
        return loss.estimate
    extend([loss], 768)
    return rc.Estimate(loss.means.mean(), loss.stderr[0])


@pytest.mark.parametrize(
    ("x", "snr_db", "channel"),
    [
        (PLANE, 27, rc.Rayleigh(erasure=0.1)),
        (oracle.shaped(PLANE), 30, rc.Rician(3, erasure=0.15)),
        (SPACE, 16, rc.Nakagami(2, erasure=0.3)),
        (oracle.shaped(SPACE), 16, rc.Rayleigh(block=2, erasure=0.2)),
    ],
)
def test_every_method_gives_the_mean_loss(x, snr_db, channel):
    case = Case(x, channel, 2 * x.energy / x.dim / 10 ** (snr_db / 10))
    for loss, samples in plain_losses(x, snr_db, channel).items():
        part = methods.SampledPart(case, loss, 1, Tallies(loss, 1).start(*case))
        # The shorter time allows the table of pairs, and no integrals.
        trials = [method(part, 10) for method in methods.METHODS] + [methods.among_survivors(part, 0.0101)]
        assert trials[-1] is not None
        for terms in filter(None, trials):
            value, stderr = total_of((weight, estimate_of(term)) for weight, term in terms)
            assert abs(value - samples.mean()) < 4 * np.hypot(stderr, samples.std() / len(samples) ** 0.5)


def test_the_survivors_pairs_add_up_to_the_cutoff_sum_less_the_erased_draws():
    channel = rc.Rician(2, erasure=0.3)
    differences = (PLANE.points[:, None] - PLANE.points)[~np.eye(16, dtype=bool)]
    whole = oracle.bhattacharyya(differences, 1.0, channel).sum()
    unerased = oracle.bhattacharyya(differences, 1.0, rc.Rician(2)).sum()
    assert SurvivingPairs(PLANE.points, None, channel, 1).total == pytest.approx(whole - 240 * 0.3**2, rel=1e-12)
    assert SurvivingPairs(PLANE.points, None, channel, 2).total == pytest.approx(unerased * 0.7**2, rel=1e-12)


@pytest.mark.parametrize("scale", [0.3, 30])
def test_listed_pairs_are_drawn_in_proportion_to_their_terms(scale):
    rng = np.random.default_rng(0)
    powers = rng.exponential(size=(600, 2))
    roots = rng.uniform(0.5, 2, 16)
    points = scale * PLANE.points
    terms = np.exp(-(((points[:, None] - points) / 2) ** 2) @ powers.T).mean(axis=2) * np.outer(roots, roots)
    terms = np.tril(terms, -1)
    table = ListedPairs.if_quicker(points, roots, DrawListing(powers))
    assert table.total == pytest.approx(2 * terms.sum(), rel=1e-5)
    shares = np.zeros((16, 16))
    np.add.at(shares, tuple(table.pairs((np.arange(10**5) + 0.5) / 10**5)), 1e-5)
    np.testing.assert_allclose(shares, terms / terms.sum(), rtol=0, atol=2e-5)
