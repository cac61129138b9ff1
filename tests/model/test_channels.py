import numpy as np
import pytest
from scipy import stats

import oracle
import rotacon as rc
from rotacon._model.channels import ChannelSyntaxError, channel_from_record, channel_from_text


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_the_draws_of_a_channel_have_its_pair_term(channel):
    points = np.random.default_rng(0).standard_normal((2, 4))
    uniforms = np.random.default_rng(1).random((40_000, channel.uniforms_per_draw(4)))
    terms = np.exp(-(channel.draw_fades(uniforms, 4) ** 2) @ (points[0] - points[1]) ** 2 / 4)
    assert terms.mean() == pytest.approx(oracle.pair_sum(points, 1, channel), abs=4 * terms.std() / 200 + 1e-12)


@pytest.mark.parametrize("channel", oracle.CHANNELS[:-2], ids=repr)
def test_a_fading_law_states_where_its_factor_becomes_infinite(channel):
    term = channel.pair_term(4)
    with np.errstate(over="ignore"):
        halfway, at_the_pole = term.factor(-term.pole * np.array([0.5, 1 - 1e-9]))
    assert 1 < halfway < 50
    assert at_the_pole > 1e5


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_a_channel_comes_back_from_its_record(channel):
    assert channel_from_record(channel.record) == channel


@pytest.mark.parametrize(
    ("text", "channel", "words"),
    [
        ("Rayleigh", rc.Rayleigh(), "Rayleigh fading"),
        (
            "rayleigh:block=2, erasure=0.15",
            rc.Rayleigh(2, 0.15),
            "Rayleigh fading, 2 coordinates to a fade, 15% erased",
        ),
        ("Rician(k=3.0, block=1, erasure=0.0)", rc.Rician(3), "Rician fading with K = 3"),
        ("nakagami:2.5", rc.Nakagami(2.5), "Nakagami fading with m = 2.5"),
        ("awgn", rc.AWGN(), "AWGN"),
        ("awgn:1,-0.5", rc.AWGN([1, -0.5]), "AWGN with gains 1, -0.5"),
    ],
)
def test_a_channel_is_read_from_text_and_named_in_words(text, channel, words):
    assert channel_from_text(text) == channel
    assert channel.in_words == words


@pytest.mark.parametrize(
    "text", ["", "x", "rician", "rician:a", "rayleigh:block=1.5", "awgn:1,block=2", "nakagami:2,k=1"]
)
def test_other_text_is_refused_with_the_forms_of_all_channels(text):
    with pytest.raises(ChannelSyntaxError, match=r"rayleigh.*rician:K.*nakagami:M.*awgn"):
        channel_from_text(text)


@pytest.mark.parametrize("k", [0, 0.01, 3, 500])
def test_the_rician_density_is_the_noncentral_chi_squared(k):
    log_powers = np.linspace(-45, 0.5, 301) if k < 10 else np.linspace(-1, 0.5, 301)
    scaled = 2 * (1 + k) * np.exp(log_powers)
    expected = stats.ncx2.logpdf(scaled, 2, 2 * k) + np.log(scaled)
    np.testing.assert_allclose(rc.Rician(k).log_density(log_powers), expected, rtol=0, atol=1e-7)
