import sys
from importlib import resources

import numpy as np
import py3gpp
import pytest
from scipy import sparse

import rotacon as rc
from link import plain
from rotacon._codes import standards


def table(file):
    return [line.split() for line in resources.files("rotacon._codes").joinpath(file).read_text().splitlines()[2:]]


def messages(k, count=3):
    return np.random.default_rng(k).integers(2, size=(count, k))


def test_dvb_codes_have_the_standards_sizes():
    normal = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
    short = [3240, 5400, 6480, 7200, 9720, 10800, 11880, 12600, 13320, 14400]
    sizes = standards.dvb_sizes()
    assert [sizes[f"dvb-s2:normal:{rate}"] for rate in normal] == [
        (round(64800 * int(rate[0]) / int(rate[2:])), 64800) for rate in normal
    ]
    assert [sizes[f"dvb-s2:short:{rate}"] for rate in normal[:-1]] == [(k, 16200) for k in short]
    assert (list(sizes), len(sizes)) == (rc.codes(), 36)
    assert rc.ldpc("DVB-T2:short:4/5 ") == rc.ldpc("dvb-s2:short:4/5")
    assert rc.ldpc("dvb-t2:short:3/5") != rc.ldpc("dvb-s2:short:3/5")


@pytest.mark.parametrize("name", rc.codes())
def test_a_dvb_word_is_its_message_and_the_accumulated_checks(name):
    code, groups = rc.ldpc(name), next(groups for names, _, *groups in table("dvb.txt") if name in names.split(","))
    message, sums = messages(code.k), np.zeros((3, code.n - code.k), int)
    for index, group in enumerate(groups):
        for address in group.split(","):
            checks = (int(address) + np.arange(360) * (code.n - code.k) // 360) % (code.n - code.k)
            sums[:, checks] += message[:, 360 * index : 360 * index + 360]
    np.testing.assert_array_equal(code.encode(message), np.hstack([message, sums.cumsum(axis=1) % 2]))


@pytest.mark.parametrize(("graph", "columns", "rows"), [(1, 22, 46), (2, 10, 42)])
def test_5g_words_meet_their_checks_at_every_lifting_size(graph, columns, rows):
    entries = [entries for row_graph, *entries in table("nr.txt") if row_graph == str(graph)]
    entries = np.array([[row, *map(int, entry.split(","))] for row, listed in enumerate(entries) for entry in listed])
    sizes = [(base * 2**power, at) for at, base in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for power in range(8)]
    sizes = [(size, at) for size, at in sizes if size <= 384]
    assert len(sizes) == 51
    for size, at in sizes:
        ones = np.hstack(
            [
                [row * size + np.arange(size), column * size + np.roll(np.arange(size), -shifts[at])]
                for row, column, *shifts in entries
            ]
        )
        code = rc.Code(standards.nr_checks(graph, size, columns * size, (columns + rows - 2) * size))
        message = messages(code.k)
        assert plain.holds(
            sparse.coo_array((np.ones(ones.shape[1]), ones)), np.hstack([message[:, : 2 * size], code.encode(message)])
        )


@pytest.mark.parametrize(
    ("k", "n", "graph"),
    [
        (40, 400, 2),
        (192, 256, 2),
        (292, 320, 2),
        (293, 400, 1),
        (512, 1024, 2),
        (600, 1200, 2),
        (670, 1000, 2),
        (671, 1000, 1),
        (1000, 7000, 2),
        (3840, 15360, 2),
        (3825, 8000, 1),
        (8448, 9000, 1),
    ],
)
def test_5g_words_are_those_of_py3gpp(k, n, graph):
    (message,) = messages(k, 1)
    # Its nrLDPCEncode counts the fillers when it picks the set of shifts, and so picks a wrong one for small blocks.
    filled, encoder = py3gpp.nrCodeBlockSegmentLDPC(message, graph).ravel(), sys.modules["py3gpp.nrLDPCEncode"]
    size = len(filled) // {1: 22, 2: 10}[graph]
    shifts = encoder._load_basegraph([size in sizes for sizes in encoder.getZarray()].index(True), graph)
    word = encoder._encode_thangaraj(shifts, size, np.maximum(filled, 0)).astype(int)
    block = np.concatenate([filled, word[len(filled) :]])[2 * size :, None]
    code = rc.ldpc(f"5g-nr:{k}/{n}")
    np.testing.assert_array_equal(code.encode(message), py3gpp.nrRateMatchLDPC(block, n, 0, "BPSK", 1))
    np.testing.assert_array_equal(code.decode(8 - 16.0 * code.encode(message)) < 0, message)
    sent = code.message_positions >= 0
    np.testing.assert_array_equal(code.encode(message)[code.message_positions[sent]], message[sent])


@pytest.mark.parametrize("size", [4, 16, 64, 256, 1024])
def test_5g_constellations_follow_the_standards_formula(size):
    x = rc.standard(f"5g-nr:qam{size}")
    signs = 1 - 2 * (np.arange(size)[:, None] >> np.arange(x.bits)[::-1] & 1).reshape(size, -1, 2)
    expected = signs[:, -1]
    for depth in range(1, x.bits // 2):
        expected = signs[:, -1 - depth] * (2**depth - expected)
    np.testing.assert_allclose(x.points, expected / np.sqrt(2 * (size - 1) / 3), atol=1e-15)
    if size <= 256:
        bits = (1 - signs.ravel()) // 2
        np.testing.assert_allclose(x.to_complex(), py3gpp.nrSymbolModulate(bits, "qpsk" if size == 4 else f"{size}qam"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dvb-t2:short:7/9", "did you mean .*dvb-t2:short"),
        ("dvbs2:normal:1/2", "did you mean dvb-s2:normal:1/2"),
        ("5g:100/200", "did you mean 5g-nr:100/200"),
        ("turbo", "rotacon list"),
        ("5g-nr:200/100", "K < N"),
        ("5g-nr:8449/16000", "at most 8448"),
        ("5g-nr:4000/16000", "at most 3840"),
    ],
)
def test_a_wrong_name_gets_the_near_ones_or_the_rule(name, cause):
    with pytest.raises(ValueError, match=cause):
        rc.ldpc(name)
