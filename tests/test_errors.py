import inspect
import warnings
from itertools import product

import pytest

import dina
from dina import errors
from dina.errors import cause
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


def test_no_message_prints_participants_rows():
    d = dina.simulate("gaussian", 60).assign(name="ID-4711")
    call = {"formula": "y ~ treat | x1", "data": d}
    fit = dina.dina(**call)
    methods = [
        *("summary", "conf_int", "tidy", "overall", "subgroups", "risk_groups"),
        *("screen", "search", "targeting", "marginal_effects", "effects", "evalue"),
        *("wald_test", "predict_outcome", "plot", "report", "save"),
    ]
    calls = [(dina.dina, call), *((getattr(fit, name), {}) for name in methods)]
    messages = []
    for function, usual in calls:
        parameters = inspect.signature(function).parameters
        required = {"better": "lower", "path": "no/such/folder.html"}
        usual = {k: v for k, v in required.items() if k in parameters} | usual
        for name, rows in product(parameters, [d, d["name"], d.to_dict("records")]):
            with warnings.catch_warnings(record=True, action="always") as caught:
                try:
                    function(**usual | {name: rows})
                except (ValueError, TypeError) as error:
                    messages.append((function.__name__, name, str(error)))
            messages += [(function.__name__, name, str(w.message)) for w in caught]
    assert len(messages) > 200
    # A column that is given as the groups has its levels named, which is another matter.
    assert [m for m in messages if m[2].count("ID-4711") > 1] == []


def test_a_message_s_cause_is_its_first_sentence():
    assert cause("It is 0.5 in x. Give y=. Or z.") == "It is 0.5 in x."
