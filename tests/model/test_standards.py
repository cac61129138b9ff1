import numpy as np
import pytest

import rotacon as rc


def test_every_standard_is_labelled_in_order_with_unit_energy():
    names = rc.standards()
    assert (len(names), sum(name.startswith("atsc3:nuc") for name in names)) == (124, 60)
    for x in map(rc.standard, names):
        assert x.energy == pytest.approx(1, abs=8e-4)
        assert x.labels.tolist() == list(range(x.size))


@pytest.mark.parametrize(
    ("name", "label", "point"),
    [
        ("dvb-t2:qam4", 1, (1 - 1j) / 2**0.5 * np.exp(1j * np.radians(29))),
        ("dvb-t2:qam16", 6, (1 - 3j) / 10**0.5 * np.exp(1j * np.radians(16.8))),
        ("dvb-t2:qam64", 7, (5 + 3j) / 42**0.5 * np.exp(1j * np.radians(8.6))),
        ("dvb-t2:qam256", 4, (15 + 9j) / 170**0.5 * (16 + 1j) / 257**0.5),
        ("dvb-t2:qam16:unrotated", 6, (1 - 3j) / 10**0.5),
        ("dvb-t2:qam64:unrotated", 7, (5 + 3j) / 42**0.5),
        ("dvb-s2x:apsk16:8/15", 5, 3.5 * np.exp(1j * np.radians(345)) / ((4 + 12 * 3.5**2) / 16) ** 0.5),
        ("dvb-s2:psk8", 4, 1j),
        ("dvb-s2:apsk16:2/3", 5, 3.15 * np.exp(1j * np.radians(345)) / ((4 + 12 * 3.15**2) / 16) ** 0.5),
        ("dvb-s2:apsk32:3/4", 17, np.exp(1j * np.pi / 4) / ((4 + 12 * 2.84**2 + 16 * 5.27**2) / 32) ** 0.5),
        ("atsc3:nuc16:3/15", 6, -0.594 + 1.1j),
        ("atsc3:nuc64:3/15", 32, 0.5472 - 1.1591j),
        ("atsc3:nuc1024:9/15", 1, 1.2234 + 1.4646j),
        ("atsc3:nuc1024:9/15", 613, 0.1757 - 0.5765j),
        ("atsc3:nuc4096:9/15", 2741, 1.005 - 0.2861j),
    ],
)
def test_labels_land_on_the_standards_points(name, label, point):
    assert rc.standard(name).to_complex()[label] == pytest.approx(point, abs=1e-12)


@pytest.mark.parametrize(("name", "radii"), [("2/3", [1, 2.84, 5.54]), ("32/45:short", [1, 2.84, 5.26])])
def test_32apsk_for_short_frames_has_the_shape_of_the_normal_one_with_other_radii(name, radii):
    normal, short = (rc.standard(f"dvb-s2x:apsk32:{rate}").to_complex() for rate in ("2/3-L", name))
    rings = np.unique(np.abs(normal).round(3), return_inverse=True)[1]
    np.testing.assert_allclose(short / np.abs(short).min(), np.take(radii, rings) * normal / np.abs(normal), atol=2e-5)


def test_repeated_points_are_kept():
    counts = [(x.size, len(np.unique(x.points, axis=0))) for x in map(rc.standard, rc.standards())]
    assert sum(distinct < size for size, distinct in counts) == 21


def test_the_large_atsc_tables_stay_products():
    x = rc.standard("atsc3:nuc4096:9/15")
    assert [len(factor.points) for factor in x.factors] == [64, 64]


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean dvb-t2:qam16"):
        rc.standard("dvbt2:qam16")


def test_dvb_s2x_has_unit_energy_and_the_standards_rings():
    names = [name for name in rc.standards() if name.startswith("dvb-s2x:")]
    assert (len(names), [rc.standard(name).energy for name in names]) == (37, pytest.approx([1] * 37, abs=1e-5))
    for name, counts in (("apsk8:5/9-l", [2, 4, 2]), ("apsk16:1/2-L", [8, 8]), ("apsk64:7/9", [8, 16, 20, 20])):
        radii = np.abs(rc.standard(f"dvb-s2x:{name}").to_complex())
        assert np.unique(radii.round(3), return_counts=True)[1].tolist() == counts
