import itertools

import numpy as np
import pytest

import oracle
import rotacon as rc

AWGN = rc.AWGN()


def shuffled(x):
    rng = np.random.default_rng(0)
    return rc.Constellation(rng.permutation(x.points), rng.permutation(x.size))


@pytest.mark.parametrize(
    ("x", "snr_db"),
    [(rc.qam(64), 14), (rc.standard("atsc3:nuc64:9/15"), 11), (rc.qam(4, 4).rotate(oracle.random_rotation(4)), 4)],
)
def test_shuffled_labels_come_back_as_good(x, snr_db):
    given = shuffled(x)
    design = rc.optimize_labels(given, snr_db=snr_db, channel=AWGN, effort=0.3, rng=1)
    value, stderr = rc.bicm_capacity(x, snr_db=snr_db, channel=AWGN, rng=1)
    assert design.rate == pytest.approx(value, abs=1e-4 + 4 * np.hypot(stderr, design.stderr))
    np.testing.assert_array_equal(design.constellation.points, given.points)
    oracle.assert_gains(design, given, count=1000)


@pytest.mark.parametrize(
    ("name", "snr_db"), [("atsc3:nuc256:13/15", 22), ("atsc3:nuc256:12/15", 20.5), ("dvb-s2x:apsk128:3/4", 17)]
)
def test_the_hardest_tables_get_labels_as_good_as_their_own(name, snr_db):
    x = rc.standard(name)
    design = rc.optimize_labels(shuffled(x), snr_db=snr_db, channel=AWGN, rng=1)
    assert design.rate > rc.bicm_capacity(x, snr_db=snr_db, channel=AWGN).value - 0.002


def test_a_table_needs_no_exact_mirrors_in_the_axes():
    table = rc.standard("atsc3:nuc256:13/15")
    noise = 0.005 * table.energy**0.5 * np.random.default_rng(2).standard_normal((256, 2))
    x = rc.Constellation(table.points + noise, table.labels).rotate(oracle.random_rotation(2))
    design = rc.optimize_labels(shuffled(x), snr_db=22, channel=AWGN, rng=1)
    assert design.rate > rc.bicm_capacity(x, snr_db=22, channel=AWGN).value - 0.002


@pytest.mark.parametrize(
    "points",
    [[[1.0], [-1.0]], np.arange(16.0), np.ones((8, 2)), np.repeat(np.eye(2), 8, axis=0), np.eye(8, 16)],
    ids=["two", "a line", "one place", "two places", "a simplex"],
)
def test_odd_sets_are_labelled_without_loss(points):
    design = rc.optimize_labels(points, snr_db=15, effort=0.3, rng=1)
    assert sorted(design.constellation.labels) == list(range(len(points)))
    assert design.rate >= design.baseline


def test_eight_random_points_get_the_best_of_all_labellings():
    points = np.random.default_rng(3).standard_normal((8, 2))
    grid = np.indices((61, 61)).reshape(2, -1).T * 0.2 - 6
    likelihoods = np.exp(-((grid[:, None] - points) ** 2).sum(axis=2) / 0.5) * 0.2**2 / (0.5 * np.pi * 8)
    # A bit is a way to halve the points, and a labelling is three that part them all.
    halves = np.array([half for half in itertools.product((0, 1), repeat=8) if sum(half) == 4 and half[0]])
    sides = np.array([likelihoods @ halves.T, likelihoods @ (1 - halves.T)]) + 1e-300
    rates = 1 + (sides * np.log2(sides / sides.sum(axis=0))).sum(axis=(0, 1))
    triples = map(list, itertools.combinations(range(35), 3))
    best = max(rates[bits].sum() for bits in triples if len(set([4, 2, 1] @ halves[bits])) == 8)
    assert rc.optimize_labels(points, n0=0.5, channel=AWGN, rng=1).rate == pytest.approx(best, abs=1e-4)


def test_good_labels_are_kept():
    design = rc.optimize_labels(rc.qam(16), rate=3, effort=0.2, rng=1)
    assert design.gain <= 3 * design.gain_stderr
    assert design.snr_db == pytest.approx(rc.required_snr(rc.qam(16), 3, metric="bicm", rng=0), abs=0.01)
    oracle.assert_does_not_lose(design, rc.qam(16))


def test_no_effort_only_swaps_and_threads_change_nothing():
    designs = []
    for threads in (1, 3):
        rc.set_threads(threads)
        designs += rc.optimize_labels(shuffled(rc.psk(32)), snr_db=[15], effort=0, rng=1)
    assert designs[0] == designs[1]
    assert designs[0].gain > 0.5
    oracle.assert_gains(designs[0], shuffled(rc.psk(32)), 0.5)


@pytest.mark.parametrize(("x", "cause"), [(rc.psk(6), "power of two"), (rc.qam(256, 4), "too large")])
def test_points_that_cannot_be_labelled_are_refused(x, cause):
    with pytest.raises(ValueError, match=cause):
        rc.optimize_labels(x, snr_db=9)
