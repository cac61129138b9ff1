import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.stats import norm

import oracle
import rotacon as rc
from link import plain
from rotacon import _core
from rotacon._link import frames

CODE = rc.ldpc("5g-nr:70/143")
ORDER = np.random.default_rng(0).permutation(CODE.n)
CLOUD = rc.Constellation(
    np.random.default_rng(0).standard_normal((512, 3)) + 0.3, np.random.default_rng(1).permutation(512)
)


def by_hand(x, code, order, snr_db, channel, count):
    received = plain.Received(x, code, snr_db, channel, count, order)
    return received.wrong(code.decode(received.llrs(), iterations=12))


@pytest.mark.parametrize(
    ("x", "snr_db", "channel"),
    [
        (rc.qam(4), 4, rc.Rayleigh()),
        (rc.qam(16), 16, rc.Rayleigh(block=2, erasure=0.25)),
        (rc.standard("dvb-t2:qam16"), 8, rc.Rician(3)),
        (rc.standard("5g-nr:qam64"), 15, rc.Nakagami(0.7, erasure=0.05)),
        (rc.product(rc.psk(8), rc.pam(4)), 7, rc.AWGN([1, 2, 0.7])),
        (rc.standard("atsc3:nuc64:3/15"), 12, rc.AWGN()),
        (CLOUD, 22, rc.Rayleigh()),
        (rc.qam(64, 4).rotate(rc.rotation(4, 0.6)), 15.5, rc.Rayleigh(block=2)),
    ],
)
def test_simulate_matches_a_link_made_of_the_public_parts(x, snr_db, channel):
    count = 600 if x.size > 256 else 3000
    simulation = rc.simulate(
        x, CODE, snr_db=snr_db, channel=channel, interleaver=ORDER, iterations=12, errors=count, max_frames=count, rng=0
    )
    plain.assert_agree(simulation, by_hand(x, CODE, ORDER, snr_db, channel, count))


def test_repeated_bits_and_the_5g_interleaver_match_such_a_link():
    x, code = rc.standard("5g-nr:qam16"), rc.ldpc("5g-nr:20/400")
    order = [i * 100 + j for j in range(100) for i in range(4)]
    settings = {"snr_db": -5, "iterations": 12, "errors": 1000, "rng": 0}
    simulation = rc.simulate(x, code, interleaver="5g-nr", **settings)
    assert simulation == rc.simulate(x, code, interleaver=order, **settings)
    plain.assert_agree(simulation, by_hand(x, code, order, -5, rc.Rayleigh(), 3000))


@pytest.mark.parametrize("level", _core.simd_levels())
def test_a_repetition_code_has_the_error_rate_of_theory_far_into_the_tail(level):
    _core.set_simd_level(level)
    code = rc.ldpc(np.hstack([np.eye(300), np.eye(300)]))
    simulation = rc.simulate(rc.pam(2), code, ebn0_db=[0, 8], channel=rc.AWGN(), errors=1000, rng=0)
    assert (
        np.abs(simulation.ber.value - norm.sf(np.sqrt(2 * 10 ** (simulation.ebn0_db / 10)))) < 3 * simulation.ber.stderr
    ).all()
    assert simulation.snr_db == pytest.approx([0, 8])


def test_an_erased_bit_is_wrong_half_of_the_time():
    simulation = rc.simulate(rc.pam(2), [[1, 1]], snr_db=200, channel=rc.Rayleigh(erasure=0.4), errors=4000, rng=0)
    assert abs(simulation.fer.value - 0.4**2 / 2) < 3 * simulation.fer.stderr


@pytest.mark.parametrize(
    ("x", "snr_db"), [(rc.Constellation(rc.qam(16).points, np.arange(16) * 7 % 16), 12), (CLOUD, 18)]
)
def test_iterative_demapping_matches_a_plain_loop(x, snr_db):
    matrix, count, rng = plain.random_checks(35, 70), 500, np.random.default_rng(0)
    code, order, n0 = rc.ldpc(matrix), rng.permutation(70), 2 * x.energy / x.dim / 10 ** (snr_db / 10)
    messages, padding = rng.integers(2, size=(count, code.k)), np.zeros((count, -70 % x.bits), int)
    sent = rc.modulate(
        x, np.hstack([code.encode(messages)[:, order], rng.integers(2, size=padding.shape)]).reshape(-1, x.bits)
    )
    fades = oracle.draw_fades(rc.Rayleigh(), sent.shape, rng)
    y, edges = fades * sent + rng.normal(0, np.sqrt(n0 / 2), sent.shape), np.zeros((count, *matrix.shape))
    decided, is_done = np.zeros((count, 70), bool), np.zeros(count, bool)
    for _ in range(8):
        prior = np.hstack([edges.sum(axis=1)[:, order], padding]).reshape(-1, x.bits)
        llrs = rc.llr(x, y, h=fades, n0=n0, prior=prior).reshape(count, -1)[:, np.argsort(order)]
        tanh = np.where(matrix, np.tanh(((llrs + edges.sum(axis=1))[:, None] - edges) / 2), 1)
        edges = matrix * 2 * np.arctanh(np.clip(tanh.prod(axis=2, keepdims=True) / tanh, -1 + 1e-9, 1 - 1e-9))
        decided[~is_done] = (llrs + edges.sum(axis=1) < 0)[~is_done]
        is_done = ~(decided @ matrix.T % 2).any(axis=1)
    settings = {
        "snr_db": snr_db,
        "interleaver": order,
        "schedule": "flooding",
        "iterations": 8,
        "errors": 400,
        "rng": 0,
    }
    simulation = rc.simulate(x, code, iterative=True, **settings)
    plain.assert_agree(simulation, decided[:, code.message_positions] != messages)
    assert simulation.fer.value < 0.7 * rc.simulate(x, code, **settings).fer.value


def test_a_seed_gives_one_result_at_any_thread_count_and_on_any_executor(monkeypatch):
    monkeypatch.setattr(frames, "_JOB_SECONDS", 0.001)
    settings = {"snr_db": [9, 11], "iterative": True, "errors": 30, "max_frames": 1500, "rng": 5}
    x, seen = rc.standard("dvb-t2:qam16"), []
    expected = rc.simulate(x, CODE, progress=seen.append, **settings)
    assert (seen == sorted(seen), seen[-1], expected.frame_errors[0], pickle.loads(pickle.dumps(expected))) == (
        True,
        1,
        30,
        expected,
    )
    for count in (1, 3):
        rc.set_threads(count)
        assert rc.simulate(x, CODE, **settings) == expected
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert rc.simulate(x, CODE, executor=executor, **settings) == expected
    assert rc.simulate(x, CODE, **settings | {"snr_db": 9}).fer == (expected.fer.value[0], expected.fer.stderr[0])


def test_eb_is_the_energy_of_an_information_bit():
    simulation = rc.simulate(rc.qam(16, 4), "5g-nr:100/400", ebn0_db=50, max_frames=1e2)
    assert (simulation.snr_db, simulation.frames, simulation.fer.value, simulation.fer.stderr > 0) == (
        pytest.approx(50),
        100,
        0,
        True,
    )


def test_a_threshold_is_where_the_published_curve_has_it():
    snr_db = rc.threshold(rc.qam(4), "5g-nr:512/1024", fer=0.0738, iterations=10, channel=rc.AWGN(), rng=0)
    assert (abs(snr_db - 1.5) < 0.06, 0 < snr_db.stderr <= 0.02) == (True, True)  # AFF3CT's reference curve.


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"interleaver": [0, 1]}, "permutation of 0 to 142, got shape"),
        ({"interleaver": ORDER + 1}, "got 143 in it"),
        ({"interleaver": ORDER // 2 * 2}, "2 times"),
        ({"interleaver": "5g-nr"}, "multiple of the 4 bits"),
        ({"interleaver": "block"}, "'random'"),
        ({"errors": 0}, "errors"),
        ({"fer": 1}, "below 1"),
        ({"fer": 1e-7}, "max_frames must be at least"),
        ({"channel": rc.Rayleigh(block=3)}, "block"),
        ({"channel": rc.Rayleigh(erasure=0.5)}, "out of reach: at 200 dB it is .*; that floor comes from"),
    ],
)
def test_bad_requests_name_their_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        rc.threshold(rc.qam(16), CODE, rng=0, **settings)


@pytest.mark.parametrize(
    ("x", "snr_db"), [(oracle.boltzmann(rc.standard("5g-nr:qam16"), 1.0), 7), (oracle.shaped(CLOUD), 20)]
)
def test_shaped_points_are_decoded_in_the_coset_that_they_fall_in(x, snr_db):
    code, count, rng = rc.ldpc(plain.random_checks(72, 144)), 1500, np.random.default_rng(0)
    sent, n0 = rng.choice(x.size, count * 144 // x.bits, p=x.probabilities), 2 * x.energy / x.dim / 10 ** (snr_db / 10)
    fades = oracle.draw_fades(rc.Rayleigh(), (len(sent), x.dim), rng)
    ratios = rc.llr(x, fades * x.points[sent] + rng.normal(0, np.sqrt(n0 / 2), fades.shape), h=fades, n0=n0)
    wrong = code.decode((ratios * (1 - 2 * oracle.bits_of(x)[sent])).reshape(count, -1)) < 0
    simulation = rc.simulate(x, code, snr_db=snr_db, interleaver="none", errors=count, max_frames=count, rng=0)
    plain.assert_agree(simulation, wrong)
    assert (simulation.rate, simulation.matcher) == (pytest.approx(x.entropy - (1 - code.rate) * x.bits), "ideal")
    assert simulation.snr_db - simulation.ebn0_db == pytest.approx(10 * np.log10(2 * simulation.rate / x.dim))


def test_a_shaped_link_must_carry_something():
    x = oracle.boltzmann(rc.qam(16), 0.6)
    with pytest.raises(ValueError, match="entropy above"):
        rc.simulate(x, "5g-nr:100/400", snr_db=5)


def test_thresholds_say_when_shaping_has_made_their_rates_differ():
    x = oracle.boltzmann(rc.qam(16), 0.15)
    links = [(x, 300, 400), (rc.qam(16), 300, 400), (rc.qam(16), 1000, round(4000 / (x.entropy - 1)))]
    shaped, faster, alike = (
        rc.threshold(points, f"5g-nr:{k}/{n}", fer=0.2, errors=20, rng=0) for points, k, n in links
    )
    shaped = pickle.loads(pickle.dumps(shaped))
    assert (shaped.rate, shaped.matcher) == (pytest.approx(x.entropy - 1), "ideal")
    assert (faster.rate, faster.matcher) == (3, None)
    with pytest.warns(UserWarning, match="information rates differ"):
        assert faster - shaped == float(faster) - float(shaped)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (alike - shaped, faster - alike) == (float(alike) - float(shaped), float(faster) - float(alike))
