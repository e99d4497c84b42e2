import pytest

import dina
from dina import errors
from tests.helpers import refused


def test_a_choice_ignores_case_and_only_a_slip_gets_a_guess():
    known = ["link", "odds_ratio"]
    assert errors.choose("scale", " Link ", known) == "link"
    with refused("Did you mean 'odds_ratio'?"):
        errors.choose("scale", "odds_ratoi", known)
    assert (
        str(errors.unknown("scale", "ratio", known, closed=True))
        == "Unknown scale 'ratio'. Choose from 'link', 'odds_ratio'."
    )


def test_a_note_warns_once_and_at_the_users_line():
    notes = errors.Notes()
    with pytest.warns(dina.DinaWarning, match="Look") as caught:
        notes.warn("Look.")
    notes.warn("Look.")
    assert [one.filename for one in caught] == [__file__]
    assert notes.lines == ["Look."]


@pytest.mark.parametrize("value", [True, 2.0, "2", 0])
def test_a_count_must_be_whole_and_large_enough(value):
    with refused("folds must be a whole number, 1 or more", repr(value)):
        errors.whole_number("folds", value, 1)
