"""`Code.decode` warns of input that is not true LLRs. Any other warning fails a test."""

import numpy as np
import pytest
from scipy.special import expit

import rotacon as rc
from link import plain

CODE = rc.ldpc("5g-nr:200/400")
ODD_CHECKS = rc.ldpc(plain.random_checks(90, 210))


def over_awgn(code, count, deviation):
    """Messages, and their true LLRs after BPSK."""
    rng = np.random.default_rng(0)
    messages = rng.integers(2, size=(count, code.k))
    received = 1 - 2.0 * code.encode(messages) + rng.normal(0, deviation, (count, code.n))
    return messages, 2 * received / deviation**2


def failures(code, llrs, messages, **options):
    return ((code.decode(llrs, **options) < 0) != messages).any(axis=-1).sum()


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.float16, np.float64])
@pytest.mark.parametrize("deviation", [0.01, 0.6], ids=["clean", "noisy"])
def test_hard_bits_are_not_taken_for_llrs_in_silence(dtype, deviation):
    bits = (over_awgn(CODE, 1, deviation)[1][0] < 0).astype(dtype)
    with pytest.warns(RuntimeWarning, match=r"only 0 and 1.*\(1 - 2.0 \* bits\)") as caught:
        CODE.decode(bits)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_tiny_codeword_straight_from_the_encoder_is_hard_bits_too():
    code = rc.ldpc([[1, 1, 1]])
    with pytest.warns(RuntimeWarning, match="hard bits"):
        code.decode(code.encode([1, 0]))


def test_booleans_are_refused_with_the_same_advice():
    with pytest.raises(TypeError, match=r"booleans.*\(1 - 2.0 \* bits\)"):
        CODE.decode(np.arange(CODE.n) % 2 == 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_probabilities_are_not_taken_for_llrs_in_silence(sign):
    with pytest.warns(RuntimeWarning, match=r"probabilities.*log\(\(1 - p\) / p\)"):
        CODE.decode(expit(sign * over_awgn(CODE, 1, 0.8)[1]))


def test_plain_llrs_that_resemble_bits_pass_in_silence():
    rng = np.random.default_rng(0)
    signs = 1 - 2 * CODE.encode(rng.integers(2, size=(20, CODE.k)))
    is_erased = rng.random(signs.shape) < np.linspace(0.1, 0.7, 20)[:, None]
    for llrs in (np.zeros(CODE.n), np.ones(CODE.n, np.int8), np.full(CODE.n, 0.5), rng.random(signs.shape), signs):
        CODE.decode(llrs)
    for size in (40, np.inf):
        CODE.decode(np.where(is_erased, 0, size))
        CODE.decode(np.where(is_erased, 0, size * signs))
    rc.ldpc([[1, 1, 1]]).decode([[0, 1, 1], [1, 0, 0]])
    rc.ldpc([[1, 1, 1]]).decode([0.1, 0.9, 0.95])


@pytest.mark.parametrize("code", [CODE, ODD_CHECKS, rc.ldpc("5g-nr:60/700"), rc.ldpc("dvb-s2:short:1/2")], ids=repr)
@pytest.mark.parametrize("count", [1, 20])
def test_the_opposite_sign_is_named(code, count):
    llrs = over_awgn(code, count, 0.6)[1]
    for negated in (-llrs, -np.sign(over_awgn(code, count, 0.01)[1])):
        with pytest.warns(RuntimeWarning, match="opposite sign.*pass -ratios"):
            code.decode(negated)


@pytest.mark.parametrize("scale", [10, 100, 1e9])
@pytest.mark.parametrize(
    ("code", "deviation"), [(CODE, 0.72), (ODD_CHECKS, 0.62), (rc.ldpc("5g-nr:30/400"), 1.5)], ids=repr
)
def test_oversized_llrs_that_cost_frames_are_named(code, deviation, scale):
    messages, llrs = over_awgn(code, 300, deviation)
    failures_when_true = failures(code, llrs, messages)
    with pytest.warns(RuntimeWarning, match=r"too large.* of 300 frames failed.*true LLRs \(check n0\)"):
        assert failures(code, scale * llrs, messages) > failures_when_true


def test_oversized_llrs_that_all_decode_pass_in_silence():
    messages, llrs = over_awgn(CODE, 300, 0.5)
    assert failures(CODE, 100 * llrs, messages) == 0


@pytest.mark.parametrize("options", [{}, {"schedule": "flooding"}, {"iterations": 2}], ids=repr)
@pytest.mark.parametrize(
    ("size", "name", "snr_db", "erasure"),
    [(4, "5g-nr:200/400", 30, 0.42), (1024, "5g-nr:400/480", 30, 0), (64, "5g-nr:60/120", 25, 0.35), (4, CODE, -3, 0)],
)
def test_true_llrs_pass_in_silence_although_frames_fail(size, name, snr_db, erasure, options):
    rng = np.random.default_rng(0)
    x = rc.qam(size)
    code = rc.ldpc(name)
    n0 = x.energy / 10 ** (snr_db / 10)
    messages = rng.integers(2, size=(200, code.k))
    sent = rc.modulate(x, code.encode(messages).reshape(-1, x.bits))
    fades = rng.rayleigh(np.sqrt(0.5), sent.shape) * (rng.random(sent.shape) >= erasure)
    llrs = rc.llr(x, fades * sent + rng.normal(0, np.sqrt(n0 / 2), sent.shape), h=fades, n0=n0).reshape(200, -1)
    assert snr_db < 0 or np.mean(np.abs(llrs) > 15.2) > 0.2
    assert failures(code, llrs, messages, **options) > 10
