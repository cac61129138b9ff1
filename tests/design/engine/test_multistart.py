import pytest

from rotacon._design.engine.multistart import Entry, Round, entries, lowest, multistart, one_by_one, winner


def halved(start, progress):
    return Entry(start / 2, abs(start / 2))


def test_only_those_selected_go_on():
    rounds = [Round(1, one_by_one(halved)), Round(1, one_by_one(halved), select=lambda field: lowest(field, 2))]
    assert [entry.variables for entry in multistart(entries([16, -4, 8]), rounds, None)] == [-1, 2]


def test_parents_may_stay_and_a_round_repeats_until_it_breeds_no_start():
    def breed(field):
        return [winner(field).variables] if winner(field).value > 1 else []

    seen = []
    rounds = [Round(3, one_by_one(halved), breed=breed, parents_stay=True, repeats=50, usual_repeats=5)]
    assert [entry.variables for entry in multistart([Entry(8, 8)], rounds, seen.append)] == [8, 4, 2, 1]
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize(("tie", "expected"), [(0, "second"), (0.2, "first")])
def test_a_tie_goes_to_the_earlier_entry(tie, expected):
    assert winner([Entry("first", 1.1), Entry("second", 1.0), Entry("third", 1.0)], tie).variables == expected
