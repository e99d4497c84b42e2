"""The reader of SPRINT's files, on five made-up rows."""

import pytest

from dina.datasets import load_sprint
from tests.datasets.helpers import write
from tests.helpers import refused


def test_the_rows_lost_at_each_step_are_counted(tmp_path):
    data = load_sprint(write(tmp_path))
    assert data["EVENT"].to_dict() == {"S1": 1, "S2": 0, "S5": 0}
    assert list(data.attrs["rows_lost"].values()) == [1, 1, 1]
    assert data.loc["S1", "UMALCR"] == 5.125
    assert load_sprint(tmp_path, horizon=1250)["EVENT"].sum() == 2
    assert list(load_sprint(tmp_path, horizon=None).index) == ["S1", "S2", "S4", "S5"]


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"names": ["baseline.csv"]}, ["outcomes.csv"]),
        ({"change": lambda t: t.replace("EGFR", "GFR")}, ["baseline.csv", "'EGFR'"]),
        ({"change": lambda t: t.replace("MASKID", "ID")}, ["baseline.csv", "'MASKID'"]),
        ({"change": lambda t: t.replace("S2", "S1")}, ["'S1'", "repeated"]),
        ({"change": lambda t: t.replace(",29", ",<5")}, ["'UMALCR'", "'<5'"]),
        (
            {"change": lambda t: t.replace(",1300", ',"1,300"')},
            ["'T_PRIMARY'", "'1,300'"],
        ),
        ({"change": lambda t: t.replace("67.69", "67,69")}, ["11 columns", "12 cells"]),
        ({"change": lambda t: t.replace("S2,0", "S2,2")}, ["INTENSIVE", "0 or 1"]),
    ],
)
def test_refusals(tmp_path, form, words):
    with refused(*words):
        load_sprint(write(tmp_path, **form))
