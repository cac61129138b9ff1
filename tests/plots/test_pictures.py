import itertools
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import rotacon as rc

AWKWARD = r"_cost $\nonsense{$"


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_a_constellation_is_projected_with_its_labels(ax):
    x = rc.qam(4, 4).rotate(rc.rotation(4, 0.6))
    assert rc.plot.constellation(x, coordinates=(1, 3), title=AWKWARD, ax=ax) is ax
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), x.points[:, [1, 3]])
    assert sorted("\n".join(text.get_text() for text in ax.texts).split()) == [f"{k:04b}" for k in range(16)]
    ax.figure.draw_without_rendering()


def test_areas_show_probabilities_and_a_point_that_is_never_sent_is_still_marked(ax):
    rc.plot.constellation(rc.pam(4).with_probabilities([0.1, 0.6, 0.3, 0]), ax=ax)
    discs, crosses = ax.collections[:2]
    assert discs.get_sizes() / discs.get_sizes().sum() == pytest.approx([0.1, 0.6, 0.3, 0])
    assert crosses.get_offsets().tolist() == [[3, 0]]


@pytest.mark.parametrize("ebn0_db", [8, [8, 0, 2, 4, 6, 10, 12]])
def test_a_scan_marks_the_best_angles(ax, ebn0_db):
    rc.plot.scan(rc.qam(16), ebn0_db=ebn0_db, ax=ax)
    assert ax.collections[-1].get_offsets()[0, 0] == pytest.approx(0.609646, abs=1e-5)
    assert "rad" in ax.get_xlabel()


def test_names_are_drawn_as_plain_text(ax):
    designs = rc.best_angle(rc.qam(16), ebn0_db=[12, 8])
    rc.plot.rates({AWKWARD: designs, "one": designs[0]}, gain=True, ax=ax)
    assert ax.lines[0].get_xydata()[0] == pytest.approx([8, 2.8652274746948825 - 2.7599805033040514])
    assert ax.get_legend().get_texts()[0].get_text() == AWKWARD
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()
    ax.figure.draw_without_rendering()


def test_a_capacity_scan_marks_the_best_angle_of_that_capacity(ax):
    rc.plot.scan(rc.qam(16), np.linspace(0, 0.78, 27), ebn0_db=8, metric="bicm", rng=1, ax=ax)
    assert ax.collections[-1].get_offsets()[0, 0] == pytest.approx(np.radians(16.8), abs=0.06)  # DVB-T2's angle.
    assert "BICM" in ax.get_ylabel()


@pytest.mark.parametrize("name", ["atsc3:nuc64:2/15", "atsc3:nuc64:7/15", "atsc3:nuc16:2/15"])
def test_every_label_of_points_that_nearly_merge_can_be_read(ax, name):
    x = rc.standard(name)
    rc.plot.constellation(x, ax=ax).figure.draw_without_rendering()
    for point, label in zip(x.points, x.labels, strict=True):
        bits = f"{label:0{x.bits}b}"
        (note,) = (text for text in ax.texts if re.search("|".join(text.get_text().replace("x", ".").split()), bits))
        assert np.hypot(*(note.xy - point)) < 0.1
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
