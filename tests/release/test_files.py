"""Files and pickles of shaped and unshaped constellations, and of a design from every kind of search."""

import json
import pickle

import numpy as np
import pytest

import oracle
import rotacon as rc
from release import plain
from release.recorded import CONSTELLATIONS, FOLDER, LATER_RELEASES, SEARCHES, SUFFIXES

CONSTELLATION_FILES = [
    (name, suffix)
    for name, x in CONSTELLATIONS.items()
    for suffix in SUFFIXES
    if suffix != "mod" or x.probabilities is None
]
DESIGN_FILES = [(name, suffix) for name, search in SEARCHES.items() for suffix in search.suffixes]
# The keys of a design's record that are not plain values of its attributes.
NESTED_KEYS = {"format", "format_version", "package_version", "kind", "base", "start", "channel"}


@pytest.fixture(params=LATER_RELEASES)
def stored(request):
    return FOLDER / request.param


def assert_lists(x, points, labels, probabilities):
    np.testing.assert_allclose(x.points, points, rtol=0, atol=1e-14)
    assert (None if x.labels is None else x.labels.tolist()) == labels
    assert x.probabilities == (None if probabilities is None else pytest.approx(probabilities, rel=1e-14, abs=0))


def assert_lists_the_design(x, record):
    points, labels, probabilities = plain.listed(record["base"])
    assert_lists(x, points @ np.transpose(record["matrix"]), labels, probabilities)


def assert_is_the_design(design, record):
    for key in record.keys() - NESTED_KEYS:
        np.testing.assert_equal(getattr(design, key), record[key], err_msg=key)
    assert design.channel == plain.channel_of(record["channel"])
    assert_lists(design.base, *plain.listed(record["base"]))
    assert_lists_the_design(design.constellation, record)
    if record["start"] is None:
        assert design.start is None
    else:
        assert_lists(design.start, *plain.listed(record["start"]))


@pytest.mark.parametrize(("name", "suffix"), CONSTELLATION_FILES)
def test_a_constellation_opens_whole(stored, name, suffix):
    record = json.loads((stored / f"{name}.json").read_text())
    assert record["format_version"] == (2 if name.startswith("shaped") else 1)
    assert_lists(rc.load(stored / f"{name}.{suffix}"), *plain.listed(record))
    assert_lists(CONSTELLATIONS[name], *plain.listed(record))


@pytest.mark.parametrize(("name", "suffix"), DESIGN_FILES)
def test_a_design_opens_whole(stored, name, suffix):
    path = stored / f"design_{name}.{suffix}"
    record = json.loads(path.with_suffix(".json").read_text())
    assert_lists_the_design(rc.load(path), record)
    if suffix not in ("csv", "mod"):
        assert_is_the_design(rc.load_design(path), record)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_design_tells_its_search_and_carries_what_it_says(stored, name):
    design = rc.load_design(stored / f"design_{name}.json")
    search = SEARCHES[name]
    attributes = {"rate": "target_rate", "rng": "seed"}
    for option, value in (search.options | search.fields).items():
        if option != "probabilities" and (option != "rng" or design.seed is not None):
            np.testing.assert_equal(getattr(design, attributes.get(option, option)), value, err_msg=option)
    oracle.assert_gains(design, search.baseline)


def test_a_boltzmann_design_still_gives_its_exponent(stored):
    _, _, probabilities = plain.listed(json.loads((stored / "design_boltzmann.json").read_text())["base"])
    # The first two points have the energies 18 and 10.
    nu = np.log(probabilities[1] / probabilities[0]) / 8
    assert rc.load_design(stored / "design_boltzmann.json").nu == pytest.approx(nu)


@pytest.mark.parametrize("name", [*CONSTELLATIONS, *(f"design_{name}" for name in SEARCHES)])
def test_saving_again_keeps_every_key_of_the_record(stored, name, tmp_path):
    load = rc.load_design if name.startswith("design") else rc.load
    rc.save(tmp_path / "again.json", load(stored / f"{name}.json"))
    then = json.loads((stored / f"{name}.json").read_text())
    now = json.loads((tmp_path / "again.json").read_text())
    del then["package_version"]
    assert {key: now[key] for key in then} == then


def test_pickles_open_whole(stored):
    values = pickle.loads((stored / "designs.pickle").read_bytes())
    for name in SEARCHES:
        assert_is_the_design(values["designs"][name], json.loads((stored / f"design_{name}.json").read_text()))
        assert values["designs"][name] == rc.load_design(stored / f"design_{name}.json")
    for name in CONSTELLATIONS:
        x = values["constellations"][name]
        assert_lists(x, *plain.listed(json.loads((stored / f"{name}.json").read_text())))
        assert rc.cutoff_rate(x, n0=0.3) == pytest.approx(oracle.cutoff_rate(x.points, 0.3, None, x.probabilities))


def test_new_pickles_name_no_private_path(stored):
    again = pickle.dumps(pickle.loads((stored / "designs.pickle").read_bytes()))
    assert plain.modules_named_in(again) == {"rotacon"}
