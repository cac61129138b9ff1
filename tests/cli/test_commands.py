import csv
import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import rotacon as rc
from rotacon._cli import options, waiting
from rotacon._plots import paper


def test_the_main_job(run):
    status, out, errors = run("design qam16 --dim 4 --ebn0 8")
    assert (status, errors) == (0, "")
    for expected in (
        "M = 256, n = 4, labelled",
        "t = 1.219117",
        "5.848427 bit against 5.519961",
        "5.838915",
        "0.542014",
    ):
        assert expected in out
    assert "saddle" not in out


def test_json_has_the_fields_of_a_design_and_the_gain_in_db(run):
    record = json.loads(run("design qam16 --dim 4 --ebn0 8 --json")[1])
    assert {"constellation", "matrix", "t", "alpha", "metric", "rate", "stderr", "baseline", "gain"} <= set(record)
    assert rc.cutoff_rate(rc.qam(16, 4), ebn0_db=8 + record["gain_db"]) == pytest.approx(5.848427488590664)
    Path("d.json").write_text(json.dumps(record))
    assert rc.load_design("d.json").t == record["t"]
    records = json.loads(run("design 4qam --snr -40,-3,100 --json")[1])
    assert [record["snr_db"] for record in records] == [-40, -3, 100]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("design qam16 --dim 4 --ebn0 12", "a saddle of SO(4): --rotate full does better"),
        ("design qam16 --dim 4 --ebn0 12 --rotate full", "R = 7.360092"),
        ("design qam16 --dim 4 --ebn0 4", "lowers BICM capacity"),
        ("design qam16 --ebn0 8 --levels --rotate none", "alpha = 3.19092"),
        ("design nuqam:3.1903 --ebn0 0:8:4 --threads 1", "0.615583"),
        ("design bpsk --ebn0 100 --channel awgn", "no rotation changes anything"),
        ("design dvb-t2:qam4 --snr 9 --metric bicm --seed 1", "as given"),
        ("design qam4 --dim 32 --ebn0 6 --seed 1", "standard error"),
        ("evaluate qam16 psk6 --snr 10 --channel awgn", "3.16394"),
        ("scan qam16 --ebn0 8 --angles 0,0.6 --channel rayleigh:block=2", "2.511786"),
        ("scan qam16 --ebn0 8 --angles 0 --metric bicm", "3.23594"),
        ("sweep qam4 qam16 --dim 2,4 --ebn0 6", "3.352135"),
        ("list", "atsc3:nuc4096:13/15"),
        ("design --help", "--ebn0"),
    ],
)
def test_commands_say_what_matters(run, line, expected):
    status, out, _ = run(line)
    assert status == 0
    assert expected in out


def test_files_go_in_and_come_out(run):
    np.savetxt("[my] points.txt", rc.qam(16).points)
    status, out, _ = run(["design", "[my] points.txt", "--ebn0", "8", "-o", "out.mat", "--plot", "out.png"])
    assert (status, "[my] points.txt: M = 16, n = 2, no labels" in out) == (0, True)
    assert run("convert out.mat out.json")[0] == 0
    assert rc.load_design("out.json").t == pytest.approx(0.609646, abs=1e-6)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["scan", "evaluate", "sweep"])
def test_tables_are_saved_and_drawn(run, command):
    assert run(f"{command} qam16 --ebn0 8,9 -o table.csv --plot picture.svg")[0] == 0
    numbers = map(float, re.findall(r"2\.7\d+", Path("table.csv").read_text()))
    assert pytest.approx(2.7599805033040513, rel=0, abs=5e-15) in list(numbers)  # From decimal arithmetic.
    assert "<svg" in Path("picture.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("design qam16", "--ebn0"),
        ("design qam16 --ebn0 1 --snr 2", "exactly one"),
        ("design qam17 --ebn0 8", "power of 4"),
        ("design nothing.csv --ebn0 8", "no file"),
        ("design . --ebn0 8", "directory"),
        ("design qam16 --dim 3 --ebn0 8", "multiple"),
        ("design qam16 --ebn0 nan", "expected"),
        ("design qam16 --ebn0 0:9:0", "expected"),
        ("design qam16 --ebn0 0:1e9:1", "at most"),
        ("design qam16 --ebn0 8 --channel rician", "rician:K"),
        ("design qam16 --ebn0 8 --channel nakagami:0.1", "m must be"),
        ("design psk8 --ebn0 8 --levels", "--levels"),
        ("design psk6 --ebn0 8 --metric bicm", "power of two"),
        ("design qam16 --ebn0 8 -o missing/out.json", "does not exist"),
        ("design qam16 --ebn0 8,9 -o out.json", "one SNR"),
        ("design qam16 --ebn0 8 --plot out.bmp", ".png"),
        ("scan qam4 --dim 64 --ebn0 8", "estimate_cutoff_rate"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, line, cause):
    status, _, errors = run(line)
    assert (status, errors.count("\n")) == (2, 1)
    assert cause in errors


def test_a_failed_design_makes_a_sweep_end_with_status_1(run):
    status, out, errors = run("sweep qam4 --dim 3,4 --ebn0 6")
    assert (status, "3.352135" in out, "qam4 in 3D" in errors) == (1, True, True)


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [("matplotlib", "reproduce out", "plot"), ("distributed", "sweep qam4 --snr 1 --scheduler 127.0.0.1:1", "dask")],
)
def test_a_missing_extra_is_named(run, monkeypatch, module, line, extra):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, errors = run(line)
    assert (status, f"rotacon[{extra}]" in errors) == (2, True)


def test_ranges_hold_both_ends_exactly():
    assert options.numbers_in("-1,0:0.3:0.1,9:7:-1").tolist() == [-1, 0, 0.1, 0.2, 0.3, 9, 8, 7]


def test_a_terminal_gets_a_progress_bar_on_standard_error(run, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(waiting, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", terminal)
    assert "Designing" not in run("design qam4 --dim 16 --ebn0 6,7")[1]
    assert "Designing" in terminal.getvalue()


def test_the_paper_is_reproduced(run):
    status, out, _ = run("reproduce paper")
    assert (status, "3.1903" in out, "0.847454" in out) == (0, True, True)
    for name in paper._FIGURES:
        assert Path(f"paper/{name}.png").stat().st_size > 10_000
    with Path("paper/fig5_gains_8d.csv").open() as file:
        at_6_db = next(row for row in csv.reader(file) if row[0] == "6.0")
    assert [float(gain) + 5.888417 for gain in at_6_db[1:]] == pytest.approx([6.962150, 6.939295], abs=1e-6)


def test_rivals_are_measured_at_the_same_snr_and_sampled_gains_have_their_error(run):
    status, output, _ = run("design qam64 --snr 15 --metric bicm --levels --seed 1")
    cutoff, cm, bicm = (
        float(cell.split()[0]) for cell in re.split(r"\s{2,}", re.search("no rotation +(.*)", output)[1].strip())
    )
    assert (status, cutoff, cm) == (0, 3.164318, pytest.approx(3.9985, abs=1e-4))
    assert bicm < cm
    assert re.search(r"gain = [\d.]+ \+- [\d.]+ bit, or [\d.]+ \+- [\d.]+ dB", output)
    cells = re.search("this design +(.*)", output)[1].split()
    assert float(cells[0]) < float(cells[-3]) < float(cells[1])
