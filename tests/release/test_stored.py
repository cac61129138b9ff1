"""What commit a1484b6 stored and offered, as write_fixtures.py recorded it."""

import json
import pickle
import pickletools
import shutil
from pathlib import Path

import numpy as np
import pytest

import oracle
import rotacon as rc
from release.write_fixtures import SWEEP, interface

STORED = Path(__file__).with_name("a1484b6")


def assert_is_the_main_design(design):
    assert (design.t, design.rate, design.baseline) == pytest.approx((1.219117, 5.848427, 5.519961), abs=1e-6)
    assert (design.base, design.channel, design.ebn0_db, design.stderr) == (rc.qam(16, 4), rc.Rayleigh(), 8, 0)
    np.testing.assert_allclose(
        design.constellation.points, rc.qam(16, 4).points @ rc.rotation(4, design.t).T, atol=1e-14
    )


def assert_is_dvb_t2(x):
    np.testing.assert_allclose(x.points, rc.standard("dvb-t2:qam16").points, atol=1e-15)
    assert x.labels.tolist() == list(range(16))


@pytest.mark.parametrize("suffix", ["json", "mat", "npz"])
def test_files_open(suffix):
    assert_is_the_main_design(rc.load_design(STORED / f"design.{suffix}"))
    assert_is_dvb_t2(rc.load(STORED / f"constellation.{suffix}"))


def test_format_version_1_still_opens():
    design = rc.load_design(STORED / "design_version_1.json")
    assert (design.base, design.t, design.rate) == (rc.qam(16, 4), pytest.approx(1.219117), pytest.approx(5.848427))


def test_pickles_open():
    values = pickle.loads((STORED / "values.pickle").read_bytes())
    assert_is_the_main_design(values["design"])
    assert_is_dvb_t2(values["constellation"])
    assert rc.cutoff_rate(values["constellation"], n0=0.1) == pytest.approx(
        oracle.cutoff_rate(values["constellation"].points, 0.1)
    )
    assert values["sampled"] == rc.load_design(STORED / "sampled.json")
    assert values["channels"] == [rc.Rayleigh(2, 0.1), rc.Rician(3), rc.Nakagami(2), rc.AWGN([1, 0.5])]
    assert (values["estimate"].stderr, values["errors"].ser.value, values["certificate"].kind) == (0.25, 0.5, "maximum")
    assert values["decibels"] == pytest.approx(0.187, abs=1e-3)
    assert 0 < values["decibels"].stderr < 0.002


def test_new_pickles_name_no_further_private_path():
    again = pickle.dumps(pickle.loads((STORED / "values.pickle").read_bytes()))
    names = {text for _, text, _ in pickletools.genops(again) if str(text).startswith("rotacon")}
    assert names == {"rotacon", "rotacon._measures.metrics"}


def test_a_sweep_resumes_without_redoing_a_row(tmp_path):
    path = shutil.copy(STORED / "sweep.csv", tmp_path)
    seen = []
    rows = rc.sweep(ebn0_db=[6, 8, 10], out=path, progress=seen.append, **SWEEP)
    assert seen[0] >= 8 / 12
    assert (len(rows), rows[3]["rate"]) == (12, pytest.approx(3.352135))


def test_a_sampled_sweep_keeps_its_numbers(tmp_path):
    path = shutil.copy(STORED / "sampled_sweep.csv", tmp_path)
    row, _ = rc.sweep({"qam4": rc.qam(4)}, ebn0_db=[6, 7], metric="cm", rotate="full", out=path)
    assert f",{row['rate']!r},{row['stderr']!r}," in (STORED / "sampled_sweep.csv").read_text()
    assert (row["seed"], np.shape(row["matrix"])) == (3, (2, 2))


def test_every_name_argument_and_flag_is_still_there():
    then, now = json.loads((STORED / "interface.json").read_text()), interface()
    for part, entries in then.items():
        for name, items in entries.items():
            assert [item for item in items if item not in now[part][name]] == [], name
    for name, items in then["parameters"].items():
        positional = [item for item in items if item[1] != "KEYWORD_ONLY"]
        assert now["parameters"][name][: len(positional)] == positional
