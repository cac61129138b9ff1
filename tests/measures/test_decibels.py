import copy
import pickle

import numpy as np
import pytest

import rotacon as rc

TURNED = rc.qam(4).rotate(rc.rotation(2, 0.5))
SAMPLED = {"metric": "cm", "rng": 0}


@pytest.mark.parametrize(
    ("call", "values"),
    [
        (lambda rate: rc.required_snr(TURNED, rate, **SAMPLED), [[1.0], [1.5]]),
        (lambda rate: rc.required_snr(TURNED, rate), [1.0, 1.5]),
        (lambda rate: rc.gain_db(TURNED, rc.qam(4), rate=rate, **SAMPLED), [1.0, 1.5]),
        (lambda snr_db: rc.gain_db(TURNED, rc.qam(4), snr_db=snr_db, **SAMPLED), [3.0, 6.0]),
        (lambda fer: rc.threshold(TURNED, "5g-nr:40/80", fer=fer, errors=20, rng=0), [0.1, 0.3]),
        (lambda rate: rc.required_snr(TURNED, rate), []),
    ],
    ids=["sampled", "exact", "gain at a rate", "gain at an SNR", "threshold", "empty"],
)
def test_an_array_has_the_standard_errors_of_its_single_calls(call, values):
    array, singles = call(values), [call(value) for value in np.ravel(values)]
    assert isinstance(array, np.ndarray)
    assert array.shape == array.stderr.shape == np.shape(values)
    assert array.ravel().tolist() == singles
    assert array.stderr.ravel().tolist() == [single.stderr for single in singles]


def test_slices_copies_and_pickles_keep_their_errors_and_arithmetic_has_none():
    array = rc.required_snr(TURNED, [0.5, 1.0, 1.5], **SAMPLED)
    assert array[::-1].stderr.tolist() == array.stderr[::-1].tolist()
    for same in (array.copy(), copy.deepcopy(array), pickle.loads(pickle.dumps(array))):
        assert (same.tolist(), same.stderr.tolist()) == (array.tolist(), array.stderr.tolist())
    assert (type(2 * array), type(array > 0), type(array.mean()), type(array[0])) == (np.ndarray,) * 2 + (
        np.float64,
    ) * 2
    assert repr(array) == repr(np.array(array))
    assert not hasattr(array.reshape(3, 1), "stderr")
    changed = array
    changed *= 2
    assert not hasattr(array, "stderr")
