"""The rotations that every release stored, as write_fixtures.py recorded them."""

import pickle
import shutil

import numpy as np
import pytest

import oracle
import rotacon as rc
from release.plain import modules_named_in
from release.recorded import FOLDER, RELEASES, SWEEP


@pytest.fixture(params=RELEASES)
def stored(request):
    return FOLDER / request.param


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
def test_files_open(stored, suffix):
    assert_is_the_main_design(rc.load_design(stored / f"design.{suffix}"))
    assert_is_dvb_t2(rc.load(stored / f"constellation.{suffix}"))


def test_format_version_1_still_opens():
    design = rc.load_design(FOLDER / "a1484b6" / "design_version_1.json")
    assert (design.base, design.t, design.rate) == (rc.qam(16, 4), pytest.approx(1.219117), pytest.approx(5.848427))


def test_pickles_open(stored):
    values = pickle.loads((stored / "values.pickle").read_bytes())
    assert_is_the_main_design(values["design"])
    assert_is_dvb_t2(values["constellation"])
    assert rc.cutoff_rate(values["constellation"], n0=0.1) == pytest.approx(
        oracle.cutoff_rate(values["constellation"].points, 0.1)
    )
    assert values["sampled"] == rc.load_design(stored / "sampled.json")
    assert values["channels"] == [rc.Rayleigh(2, 0.1), rc.Rician(3), rc.Nakagami(2), rc.AWGN([1, 0.5])]
    assert (values["estimate"].stderr, values["errors"].ser.value, values["certificate"].kind) == (0.25, 0.5, "maximum")
    assert values["decibels"] == pytest.approx(0.187, abs=1e-3)
    assert 0 < values["decibels"].stderr < 0.002


def test_new_pickles_name_no_further_private_path(stored):
    again = pickle.dumps(pickle.loads((stored / "values.pickle").read_bytes()))
    assert modules_named_in(again) == {"rotacon", "rotacon._measures.metrics"}


def test_a_sweep_resumes_without_redoing_a_row(stored, tmp_path):
    path = shutil.copy(stored / "sweep.csv", tmp_path)
    seen = []
    rows = rc.sweep(ebn0_db=[6, 8, 10], out=path, progress=seen.append, **SWEEP)
    assert seen[0] >= 8 / 12
    assert (len(rows), rows[3]["rate"]) == (12, pytest.approx(3.352135))


def test_a_sampled_sweep_keeps_its_numbers(stored, tmp_path):
    path = shutil.copy(stored / "sampled_sweep.csv", tmp_path)
    row, _ = rc.sweep({"qam4": rc.qam(4)}, ebn0_db=[6, 7], metric="cm", rotate="full", out=path)
    assert f",{row['rate']!r},{row['stderr']!r}," in (stored / "sampled_sweep.csv").read_text()
    assert (row["seed"], np.shape(row["matrix"])) == (3, (2, 2))
