import pytest

from dina.families.variables import event_by_words, missing_codes


@pytest.mark.parametrize(
    ("levels", "event"),
    [
        (["No", "Yes"], 1),
        (["1_Dead", "0_Alive"], 0),
        (["no stroke", "stroke"], 1),
        (["alive", "not alive"], None),
        (["red", "blue"], None),
    ],
)
def test_the_event_is_read_from_the_labels_only_where_they_name_it(levels, event):
    assert event_by_words(levels) == event


def test_codes_for_missing_are_seen_only_beside_two_real_values():
    assert missing_codes([-1, 0, 1, 99]) == [-1, 99]
    assert missing_codes([0, 1, 2, 99]) == []
