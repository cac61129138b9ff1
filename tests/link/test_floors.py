import warnings

import numpy as np
import pytest

import rotacon as rc

UNSENT = "the decoder cannot recover [0-9]+ of the message bits that this code does not send"


@pytest.mark.parametrize("code", ["5g-nr:100/106", "5g-nr:980/1000"])
def test_a_code_whose_unsent_bits_cannot_be_recovered_is_named_as_the_cause(code):
    with pytest.raises(ValueError, match=f"{UNSENT}, even without noise; choose a code of a lower rate") as error:
        rc.threshold(rc.qam(4), code, channel=rc.AWGN())
    assert "erasures" not in str(error.value)
    with pytest.warns(RuntimeWarning, match=f"frames will fail at any SNR: {UNSENT}"):
        assert rc.simulate(rc.qam(4), code, snr_db=40, channel=rc.AWGN(), rng=0).fer.value > 0.9


def test_too_few_iterations_for_the_unsent_bits_are_named_as_the_cause():
    settings = {"channel": rc.AWGN(), "schedule": "flooding", "fer": 0.1, "errors": 10, "rng": 0}
    with pytest.raises(ValueError, match=f"{UNSENT} within iterations=1, even without noise; allow more"):
        rc.threshold(rc.qam(4), "5g-nr:400/500", iterations=1, **settings)
    assert rc.threshold(rc.qam(4), "5g-nr:400/500", iterations=20, **settings) < 8


@pytest.mark.parametrize(
    ("x", "channel", "cause"),
    [
        (rc.qam(4), rc.Rayleigh(erasure=0.5), "the channel's erasures"),
        (rc.qam(4), rc.AWGN([1, 0]), "the channel's gains of zero"),
        (rc.Constellation([1, 1, -1, -1], range(4)), rc.AWGN(), "repeated points"),
    ],
)
def test_a_floor_is_put_down_only_to_what_the_link_has(x, channel, cause):
    with pytest.raises(ValueError, match=f"at 200 dB it is .*; that floor comes from {cause}$"):
        rc.threshold(x, "5g-nr:100/150", channel=channel, rng=0)


def test_a_threshold_near_a_floor_is_within_its_error_of_long_runs():
    """Long runs of `simulate` put it at 8.62 +- 0.01 dB."""
    channel = rc.Rician(20, erasure=0.24)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        thresholds = [
            rc.threshold(
                rc.qam(4), "5g-nr:40/80", iterations=20, interleaver="none", channel=channel, errors=400, rng=seed
            )
            for seed in range(4)
        ]
    assert all(abs(snr_db - 8.62) < 3 * np.hypot(snr_db.stderr, 0.01) for snr_db in thresholds)
