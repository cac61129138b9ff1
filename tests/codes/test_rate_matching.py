"""Punctured and shortened codes, against a list of all their codewords."""

import itertools
import pickle

import numpy as np
import pytest

import rotacon as rc
from link import plain

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def all_words(length):
    return np.array(list(itertools.product([0, 1], repeat=length)))


@pytest.mark.parametrize("seed", range(20))
def test_the_words_sent_are_the_codewords_that_are_zero_where_shortened(seed):
    rng = np.random.default_rng(seed)
    h = rng.integers(2, size=(5, 12))
    punctured, shortened, _ = np.split(rng.permutation(12), rng.integers(3, size=2).cumsum())
    sent = np.setdiff1d(range(12), [*punctured, *shortened])
    words = all_words(12)
    words = words[~(words @ h.T % 2).any(axis=1) & ~words[:, shortened].any(axis=1)]
    code = rc.ldpc(h, punctured=punctured, shortened=shortened)
    assert (code.n, 2**code.k) == (len(sent), len(words))
    assert sorted(code.encode(all_words(code.k)).tolist()) == sorted(words[:, sent].tolist())
    assert code.sent_columns.tolist() == sent.tolist()
    assert code.parity_check.toarray().tolist() == h[h.any(axis=1)].tolist()
    copy = pickle.loads(pickle.dumps(code))
    assert copy == code
    assert (copy.parity_check != code.parity_check).nnz == 0


def test_it_decodes_as_the_whole_code_does_with_zero_and_certain_llrs():
    whole = rc.ldpc(plain.random_checks(40, 100))
    shortened, punctured = whole.message_positions[:10], [95, 97, 99]
    code = rc.ldpc(whole, punctured=punctured, shortened=shortened)
    llrs = np.random.default_rng(0).normal(3, 6**0.5, (50, code.n))
    filled = np.zeros((50, 100))
    filled[:, shortened] = np.inf
    filled[:, code.sent_columns] = llrs
    ours, expected = code.decode_word(llrs, iterations=4), whole.decode_word(filled, iterations=4)
    np.testing.assert_allclose(ours.word, expected.word[:, code.sent_columns], atol=0.01, rtol=0.01)
    assert ours.valid.tolist() == expected.valid.tolist()


def test_a_standards_code_keeps_its_message_in_front_and_loses_its_name_and_interleaver():
    whole = rc.ldpc("dvb-t2:short:1/2")
    code = rc.ldpc("dvb-t2:short:1/2", shortened=range(360), punctured=range(7200, 16200, 25))
    message = np.random.default_rng(0).integers(2, size=code.k)
    assert (code.k, code.n, code.name) == (6840, 15480, None)
    assert code.encode(message).tolist() == whole.encode(np.pad(message, (360, 0)))[code.sent_columns].tolist()
    assert rc.simulate(rc.qam(4), code, snr_db=1.5, channel=rc.AWGN(), max_frames=16, rng=0).frame_errors == 0
    with pytest.raises(ValueError, match="neither punctured nor shortened"):
        code.interleaver(2)


def test_positions_count_among_the_columns_also_where_a_code_already_punctures_or_shortens():
    nr = rc.ldpc("5g-nr:40/120")
    assert nr.sent_columns.tolist() == list(range(14, 134))  # Two columns of the base graph, lifted by 7, are not sent.
    assert rc.ldpc(nr, punctured=[0, 20]).sent_columns.tolist() == [*range(14, 20), *range(21, 134)]
    in_steps = rc.ldpc(rc.ldpc(HAMMING, shortened=[0]), shortened=[2], punctured=[6])
    assert in_steps == rc.ldpc(HAMMING, shortened=[0, 2], punctured=[6])
    assert in_steps.parity_check.toarray().tolist() == HAMMING.tolist()


@pytest.mark.parametrize("given", [{4, 6}, (6.0, 4.0), range(4, 7, 2), np.isin(range(7), [4, 6]), np.uint8([[4, 6]])])
def test_positions_may_come_in_any_form(given):
    assert rc.ldpc(HAMMING, punctured=given).sent_columns.tolist() == [0, 1, 2, 3, 5]


def test_no_positions_leave_a_standards_code_as_it_is():
    assert rc.ldpc("5g-nr:40/120", punctured=[], shortened=range(0)).name == "5g-nr:40/120"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"punctured": [7]}, "punctured must be positions among the 7 columns of H, from 0 to 6, got 7"),
        ({"shortened": [-1]}, "shortened must be positions .* got -1"),
        ({"shortened": [1.5]}, "got 1.5"),
        ({"punctured": range(10**12)}, "got range"),
        ({"punctured": 2}, "the single number 2"),
        ({"punctured": "0,1"}, "punctured must be numbers"),
        ({"punctured": [0, 0, 0, 0, 1, 1, 0]}, "got 0 5 times; a mask must be of booleans"),
        ({"punctured": [True, False]}, r"booleans of shape \(2,\)"),
        ({"punctured": [1, 2], "shortened": [2]}, "got 2 in both"),
        ({"punctured": range(4)}, "at least the 4 bits of a message, and it leaves 3"),
        ({"punctured": range(7)}, "must leave some bits to send"),
        ({"shortened": range(4)}, "leave a bit for the message"),
    ],
)
def test_positions_that_make_no_code_are_refused(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rc.ldpc(HAMMING, **settings)
