"""The standards' bit interleavers."""

import hashlib

import numpy as np
import py3gpp
import pytest

import rotacon as rc
from rotacon._codes.interleavers import mode_of

# By code and bits in a point: the SHA-256 of the permutation as little-endian uint32, from independent code whose
# output equals that of gr-atsc3 and of GNU Radio's gr-dtv.
DIGESTS = {
    "atsc3:normal:2/15": {2: "0c3425fa266184b7", 8: "233e5ac27360916c"},
    "atsc3:normal:3/15": {6: "f09217baf3a92640", 12: "15e974926109560c"},
    "atsc3:normal:4/15": {4: "5c0634b31d7c845d", 10: "e8a4e791797298b1"},
    "atsc3:normal:5/15": {2: "1189565751d66e0e", 8: "86e7ee80e7dc96d0"},
    "atsc3:normal:6/15": {6: "5f73673a719166e0", 12: "09379271fabec193"},
    "atsc3:normal:7/15": {4: "fdc80bc27b22da43", 10: "9107c9a2d283c5c5"},
    "atsc3:normal:8/15": {2: "b58684b772282f12", 8: "167b708adf54e0d6"},
    "atsc3:normal:9/15": {6: "daa5bfd396ddece6", 12: "e9920aff167b03ef"},
    "atsc3:normal:10/15": {4: "1482a2862bf5c595", 10: "4f6198b70e5b26d3"},
    "atsc3:normal:11/15": {2: "2e46afe982ddc53d", 8: "c957bf8cfb51e0a7"},
    "atsc3:normal:12/15": {6: "cfae664a72c3e8d0", 12: "dcecb7dc9d9255ed"},
    "atsc3:normal:13/15": {4: "5559a4df31e4e693", 10: "be8011a22811d38a"},
    "atsc3:short:2/15": {2: "887644864b4e9ba7", 8: "9538e7c182d62322"},
    "atsc3:short:3/15": {6: "a13602c43588889e"},
    "atsc3:short:4/15": {4: "afdc0a1e8cf7b323"},
    "atsc3:short:5/15": {2: "f65229fbfb71ae6a", 8: "e4adcd89e624d5b6"},
    "atsc3:short:6/15": {6: "1790543379b559aa"},
    "atsc3:short:7/15": {4: "9362a7e55468aec4"},
    "atsc3:short:8/15": {2: "9ab120f15d64ec46", 8: "51f61b60b4c16979"},
    "atsc3:short:9/15": {6: "0e45aa6bf5c23d4d"},
    "atsc3:short:10/15": {4: "915302911b12be22"},
    "atsc3:short:11/15": {2: "9c09a2f49cc9a71d", 8: "000188406de2809d"},
    "atsc3:short:12/15": {6: "b05b158d6325e83c"},
    "atsc3:short:13/15": {4: "7da3733e2aeac7e1"},
    "dvb-t2:normal:1/2": {2: "41ba2c88584dc7f6", 8: "20dc1b44492042b8"},
    "dvb-t2:normal:3/5": {6: "f46facfe243b1198"},
    "dvb-t2:normal:2/3": {4: "0c6c8c0628c8d0ad"},
    "dvb-t2:normal:3/4": {2: "41ba2c88584dc7f6", 8: "c638f9a9fc7c7f69"},
    "dvb-t2:normal:4/5": {6: "c1b1565bc18ddae3"},
    "dvb-t2:normal:5/6": {4: "66b54c81291c91f7"},
    "dvb-t2:short:1/3": {2: "da9ea6605baa015f", 8: "c5794348639cdb42"},
    "dvb-t2:short:2/5": {6: "90a8151910c42dd0"},
    "dvb-t2:short:1/2": {4: "8395bc39dab72d02"},
    "dvb-t2:short:3/5": {2: "56c35aa401c26a84", 8: "21be2b141b529c9a"},
    "dvb-t2:short:2/3": {6: "66ce432fd81254b2"},
    "dvb-t2:short:3/4": {4: "9aa7f6a259bc8fb5"},
    "dvb-t2:short:4/5": {2: "56c35aa401c26a84", 8: "db2e77186579bb18"},
    "dvb-t2:short:5/6": {6: "4e6b0acf1f14597d"},
}


@pytest.mark.parametrize("name", DIGESTS)
def test_permutations_are_those_of_gnu_radio(name):
    for bits, digest in DIGESTS[name].items():
        assert hashlib.sha256(rc.ldpc(name).interleaver(bits).astype("<u4").tobytes()).hexdigest()[:16] == digest


def test_every_mode_is_a_permutation_for_a_constellation_of_its_size():
    counts = dict.fromkeys(["atsc3", "dvb-t2", "dvb-s2"], 0)
    for name in rc.codes():
        n = 64800 if "normal" in name else 16200
        for bits in range(1, 14):
            try:
                mode = mode_of(name, n, bits)
            except ValueError:
                continue
            counts[mode.standard.removesuffix("x")] += 1
            assert rc.standard(mode.constellation).bits == bits
            assert np.array_equal(np.sort(mode.permutation()), np.arange(n))
    # DVB-S2 has 28 modes with normal frames and 24 with short ones, and DVB-S2X adds 38 and 17.
    assert counts == {"atsc3": 12 * 6 + 12 * 4, "dvb-t2": 14 * 4, "dvb-s2": 28 + 24 + 38 + 17}


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("dvb-s2:normal:3/5", [2, 1, 0]),
        ("dvb-s2:short:2/3", [0, 1, 2]),
        ("dvb-s2:normal:9/10", [0, 1, 2, 3, 4]),
        ("dvb-s2:normal:3/5", [3, 2, 1, 0]),
        ("dvb-s2x:normal:25/36", [1, 0, 2]),
        ("dvb-s2x:normal:26/45", [3, 2, 0, 1]),
        ("dvb-s2x:normal:116/180", [4, 0, 3, 7, 2, 1, 5, 6]),
        ("dvb-s2x:short:32/45", [1, 0, 4, 2, 3]),
    ],
)
def test_dvb_s2_writes_columns_and_reads_rows(name, columns):
    code = rc.ldpc(name)
    rows = code.n // len(columns)
    assert code.interleaver(len(columns)).tolist() == [column * rows + row for row in range(rows) for column in columns]


def test_dvb_s2_does_not_interleave_qpsk():
    assert rc.ldpc("dvb-s2x:short:11/45").interleaver(2).tolist() == list(range(16200))


def test_128apsk_has_the_standards_order_without_its_six_zeros():
    padded = [column * 9258 + row for row in range(9258) for column in [4, 2, 5, 0, 3, 1, 6]]
    assert rc.ldpc("dvb-s2x:normal:135/180").interleaver(7).tolist() == [bit for bit in padded if bit < 64800]


@pytest.mark.parametrize(("bits", "modulation"), [(1, "BPSK"), (2, "QPSK"), (4, "16QAM"), (6, "64QAM"), (8, "256QAM")])
def test_5g_has_the_order_of_py3gpp(bits, modulation):
    expected = py3gpp.nrRateMatchLDPC(np.arange(66 * 16)[:, None], 480, 0, modulation, 1)
    assert rc.ldpc("5g-nr:352/480").interleaver(bits).tolist() == np.ravel(expected).tolist()


@pytest.mark.parametrize(
    ("name", "bits", "message"),
    [
        ("atsc3:short:9/15", 10, r"ATSC 3.0 has no .* 10 bits.*: 2 \(atsc3:qpsk\), 4 .* 8 \(atsc3:nuc256:9/15\)$"),
        ("dvb-t2:normal:1/2", 3, r"DVB-T2 has no .*: 2 .* 4 .* 6 .* 8 "),
        ("dvb-s2:normal:1/2", 3, r"2 \(dvb-s2:qpsk\); with 3 bits it has the rates 3/5, 2/3, 3/4, 5/6, 8/9, 9/10$"),
        ("dvb-t2:short:1/4", 2, "none for that code; with 2 bits it has the rates 1/3, 2/5, 1/2"),
        ("dvb-s2x:normal:2/9", 2, "none for that code"),
        ("5g-nr:100/300", 3, r"5G NR has no .*: 1 \(BPSK\), 2 "),
        ("5g-nr:100/302", 4, "multiple of the 4 bits"),
        ("5g-nr:100/300", 0, "bits must be at least 1"),
        ([[1, 1, 1, 1]], 2, "only a standard's code"),
    ],
)
def test_a_combination_that_the_standard_lacks_is_refused_with_those_that_it_has(name, bits, message):
    with pytest.raises(ValueError, match=message):
        rc.ldpc(name).interleaver(bits)


def test_a_caller_cannot_change_the_next_permutation():
    code = rc.ldpc("atsc3:short:5/15")
    expected = code.interleaver(4).tolist()
    code.interleaver(4)[:] = 0
    assert code.interleaver(4).tolist() == expected
