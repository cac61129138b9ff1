"""The figures for QPSK at 1.5 bit over two Rayleigh fades are from a separate numerical integration."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import rotacon as rc

SLOW = "--code-rate 3/4 --channel rayleigh:slow=2 --seed 1"
UNROTATED_DB = 23.215
BEST_BICM_DB = 16.014
BEST_CM_DB = 15.482
FORMS = {
    "rician:3,slow=4,block=2": "slow Rician fading with K = 3",
    "tdl-c:spread=300ns,bandwidth=20MHz,subcarriers=8": "TDL-C over 20 MHz, 300 ns delay spread, 8 subcarriers",
    "measured:csi.mat": "20 measured draws of 2 fades",
}


def number_after(words, text):
    return float(re.search(rf"{words} ([-\d.]+)", text)[1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "line",
    [
        "evaluate qam4 --metric cutoff --snr 10",
        "scan qam4 --angles 2 --snr 10",
        "design qam4 --snr 10,12",
        "simulate qam4 --code 5g-nr:64/128 --snr 0 --max-frames 32",
    ],
)
def test_every_command_names_its_channel_in_words(run, line, form):
    savemat("csi.mat", {"H": np.random.default_rng(0).rayleigh(size=(20, 2))})
    status, output, errors = run(f"{line} --channel {form} --seed 1")
    assert (status, errors) == (0, "")
    assert FORMS[form] in output


def test_a_design_says_its_outage_its_outage_snr_and_its_gain(run):
    status, output, errors = run(f"design qam4 --outage 1% {SLOW} -o mine.mat")
    assert (status, errors) == (0, "")
    assert "2 fades to a word; outage probability 0.01" in output
    assert number_after("outage SNR =", output) == pytest.approx(BEST_BICM_DB, abs=0.1)
    assert number_after("gain =", output) == pytest.approx(UNROTATED_DB - BEST_BICM_DB, abs=0.1)
    assert number_after("dB against", output) == pytest.approx(UNROTATED_DB, abs=0.1)
    design = rc.load_design("mine.mat")
    assert (design.metric, design.outage, design.rate) == ("bicm", 0.01, 1.5)


def test_a_sweep_for_an_outage_takes_cm_and_resumes(run):
    line = f"sweep qam4 --outage 0.01 --metric cm {SLOW} -o sweep.csv"
    status, output, _ = run(line)
    assert status == 0
    assert "outage SNR (dB)" in output
    with Path("sweep.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert float(row["snr_db"]) == pytest.approx(BEST_CM_DB, abs=0.1)
    assert float(row["gain_db"]) == pytest.approx(UNROTATED_DB - BEST_CM_DB, abs=0.1)
    assert run(line)[1] == output
    assert run("convert sweep.csv#1 mine.json")[0] == 0
    assert rc.load_design("mine.json").outage == 0.01


def test_evaluate_gives_the_outage_snr(run):
    rc.save("turned.json", rc.qam(4).rotate(rc.rotation(2, 0.448)))
    status, output, _ = run(f"evaluate qam4 turned.json --outage 0.01 {SLOW} --json -o table.csv --plot snr.svg")
    plain, turned = json.loads(output)
    assert status == 0
    assert [plain["cm_snr_db"], plain["bicm_snr_db"]] == pytest.approx([UNROTATED_DB] * 2, abs=0.1)
    assert turned["bicm_snr_db"] == pytest.approx(BEST_BICM_DB, abs=0.1)
    assert "Matplotlib" in Path("snr.svg").read_text()
    assert run("evaluate qam4 --snr 3 --metric cutoff -o table.csv")[0] == 0  # It is known as a table of evaluate.


def test_evaluate_gives_the_outage_probability(run):
    status, output, _ = run(f"evaluate qam4 --snr {UNROTATED_DB},33.148 --metric cm {SLOW} --json --plot outage.svg")
    assert status == 0
    assert [row["cm_outage"] for row in json.loads(output)] == pytest.approx([1e-2, 1e-3], rel=0.03)
    assert "Matplotlib" in Path("outage.svg").read_text()


def test_a_picture_of_outages_draws_the_rows_of_the_table(run, monkeypatch):
    figures = []
    monkeypatch.setattr("rotacon._plots.evaluations.write_picture", lambda _, figure: figures.append(figure))
    rows = json.loads(run(f"evaluate qam4 --ebn0 20,10 --metric cm {SLOW} --json --plot outage.svg")[1])
    snrs_db, outages = figures[0].axes[0].lines[0].get_data()
    assert snrs_db == pytest.approx(np.array([10, 20]) + 10 * np.log10(2))
    assert list(outages) == [row["cm_outage"] for row in rows[::-1]]


def test_evaluate_gives_the_snr_of_a_mean_rate(run):
    # With u = Es / 2 N0, QPSK has the cutoff rate 2 - 2 log2(1 + 1 / (1 + u)).
    u = 1 / (2**0.25 - 1) - 1
    (row,) = json.loads(run("evaluate qam4 --rate 1.5 --metric cutoff --json")[1])
    assert row["cutoff_snr_db"] == pytest.approx(10 * np.log10(2 * u), abs=1e-6)


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_a_rate_that_one_constellation_never_reaches_leaves_a_gap(run):
    options = "--rate 1.6 --metric cutoff --channel rayleigh:erasure=0.2"
    status, output, errors = run(f"evaluate qam4 dvb-t2:qam4 {options} --json")
    assert status == 0
    assert [row["cutoff_snr_db"] is None for row in json.loads(output)] == [True, False]
    assert "warning: qam4: " in errors
    assert run(f"evaluate qam4 {options}")[0] == 2


@pytest.mark.parametrize("command", ["design", "sweep", "evaluate"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"--outage 0 {SLOW}", "above 0 and below 1"),
        (f"--outage 100% {SLOW}", "above 0 and below 1"),
        (f"--outage nan {SLOW}", "above 0 and below 1"),
        (f"--outage 0.1,0.2 {SLOW}", "one probability"),
        (f"--outage 0.01 --metric cutoff {SLOW}", "cutoff"),
        ("--outage 0.01 --rate 1", "rayleigh:slow=2.*got Rayleigh fading"),
        ("--outage 0.01 --snr 10 --channel rayleigh:slow=2", "--rate or --code-rate"),
        ("--outage 0.01 --rate 2 --channel rayleigh:slow=2", "rate must be"),
        ("--snr 10 --channel tdl-a:bandwidth=5MHz", "spread"),
        ("--snr 10 --channel tu6", "bandwidth"),
        ("--snr 10 --channel tdl-f:spread=1us,bandwidth=5MHz", "tdl-a to tdl-e"),
        ("--snr 10 --channel measured:csi.mat", "csi.mat: No such file"),
        ("--snr 10 --channel measured:zeros.txt", "zeros.txt: .*all zero"),
    ],
)
def test_a_mistake_gives_one_line(run, command, options, words):
    Path("zeros.txt").write_text("0 0\n0 0\n")
    status, output, errors = run(f"{command} qam4 {options}")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert re.search(words, errors)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--rate 1 --snr 10", "fades last for a word"),
        (f"--rate 1 {SLOW}", "not both"),
        ("--rate 1 --tol 0.1", "--tol"),
    ],
)
def test_evaluate_refuses_options_that_do_not_go_together(run, options, words):
    status, _, errors = run(f"evaluate qam4 {options}")
    assert status == 2
    assert words in errors


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_too_few_rows_are_reported_once(run):
    np.save("csi.npy", np.random.default_rng(0).rayleigh(size=(20, 2)))
    status, _, errors = run("evaluate qam4 --code-rate 1/2,3/4 --outage 0.1 --channel measured:csi.npy --seed 1")
    assert (status, errors.count("2 of the 20 measured rows")) == (0, 1)
