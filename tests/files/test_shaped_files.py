import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import oracle
import rotacon as rc

X = oracle.boltzmann(rc.standard("dvb-t2:qam16"), 0.8)


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz", ".csv"])
def test_probabilities_come_back_from_every_format_that_holds_them(tmp_path, suffix):
    design, path = rc.optimize_probabilities(rc.qam(16), snr_db=9), tmp_path / f"x{suffix}"
    for value, x in ((X, X), (design, design.constellation)):
        rc.save(path, value)
        oracle.assert_same(rc.load(path), x)
        for keywords in ({}, {"labels": "rows"}):
            np.testing.assert_allclose(rc.load(path, **keywords).probabilities, x.probabilities, rtol=1e-15)
    assert suffix == ".csv" or rc.load_design(path) == design


def test_only_shaped_files_are_marked_as_a_newer_format(tmp_path):
    for x, version in ((X, 2), (X.with_probabilities(None), 1)):
        rc.save(tmp_path / "x.json", x)
        rc.save(tmp_path / "x.npz", x)
        assert json.loads((tmp_path / "x.json").read_text())["format_version"] == version
        with np.load(tmp_path / "x.npz") as arrays:
            assert ("rotacon_format_version" in arrays) == (version == 1)
    with pytest.raises(ValueError, match="cannot hold probabilities"):
        rc.save(tmp_path / "x.mod", X)


@pytest.mark.parametrize("header", ["no\treal\timag\tprob\tlabel\n", ""])
def test_mokkas_rounded_probabilities_are_read(load, header):
    rows = zip(X.points, X.probabilities, strict=True)
    found = load(header + "".join(f"{at}\t{i}\t{q}\t{p:.4f}\t{at:X}\n" for at, ((i, q), p) in enumerate(rows)))
    oracle.assert_same(found, X)
    np.testing.assert_allclose(found.probabilities, X.probabilities, atol=1e-4)


def table(header, probabilities, form):
    return header + "".join(f"{i},{q},{p:{form}}\n" for (i, q), p in zip(X.points, probabilities, strict=False))


@pytest.mark.parametrize("header", ["", "I,Q,p\n", "re,im,P(x)\n", "I,Q,share\n"])
@pytest.mark.parametrize(("form", "error"), [(".2f", 8e-3), (".3f", 1e-3), (".1e", 8e-3), (".17g", 1e-15)])
def test_a_column_is_probabilities_however_it_was_rounded(load, header, form, error):
    found = load(table(header, X.probabilities, form))
    np.testing.assert_array_equal(found.points, X.points)
    np.testing.assert_allclose(found.probabilities, X.probabilities, atol=error)


def test_a_column_may_say_that_it_is_in_percent(load):
    assert load(table("I,Q,prob (%)\n", 100 * X.probabilities, ".6f")).probabilities == pytest.approx(X.probabilities)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("", X.probabilities[:15], ".6f"), "from column 3 must add up to 1"),
        (table("I,Q,prob\n", 16 * X.probabilities, ".6f"), "must add up to 1"),
        (table("I,Q,p\n", X.probabilities + np.r_[-0.5, 0.5, np.zeros(14)], ".6f"), "negative"),
    ],
)
def test_damaged_probabilities_are_refused_until_they_are_set_aside(load, text, cause):
    with pytest.raises(ValueError, match=f"{cause}.*probability_column"):
        load(text)
    found = load(text, probability_column="none")
    assert (found.dim, found.probabilities) == (2, None)


@pytest.mark.parametrize(
    ("others", "cause"),
    [
        ({"pX": X.probabilities[::-1] ** 2 / (X.probabilities**2).sum(), "prob": X.probabilities}, "different"),
        ({"pmf": [0.1, 0.4, 0.4, 0.1]}, "each of 16"),
        ({"P": X.probabilities + np.r_[-0.5, 0.5, np.zeros(14)]}, "negative"),
    ],
)
def test_a_keyword_says_which_variable_holds_the_probabilities(tmp_path, others, cause):
    savemat(path := tmp_path / "x.mat", {"const": X.to_complex(), **others})
    with pytest.raises(ValueError, match=f"{cause}.*probability_column"):
        rc.load(path)
    savemat(path, {"const": X.to_complex(), "mine": X.probabilities, **others})
    assert rc.load(path, probability_column="mine").probabilities == pytest.approx(X.probabilities)
    assert rc.load(path, probability_column="none").probabilities is None


def test_commands_find_keep_and_send_probabilities(run):
    common = "--metric bicm --channel awgn --seed 1"
    status, output, _ = run(
        f"design qam16 --optimize probabilities --family boltzmann --rate 2.5 {common} -o a.json --plot a.png"
    )
    assert (status, "probability" in output, rc.load_design("a.json").family) == (0, True, "boltzmann")
    output = run("simulate qam16 a.json --code 5g-nr:300/400 --snr 9 --errors 5")[1]
    assert ("ideal distribution matcher" in output, "information rates differ" in output) == (True, True)
    assert "rates differ" in run("simulate qam16 a.json --code 5g-nr:300/400 --snr 9 --errors 5 --json --plot b.png")[2]
    run("convert a.json plain.mod --probability-column none")
    assert rc.load("plain.mod").size == 16
    line = "sweep free8 a.json --optimize probabilities,points --effort 0.05 --snr 6 --seed 1 -o s.csv --json"
    rows = json.loads(run(line)[1])
    assert [len(row["probabilities"]) for row in rows] == [8, 16]
    assert (json.loads(run(line)[1]), "probabilities" in Path("s.csv").read_text()) == (rows, True)
    assert "cannot hold" in run(f"design qam16 --optimize probabilities --snr 9 {common} -o a.mod")[2]
