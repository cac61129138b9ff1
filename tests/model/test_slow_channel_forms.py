"""The arguments of SlowFading and Multipath, and their text and stored forms."""

import json
import pickle

import numpy as np
import pytest

import rotacon as rc
from rotacon._model.channels import ChannelSyntaxError, channel_from_record, channel_from_text

TDL_C = rc.Multipath("tdl-c", bandwidth=20e6, delay_spread=300e-9)
TWO_TAPS = rc.Multipath(([0, 1e-6], [0, -3]), bandwidth=1e6, subcarriers=12, block=2)
TEXTS = {
    "rayleigh:slow=2": rc.SlowFading(2),
    "rician:3,slow=4,block=2": rc.SlowFading(4, rc.Rician(3, block=2)),
    "Nakagami:2, SLOW=3, erasure=0.1": rc.SlowFading(3, rc.Nakagami(2, erasure=0.1)),
    "SlowFading(2, Rician(3))": rc.SlowFading(2, rc.Rician(3)),
    "tdl-c:spread=300ns,bandwidth=20MHz": TDL_C,
    "TDL-C:Spread=0.3 US,bandwidth=.02ghz": TDL_C,
    "tdl-c:spread=0.3\u00b5s,bandwidth=20000kHz": TDL_C,
    "tdl-c:spread=0.3\u03bcs,bandwidth=2E7Hz": TDL_C,
    "tdl-c:spread=3e5ps,bandwidth=20e6": TDL_C,
    "tdl-c:spread=3e-4ms,bandwidth=20e6": TDL_C,
    "tdl-c:spread=3e-7,bandwidth=20e6": TDL_C,
    "tu6:bandwidth=8MHz,subcarriers=32,block=2": rc.Multipath("TU6", bandwidth=8e6, subcarriers=32, block=2),
}


@pytest.mark.parametrize(("text", "channel"), TEXTS.items())
def test_a_text_and_a_repr_name_their_channel(text, channel):
    assert channel_from_text(text) == channel
    assert channel_from_text(repr(channel)) == channel


@pytest.mark.parametrize("channel", [*dict.fromkeys(TEXTS.values()), TWO_TAPS], ids=repr)
def test_records_pickles_and_reprs_give_the_channel_back_and_hold_no_arrays(channel):
    assert channel.word_law.count > 1
    assert json.loads(json.dumps(channel.record)) == channel.record
    assert len(pickle.dumps(channel)) < 400
    copies = [channel_from_record(channel.record), pickle.loads(pickle.dumps(channel)), eval(repr(channel), vars(rc))]
    assert {channel, *copies} == {channel}


def test_the_words_for_a_channel_have_its_settings():
    assert rc.SlowFading(1).in_words == "slow Rayleigh fading, 1 fade to a word"
    assert TDL_C.in_words == "TDL-C over 20 MHz, 300 ns delay spread, 256 subcarriers"
    assert TWO_TAPS.in_words == "a profile of 2 taps over 1 MHz, 12 subcarriers, 2 coordinates to a fade"


@pytest.mark.parametrize(
    "text",
    ["awgn:slow=2", "rayleigh:slow=", "rayleigh:slow=2.5", "slowfading", "tdl-f:bandwidth=1MHz", "tu6:3", "multipath"],
)
def test_a_text_of_no_known_form_is_answered_with_the_forms(text):
    with pytest.raises(ChannelSyntaxError, match=r"slow=FADES.*tdl-a to tdl-e.*tu6"):
        channel_from_text(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rayleigh:slow=0", "fades must be from 1 to 1024, got 0"),
        ("tu6", "bandwidth must be given"),
        ("tdl-a:bandwidth=5MHz", "delay_spread must be given"),
        ("tu6:bandwidth=8ns", "bandwidth must be a number, bare or in one of Hz, kHz, MHz, GHz, got '8ns'"),
        ("tdl-a:bandwidth=5MHz,spread=long", "spread must be a number"),
    ],
)
def test_a_text_with_a_wrong_value_names_it(text, message):
    with pytest.raises(ValueError, match=message):
        channel_from_text(text)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((1025,), ValueError, "fades must be from 1 to 1024"),
        ((2.0,), TypeError, "fades must be an integer"),
        ((2, rc.AWGN()), TypeError, "law must be"),
        ((2, rc.Rayleigh), TypeError, "law must be"),
        ((2, rc.SlowFading(2)), TypeError, "law must be"),
    ],
)
def test_slow_fading_refuses_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        rc.SlowFading(*arguments)


@pytest.mark.parametrize(
    ("profile", "options", "message"),
    [
        ("eva", {}, "one of 'tdl-a', 'tdl-b', 'tdl-c', 'tdl-d', 'tdl-e', 'tu6'.*got 'eva'"),
        ([0, 1e-6, 2e-6], {}, "a pair"),
        ("tu6", {"delay_spread": 1e-7}, "'tu6' has fixed delays"),
        (([0], [0]), {"delay_spread": 1e-7}, "a list of taps has fixed delays"),
        ("tdl-a", {"delay_spread": -1e-7}, "delay_spread must be positive"),
        ("tdl-a", {"delay_spread": 300}, "delay_spread must be in s"),
        ("tdl-a", {"delay_spread": 0.03}, "delay_spread must be in s"),
        ("tu6", {"bandwidth": 8}, "bandwidth must be in Hz"),
        ("tu6", {"bandwidth": np.nan}, "bandwidth must be finite"),
        ("tu6", {"subcarriers": 32769}, "subcarriers must be from 1 to 32768"),
        ("tu6", {"block": 0}, "block must be at least 1"),
        (([0, 1e-6], [0, -3]), {"bandwidth": 20}, "bandwidth must be in Hz"),
        (([0, 300], [0, -3]), {}, "delays must be in s"),
        (([0, np.nan], [0, -3]), {}, "delays must be finite"),
        (([0, 1e-6], [0, np.nan]), {}, "powers must be finite"),
        (([0, -1e-6], [0, -3]), {}, "delays must not be negative"),
        (([0, 1e-6], [0]), {}, "equal length"),
        (([], []), {}, "from 1 to 256 taps, got 0"),
        (np.zeros((2, 257)), {}, "from 1 to 256 taps, got 257"),
    ],
)
def test_multipath_refuses_bad_arguments(profile, options, message):
    with pytest.raises(ValueError, match=message):
        rc.Multipath(profile, **{"bandwidth": 5e6} | options)


@pytest.mark.parametrize(("delays", "bandwidth"), [([0, 1], 1), ([0, 0.01], 100), ([5, 5.000001], 1e6)])
def test_taps_in_samples_or_of_sound_are_not_taken_for_a_wrong_unit(delays, bandwidth):
    modes = rc.Multipath((delays, [4000, 4000]), bandwidth=bandwidth, subcarriers=2).word_law.modes
    np.testing.assert_allclose(modes @ modes.conj().T, np.eye(2), atol=1e-8)
