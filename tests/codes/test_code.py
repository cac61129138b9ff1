import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import oracle
import rotacon as rc
from link import plain
from rotacon import _core

H = plain.random_checks(48, 96)
CODE = rc.ldpc(H)


def noisy(code, count, deviation, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(2, size=(count, code.k))
    return messages, 2 * (1 - 2.0 * code.encode(messages) + rng.normal(0, deviation, (count, code.n))) / deviation**2


@given(st.integers(1, 80), st.integers(2, 150), st.sampled_from([0.02, 0.1, 0.5]), oracle.seeds)
def test_any_matrix_gets_a_systematic_encoder_of_its_true_dimension(rows, columns, density, seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((rows, columns)) < density).astype(int)
    matrix = np.vstack([matrix, matrix[0] ^ matrix[-1]])
    if plain.rank(matrix) == columns:
        with pytest.raises(ValueError, match="settle every one"):
            rc.ldpc(matrix)
        return
    code = rc.ldpc(matrix)
    messages = rng.integers(2, size=(70, code.k))
    words = code.encode(messages)
    assert (code.n, code.k, plain.holds(matrix, words)) == (columns, columns - plain.rank(matrix), True)
    np.testing.assert_array_equal(words[:, code.message_positions], messages)


def test_the_message_comes_first_if_it_can():
    hamming = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    for matrix in (hamming, np.vstack([hamming, hamming[0] ^ hamming[1]]), hamming.cumsum(axis=0) % 2):
        assert rc.ldpc(matrix).message_positions.tolist() == [0, 1, 2, 3]
    assert rc.ldpc(hamming).encode([1, 0, 1, 1]).tolist() == [1, 0, 1, 1, 0, 1, 0]


def test_dense_sparse_and_pickled_codes_are_one():
    kinds = [
        H.astype(bool),
        H.astype(float).tolist(),
        sparse.csc_matrix(H),
        sparse.lil_array(H),
        pickle.loads(pickle.dumps(CODE)),
    ]
    assert {rc.ldpc(source) for source in kinds} == {CODE}
    named = rc.ldpc("dvb-s2:normal:1/2")
    assert (pickle.loads(stored := pickle.dumps(named)), len(stored) < 100) == (named, True)


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("iterations", [1, 6])
def test_the_decoder_matches_a_plain_one(level, schedule, iterations):
    _core.set_simd_level(level)
    ratios = noisy(CODE, 21, 0.9)[1]
    expected = np.array([plain.decode(H, row, iterations, schedule) for row in ratios])[:, CODE.message_positions]
    decoded, unsure = CODE.decode(ratios, iterations=iterations, schedule=schedule), np.abs(expected) < 10
    # Near 16.6, where a check's message is capped, float32 has few digits left.
    np.testing.assert_allclose(decoded[unsure], expected[unsure], atol=5e-3)
    assert (np.array_equal(decoded < 0, expected < 0), unsure.mean() > 0.5) == (True, True)


def test_a_frame_does_not_depend_on_its_neighbours_or_the_threads():
    ratios = noisy(CODE, 600, 0.8)[1]
    together = CODE.decode(ratios.reshape(20, 30, -1)).reshape(600, -1)
    rc.set_threads(1)
    np.testing.assert_array_equal(CODE.decode(ratios[::-7]), together[::-7])
    np.testing.assert_array_equal(CODE.decode(ratios[5]), together[5])
    assert (CODE.decode(ratios[:0]).shape, CODE.encode(np.zeros((0, CODE.k))).shape) == ((0, CODE.k), (0, CODE.n))


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("name", ["5g-nr:100/900", "dvb-s2:short:1/2"])
def test_huge_infinite_and_zero_ratios_give_finite_and_right_results(name, schedule):
    code, rng = rc.ldpc(name), np.random.default_rng(0)
    message = rng.integers(2, size=code.k)
    signs = 1 - 2.0 * code.encode(message)
    erased, flipped = rng.random(code.n) < 0.3, rng.random(code.n) < 0.01
    cases = [np.where(erased, 0, signs * size) for size in (50, 1e6, 1e308, np.inf)] + [
        np.where(flipped, -signs, signs) * 1e4
    ]
    decoded = code.decode(cases, schedule=schedule)
    assert (np.isfinite(decoded).all(), ((decoded < 0) == message).all()) == (True, True)
    assert not code.decode(np.zeros(code.n), schedule=schedule).any()
    assert np.isfinite(code.decode(rng.choice([-np.inf, np.inf, 0, 1e300], (9, code.n)), schedule=schedule)).all()


def test_a_large_ratio_is_kept_in_its_posterior():
    assert rc.ldpc([[1, 1]]).decode([[500, 2], [-500, -2]]).ravel() == pytest.approx([502, -502], abs=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CODE.encode(np.full(CODE.k, 2)), r"0 or 1, got 2 at index \[0\]"),
        (lambda: CODE.encode(np.full(CODE.k, np.nan)), "0 or 1, got nan"),
        (lambda: CODE.encode([0, 1]), rf"shape \(..., {CODE.k}\)"),
        (lambda: CODE.decode(np.where(np.eye(2, 96, 3), np.nan, 1)), r"NaN, got one at index \[0, 3\]"),
        (lambda: CODE.decode(np.ones(95)), r"shape \(..., 96\)"),
        (lambda: CODE.decode(np.ones(96), iterations=0), "iterations"),
        (lambda: CODE.decode(np.ones(96), schedule="serial"), "layered"),
        (lambda: rc.ldpc([[1, 2, 0]]), r"only 0 and 1, got 2 at index \[0, 1\]"),
        (lambda: rc.ldpc([1, 1, 0]), "a row for each check"),
        (lambda: rc.ldpc(sparse.eye_array(5, 2**21)), "too large"),
        (lambda: rc.modulate(rc.qam(16), [0, 1, 0, -1]), "0 or 1"),
        (lambda: rc.modulate(rc.qam(16), [0, 1]), r"shape \(..., 4\)"),
        (lambda: rc.modulate(rc.qam(16).points, [0, 1, 0, 1]), "labels"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    "x", [rc.psk(8), rc.qam(32), rc.product(rc.standard("dvb-t2:qam64"), rc.pam(4)), rc.standard("atsc3:nuc1024:9/15")]
)
def test_modulate_gives_each_label_its_point(x):
    np.testing.assert_allclose(rc.modulate(x, oracle.bits_of(x).astype(bool)), x.points, atol=1e-15)
    assert rc.modulate(rc.qam(4, 200), np.ones(200)).tolist() == [1] * 200
