"""A standard's code, interleaver and points together."""

import warnings

import numpy as np
import pytest

import rotacon as rc
from rotacon._codes.interleavers import mode_of

ONE_FRAME = {"snr_db": 40, "channel": rc.AWGN(), "max_frames": 1, "interleaver": "standard", "rng": 0}


@pytest.mark.parametrize(
    ("points", "name", "snr_db"),
    [
        ("atsc3:nuc64:9/15", "atsc3:short:9/15", 11.25),
        ("atsc3:nuc16:5/15", "atsc3:short:5/15", 2.6),
        ("dvb-t2:qam256:unrotated", "dvb-t2:short:3/5", 16.65),
    ],
)
def test_simulate_agrees_with_a_chain_put_together_from_the_parts(points, name, snr_db):
    x, code, rng = rc.standard(points), rc.ldpc(name), np.random.default_rng(0)
    order, n0 = code.interleaver(x.bits), x.energy / 10 ** (snr_db / 10)
    messages = rng.integers(2, size=(100, code.k))
    sent = rc.modulate(x, code.encode(messages)[:, order].reshape(100, -1, x.bits))
    llrs = rc.llr(x, rng.normal(sent, np.sqrt(n0 / 2)), n0=n0).reshape(100, -1)[:, np.argsort(order)]
    failed = ((code.decode(llrs) < 0) != messages).any(axis=1)
    settings = {"snr_db": snr_db, "channel": rc.AWGN(), "errors": 60, "rng": 0}
    simulation = rc.simulate(x, code, interleaver="standard", **settings)
    assert 0.15 < failed.mean() < 0.85
    assert abs(simulation.fer.value - failed.mean()) < 3.5 * np.hypot(simulation.fer.stderr, failed.std() / 10)
    assert simulation == rc.simulate(x, code, interleaver=order, **settings)


def test_the_standard_interleaver_of_a_5g_code_is_the_one_named_for_it():
    link = {"x": rc.standard("5g-nr:qam16"), "code": "5g-nr:100/200:bg1", "fer": 0.3, "errors": 20, "rng": 0}
    assert rc.threshold(**link, interleaver="standard") == rc.threshold(**link, interleaver="5g-nr")


def with_reversed_bits(x):
    return rc.Constellation(x.points, [int(f"{label:0{x.bits}b}"[::-1], 2) for label in x.labels])


@pytest.mark.parametrize(
    ("x", "code", "advice"),
    [
        (rc.qam(16), "dvb-t2:short:1/2", "dvb-t2:qam16:unrotated"),
        (rc.qam(256), "dvb-t2:short:5/6", "dvb-t2:qam256:unrotated"),
        (rc.qam(64), "5g-nr:100/300", "5g-nr:qam64"),
        (rc.qam(16), "atsc3:short:13/15", "atsc3:nuc16:13/15"),
        (with_reversed_bits(rc.standard("atsc3:nuc64:9/15")), "atsc3:short:9/15", "atsc3:nuc64:9/15"),
        (with_reversed_bits(rc.standard("dvb-s2:psk8")), "dvb-s2:short:2/3", "dvb-s2:psk8"),
    ],
)
def test_labels_in_another_order_get_a_warning_that_names_the_standards_points(x, code, advice):
    with pytest.warns(RuntimeWarning, match=f"are in another order.* use {advice}$") as caught:
        rc.simulate(x, code, **ONE_FRAME)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_threshold_warns_once_and_a_given_permutation_never():
    link = {"x": rc.qam(16), "code": rc.ldpc("5g-nr:40/80"), "fer": [0.3, 0.2], "errors": 20, "rng": 0}
    with pytest.warns(RuntimeWarning, match="another order") as caught:
        named = rc.threshold(**link, interleaver="5g-nr")
    assert len(caught) == 1
    assert rc.threshold(**link, interleaver=link["code"].interleaver(4)).tolist() == named.tolist()


@pytest.mark.parametrize(
    ("x", "code"),
    [
        (rc.qam(4), "dvb-t2:short:1/2"),
        *((rc.standard(f"dvb-t2:qam{size}"), "dvb-t2:short:1/2") for size in (16, 64, 256)),
        (rc.standard("5g-nr:qam64"), "dvb-t2:short:1/2"),
        (rc.standard("atsc3:nuc64:11/15"), "atsc3:short:9/15"),
        (rc.Constellation(rc.standard("atsc3:nuc256:3/15").points * 7, range(256)), "atsc3:short:3/15"),
        (rc.standard(mode_of("dvb-s2x:normal:135/180", 64800, 7).constellation), "dvb-s2x:normal:135/180"),
        (rc.pam(2), "5g-nr:100/300"),
    ],
)
def test_labels_in_the_standards_order_get_none(x, code):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert rc.simulate(x, code, **ONE_FRAME).frame_errors == 0
