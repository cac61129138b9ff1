import copy
import pickle
import tracemalloc

import numpy as np
import pytest

import rotacon as rc
from rotacon._model.channels import ChannelSyntaxError, channel_from_text

RNG = np.random.default_rng(4)
H = (RNG.normal(size=(40, 6)) + 1j * RNG.normal(size=(40, 6))) * [1, 2, 0.5, 1, 3, 0.1]


def test_one_number_scales_all_magnitudes_to_a_mean_square_of_one():
    np.testing.assert_allclose(rc.Measured([[3, 4j], [0, -5]]).amplitudes, np.array([[3, 4], [0, 5]]) / 12.5**0.5)
    assert rc.Measured([[3, 4j], [0, -5]], normalize=False).amplitudes.tolist() == [[3, 4], [0, 5]]


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e30, 1e300])
def test_any_scale_is_normalised(scale):
    np.testing.assert_allclose(rc.Measured(H * scale).amplitudes, abs(H) / np.sqrt(np.mean(abs(H) ** 2)), rtol=1e-14)


@pytest.mark.parametrize(
    ("h", "keywords", "shape"),
    [([1, 2, 3], {}, (1, 3)), ([[1], [2], [3]], {}, (3, 1)), ([1, 2, 3], {"transpose": True}, (3, 1)), (2, {}, (1, 1))],
)
def test_a_row_is_a_draw(h, keywords, shape):
    channel = rc.Measured(h, **keywords)
    assert (channel.draws, channel.fades) == channel.amplitudes.shape == shape


def test_the_least_integer_has_a_magnitude():
    assert rc.Measured(np.array([-128, 127], np.int8), normalize=False).amplitudes.tolist() == [[128, 127]]


@pytest.mark.parametrize(
    ("h", "keywords", "error", "words"),
    [
        ([[1, 2], [3, np.nan]], {}, ValueError, "finite, got NaN in row 2, column 2"),
        ([1, complex(1, np.inf)], {}, ValueError, "finite, got .* row 1, column 2"),
        (np.zeros((3, 2)), {}, ValueError, "all zero"),
        (np.zeros((3, 2)), {"normalize": False}, ValueError, "all zero"),
        (np.ones((0, 2)), {}, ValueError, "empty"),
        (np.ones((2, 2, 2)), {}, ValueError, r"a row for each draw.*\(2, 2, 2\)"),
        ([[1, 2], [3]], {}, ValueError, "equal length"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, ValueError, "masked"),
        (np.ones(32769), {}, ValueError, "at most 32768 fades"),
        (np.broadcast_to(1.0, (2**25 + 1, 2)), {}, ValueError, "67,108,864 values"),
        ([1e40, 1], {"normalize": False}, ValueError, "largest magnitude"),
        ([True, False], {}, TypeError, "numbers"),
        (None, {}, TypeError, "numbers"),
        (H, {"block": 0}, ValueError, "block"),
        (H, {"normalize": "no"}, TypeError, "normalize must be True or False"),
        (H, {"variable": "H"}, ValueError, "variable is for a file"),
    ],
)
def test_bad_fades_are_refused_with_their_cause(h, keywords, error, words):
    with pytest.raises(error, match=words):
        rc.Measured(h, **keywords)


def test_the_most_fades_are_taken():
    assert rc.Measured(np.ones(32768)).fades == 32768


def test_decibels_are_noticed_and_signed_amplitudes_are_not():
    with pytest.warns(RuntimeWarning, match="looks like dB"):
        rc.Measured(20 * np.log10(abs(H)) - 5)
    assert rc.Measured(10 * H.real) == rc.Measured(10 * abs(H.real))


def test_equal_amplitudes_and_options_make_equal_channels():
    same = [rc.Measured(H), rc.Measured(abs(H)), rc.Measured(H.T, transpose=True), rc.Measured(np.asfortranarray(-H))]
    assert len(set(same)) == 1
    nudged = abs(H)
    nudged[0, 0] *= 1 + 1e-12
    others = [rc.Measured(h) for h in (H[::-1], H.reshape(60, 4), nudged)]
    others += [rc.Measured(H, block=2), rc.Measured(H, normalize=False), rc.Rayleigh()]
    assert len({same[0], *others}) == 7


def test_a_channel_cannot_be_changed_even_through_its_array():
    h = abs(H)
    channel = rc.Measured(h, normalize=False)
    h[0, 0] = 0
    assert channel.amplitudes[0, 0] == abs(H[0, 0])
    with pytest.raises(ValueError, match="read-only"):
        channel.amplitudes[0, 0] = 1
    with pytest.raises(AttributeError):
        channel.block = 2


@pytest.mark.parametrize("protocol", [2, 5])
def test_a_pickle_holds_the_values_once(protocol):
    channel = rc.Measured(H, block=2, normalize=False)
    channel.at_unit_gain(4)  # Keeps a scaled copy.
    for twin in (pickle.loads(pickle.dumps(channel, protocol)), copy.deepcopy(channel)):
        assert twin == channel
        assert hash(twin) == hash(channel)
        assert not twin.amplitudes.flags.writeable
    assert len(pickle.dumps(channel)) < H.size * 8 + 500


def test_memory_is_a_small_multiple_of_the_amplitudes():
    h = np.ones((4096, 64), complex)
    tracemalloc.start()
    rc.Measured(h)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2.5 * h.size * 8


@pytest.mark.parametrize(("fades", "block"), [(1, 1), (2, 1), (3, 1), (6, 1), (6, 2)])
def test_the_cutoff_rate_is_the_mean_over_the_rows_and_the_points_of_a_word(fades, block):
    x = rc.qam(4).rotate(rc.rotation(2, 0.4))
    h = abs(H[:, :fades])
    length = 12
    groups = 2 // block
    met = [[(axis // block * length + s) * fades // (groups * length) for axis in (0, 1)] for s in range(length)]
    squares = (x.points[:, None] - x.points).reshape(-1, 2) ** 2
    terms = np.exp(-(h[:, met] ** 2) @ squares.T / (4 * 0.7))
    channel = rc.Measured(h, block=block, normalize=False)
    assert rc.cutoff_rate(x, n0=0.7, channel=channel) == pytest.approx(-np.log2(terms.mean()), abs=1e-9)


def test_the_text_form_takes_any_path_and_options(tmp_path):
    path = tmp_path / "run 1, block=3: (a).npz"
    np.savez(path, H=np.dstack([H.T, 0 * H.T]), G=H)
    text = f"measured:{path},variable=H(:,:,1), transpose=yes,block=2,normalize=no"
    assert channel_from_text(text) == rc.Measured(H, block=2, normalize=False)


@pytest.mark.parametrize("text", ["measured", "measured:", "measured:h.npy,blocks=2", "measured:h.npy,normalize=maybe"])
def test_bad_text_is_a_syntax_error(text):
    with pytest.raises(ChannelSyntaxError, match=r"measured:FILE|yes or no"):
        channel_from_text(text)
