import pytest

from dina.design.codebook import Codebook
from dina.design.table import Table


@pytest.fixture
def codebook(df):
    df.attrs["variable_labels"] = {"x": "Carried", "t": "Follow-up (days)"}
    return Codebook.of(Table(df), {"x": "Age"}, {"d": {0: "Alive", 1: "Dead"}})


def test_given_labels_lie_over_those_that_the_frame_carries(codebook):
    assert [codebook.variable(name) for name in "xtz"] == [
        "Age",
        "Follow-up (days)",
        "z",
    ]
    assert [codebook.value("d", code) for code in (0, 1.0, 2)] == ["Alive", "Dead", "2"]
    assert codebook.time_unit("t") == "days"


def test_expressions_are_put_into_words(codebook):
    assert codebook.level("I(x > 65)", True) == "Age > 65"
    assert codebook.level("I(x > 65)", False) == "Age ≤ 65"
    assert codebook.term(["ns(x, 3)", "z"]) == "Age (spline) × z"


def test_only_the_labels_in_use_are_kept(codebook):
    kept = codebook.only(["log(x)"])
    assert (kept.variables, kept.values) == ({"x": "Age"}, {})
