import hashlib
import sys
from fractions import Fraction
from importlib import resources

import numpy as np
import py3gpp
import pytest
from scipy import sparse

import rotacon as rc
from link import plain
from rotacon._codes import nr
from rotacon._codes.broadcast import broadcast_tables


def table(file):
    return [line.split() for line in resources.files("rotacon._codes").joinpath(file).read_text().splitlines()[2:]]


def messages(k, count=3):
    return np.random.default_rng(k).integers(2, size=(count, k))


def test_dvb_codes_have_the_standards_sizes():
    normal = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
    short = [3240, 5400, 6480, 7200, 9720, 10800, 11880, 12600, 13320, 14400]
    sizes = {name: (table.k, table.n) for name, table in broadcast_tables().items()}
    assert [sizes[f"dvb-s2:normal:{rate}"] for rate in normal] == [
        (round(64800 * int(rate[0]) / int(rate[2:])), 64800) for rate in normal
    ]
    assert [sizes[f"dvb-s2:short:{rate}"] for rate in normal[:-1]] == [(k, 16200) for k in short]
    assert (list(sizes), len(sizes)) == (rc.codes(), 36 + 31 + 24)
    assert rc.ldpc("DVB-T2:short:4/5 ") == rc.ldpc("dvb-s2:short:4/5")
    assert rc.ldpc("dvb-t2:short:3/5") != rc.ldpc("dvb-s2:short:3/5")


TABLES = {
    name: (sizes, groups)
    for file in ("dvb.txt", "dvb_s2x.txt", "atsc3.txt")
    for names, sizes, *groups in table(file)
    for name in names.split(",")
}
TYPE_A = [f"atsc3:normal:{rate}/15" for rate in (2, 3, 4, 5, 7)] + [f"atsc3:short:{rate}/15" for rate in (2, 3, 4, 5)]


@pytest.mark.parametrize("name", [name for name in rc.codes() if name.startswith(("atsc3", "dvb-s2x"))])
def test_a_code_has_the_rate_of_its_name_and_its_words_meet_its_checks(name):
    code = rc.ldpc(name)
    _, frame, rate = name.split(":")
    assert (code.n, Fraction(code.k, code.n)) == ({"normal": 64800, "short": 16200}[frame], Fraction(rate))
    assert code.parity_check.shape == (code.n - code.k, code.n)
    assert not (code.parity_check @ code.encode(messages(code.k)).T % 2).any()


@pytest.mark.parametrize(("standard", "digest"), [("atsc3", "818b5d647cb9e63e"), ("dvb-s2x", "e2d75f046d70ee28")])
def test_the_tables_are_those_of_their_sources(standard, digest):
    """Each digest is of the source's addresses, in the order of the names, as little-endian uint32."""
    groups = [group for name in sorted(TABLES) if name.startswith(standard) for group in TABLES[name][1]]
    addresses = np.array(",".join(groups).split(","), "<u4")
    assert hashlib.sha256(addresses.tobytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize("name", TYPE_A)
def test_a_word_of_type_a_is_what_the_standards_two_stage_encoder_makes(name):
    code, (sizes, groups) = rc.ldpc(name), TABLES[name]
    first = int(sizes.split(",")[1])
    second = code.n - code.k - first
    word, sums, steps = messages(code.k), np.zeros((3, first + second), int), np.arange(360)
    for index, group in enumerate(groups):
        if 360 * index == code.k:
            accumulated = sums[:, :first].cumsum(axis=1) % 2
            word = np.hstack([word, *(accumulated[:, start :: first // 360] for start in range(first // 360))])
        for address in map(int, group.split(",")):
            in_first = (address + steps * first // 360) % first
            in_second = first + (address - first + steps * second // 360) % second
            sums[:, in_first if address < first else in_second] += word[:, 360 * index : 360 * index + 360]
    word = np.hstack([word, *(sums[:, first + start :: second // 360] % 2 for start in range(second // 360))])
    np.testing.assert_array_equal(code.encode(messages(code.k)), word)


def test_names_that_reduce_to_one_rate_are_different_codes():
    assert rc.ldpc("dvb-s2x:normal:26/45") != rc.ldpc("dvb-s2x:normal:104/180")


@pytest.mark.parametrize("name", [name for name in rc.codes() if name not in TYPE_A])
def test_a_word_is_its_message_and_the_accumulated_checks(name):
    code, (_, groups) = rc.ldpc(name), TABLES[name]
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
        code = rc.Code(nr.nr_checks(graph, size, columns * size, (columns + rows - 2) * size))
        message = messages(code.k)
        assert plain.holds(
            sparse.coo_array((np.ones(ones.shape[1]), ones)), np.hstack([message[:, : 2 * size], code.encode(message)])
        )


@pytest.mark.parametrize(
    ("k", "n", "graph", "suffix"),
    [(304, 400, 2, ":bg2"), (100, 300, 1, ":bg1"), (3840, 5000, 2, ":BG2"), (8448, 40000, 1, ":bg1")]
    + [
        (*case, "")
        for case in [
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
        ]
    ],
)
def test_5g_words_are_those_of_py3gpp(k, n, graph, suffix):
    (message,) = messages(k, 1)
    # Its nrLDPCEncode counts the fillers when it picks the set of shifts, and so picks a wrong one for small blocks.
    filled, encoder = py3gpp.nrCodeBlockSegmentLDPC(message, graph).ravel(), sys.modules["py3gpp.nrLDPCEncode"]
    size = len(filled) // {1: 22, 2: 10}[graph]
    shifts = encoder._load_basegraph([size in sizes for sizes in encoder.getZarray()].index(True), graph)
    word = encoder._encode_thangaraj(shifts, size, np.maximum(filled, 0)).astype(int)
    block = np.concatenate([filled, word[len(filled) :]])[2 * size :, None]
    code = rc.ldpc(f"5g-nr:{k}/{n}{suffix}")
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
        ("5g:100/200:bg2", r"did you mean 5g-nr:100/200:bg2\?"),
        ("5g-nr:100/200:bg3", "did you mean 5g-nr:100/200:bg1, 5g-nr:100/200:bg2"),
        ("5g-nr:3841/5000:bg2", "at most 3840 message bits on base graph 2"),
        ("dvb-s2x:normal:77/90", r"did you mean dvb-s2x:normal:154/180\?"),
        ("dvb-s2x:normal:3/5", "did you mean dvb-s2:normal:3/5, dvb-s2x:normal:18/30"),
        ("atsc3:short:3/5", r"did you mean atsc3:short:9/15\?"),
        ("turbo", "rotacon list"),
        ("5g-nr:200/100", "K < N"),
        ("5g-nr:8449/16000", "at most 8448"),
        ("5g-nr:4000/16000", "at most 3840"),
    ],
)
def test_a_wrong_name_gets_the_near_ones_or_the_rule(name, cause):
    with pytest.raises(ValueError, match=cause):
        rc.ldpc(name)
