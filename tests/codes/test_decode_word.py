"""`Code.decode_word`."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.special import logsumexp

import rotacon as rc
from link import plain


def noisy(code, mean, count=200):
    rng = np.random.default_rng(0)
    words = code.encode(rng.integers(2, size=(count, code.k)))
    return words, (1 - 2 * words) * rng.normal(mean, np.sqrt(2 * mean), words.shape)


def test_one_parity_check_gives_every_bit_its_exact_posterior():
    llrs = np.random.default_rng(0).normal(size=(20, 5)) * 2
    words = np.array([word for word in itertools.product([0, 1], repeat=5) if sum(word) % 2 == 0])
    weights = -llrs @ words.T
    expected = [logsumexp(weights[:, bit == 0], axis=1) - logsumexp(weights[:, bit == 1], axis=1) for bit in words.T]
    np.testing.assert_allclose(rc.ldpc(np.ones((1, 5))).decode_word(llrs).word, np.transpose(expected), atol=1e-4)


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_a_word_is_valid_if_its_syndrome_is_zero_from_the_iteration_that_it_states(schedule):
    code = rc.ldpc(plain.random_checks(50, 100))
    _, llrs = noisy(code, 2.8)
    by_limit = [code.decode_word(llrs, iterations=limit, schedule=schedule) for limit in range(1, 9)]
    holds = np.array([~(code.parity_check @ (decoded.word.T < 0) % 2).any(axis=0) for decoded in by_limit])
    decoded = by_limit[-1]
    assert 0.2 < decoded.valid.mean() < 0.95
    assert decoded.valid.tolist() == holds[-1].tolist()
    assert decoded.iterations.tolist() == np.where(holds[-1], holds.argmax(axis=0) + 1, 8).tolist()
    np.testing.assert_array_equal(decoded.message, code.decode(llrs, iterations=8, schedule=schedule))
    np.testing.assert_array_equal(decoded.message, decoded.word[:, code.message_positions])


@pytest.mark.parametrize("name", ["5g-nr:40/100", "5g-nr:20/400"], ids=["punctured", "repeated"])
def test_the_word_has_the_bits_sent_in_their_order(name):
    code = rc.ldpc(name)
    words, llrs = noisy(code, 5)
    decoded = code.decode_word(llrs)
    assert decoded.valid.all()
    np.testing.assert_array_equal(decoded.word < 0, words)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_results_have_the_shape_of_the_frames_and_pickle(shape):
    decoded = pickle.loads(pickle.dumps(rc.ldpc("5g-nr:40/100").decode_word(np.full((*shape, 100), 4.0))))
    assert [values.shape for values in decoded] == [(*shape, 40), (*shape, 100), shape, shape]
    assert isinstance(decoded, rc.DecodedWord)


def test_mistakes_are_named_by_its_own_argument_at_the_caller():
    code = rc.ldpc("5g-nr:40/100")
    with pytest.warns(RuntimeWarning, match="^llrs holds only 0 and 1") as caught:
        code.decode_word(noisy(code, 1)[0])
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="llrs"):
        code.decode_word(np.ones(99))


def test_changing_the_matrix_that_a_code_gave_does_not_change_the_code():
    code = rc.ldpc([[1, 1, 0], [0, 1, 1]])
    code.parity_check.indices[:] = 0
    assert code.parity_check.toarray().tolist() == [[1, 1, 0], [0, 1, 1]]
