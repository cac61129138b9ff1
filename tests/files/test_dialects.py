import pytest

from files.dialects import written


@pytest.mark.parametrize("first", range(0, 1200, 300))
def test_a_file_gives_its_own_points_or_if_damaged_a_refusal(load, first):
    for seed in range(first, first + 300):
        points, labels, is_damaged, content = written(seed)
        try:
            x = load(content, "a.txt")
        except ValueError:
            assert is_damaged, seed
        else:
            assert (x.points.tolist(), None if x.labels is None else x.labels.tolist()) == (points.tolist(), labels), (
                seed
            )
