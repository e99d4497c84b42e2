"""The reader of SPRINT's files, on five made-up rows."""

import pandas as pd
import pytest

from dina.datasets import load_sprint
from tests.helpers import refused

BASELINE = """MASKID,INTENSIVE,SBP,DBP,EGFR,SCREAT,CHR,GLUR,HDL,TRR,UMALCR
S1,1,140,80,67.69,1.11,155,81,36,92,5.125
S2,0,138,71,60.68,1.17,243,107,61,188,29
S3,1,143,92,68.44,1.3,180,116,47,125,
S4,0,123,68,71.94,0.77,234,93,89,109,6.1
S5,1,130,70,75.5,0.9,200,90,50,100,7.5
S6,1,131,72,80.5,0.8,210,91,52,101,8.5
"""
OUTCOMES = """MASKID,EVENT_PRIMARY,T_PRIMARY
S5,1,1200
S4,0,900
S3,0,1100
S2,0,1300
S1,1,400
"""


def write(folder, change=str, encoding="utf-8", names=("baseline.csv", "outcomes.csv")):
    (folder / "SPRINT-POP" / "data").mkdir(parents=True)
    for name, text in zip(names, (BASELINE, OUTCOMES), strict=False):
        (folder / "SPRINT-POP" / "data" / name).write_bytes(
            change(text).encode(encoding)
        )
    return folder


def test_the_rows_lost_at_each_step_are_counted(tmp_path):
    data = load_sprint(write(tmp_path))
    assert data["EVENT"].to_dict() == {"S1": 1, "S2": 0, "S5": 0}
    assert list(data.attrs["rows_lost"].values()) == [1, 1, 1]
    assert data.loc["S1", "UMALCR"] == 5.125
    assert load_sprint(tmp_path, horizon=1250)["EVENT"].sum() == 2
    assert list(load_sprint(tmp_path, horizon=None).index) == ["S1", "S2", "S4", "S5"]


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-8-sig"},
        {
            "encoding": "utf-16",
            "change": lambda t: t.replace(",", "\t").replace("\n", "\r\n"),
        },
        {"encoding": "utf-16-be"},
        {"change": lambda t: t.replace(",", ";").replace(".", ",")},
        {"change": lambda t: "sep=;\n" + t.replace(",", ";")},
        {"change": str.lower, "names": ("BASELINE.CSV", "Outcomes.csv")},
        {"change": lambda t: t.replace("\n", "\n,,\n\n")},
        {
            "change": lambda t: "Données, by MASKID and arm\n\n" + t,
            "encoding": "cp1252",
        },
        {
            "change": lambda t: "\n".join(
                '"' + line.replace(",", '", "') + '"' for line in t.split()
            )
        },
    ],
)
def test_after_a_spreadsheet(tmp_path, form):
    expected = load_sprint(write(tmp_path / "clean"))
    pd.testing.assert_frame_equal(
        load_sprint(write(tmp_path / "other", **form)), expected
    )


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


@pytest.mark.parametrize("delimiter", [";", ",", "\t"])
@pytest.mark.parametrize("days", ["1.300", '"1,300"'])
def test_a_thousands_mark_is_not_read_as_a_decimal_one(tmp_path, delimiter, days):
    def change(text):
        return text.replace(",", delimiter).replace("1300", days)

    with refused("'T_PRIMARY'", days.strip('"'), "thousands"):
        load_sprint(write(tmp_path, change))


@pytest.mark.parametrize("last", ["ok", '5"'])
def test_a_stray_quote_does_not_swallow_rows(tmp_path, last):
    def change(text):
        notes = ["NOTE", "ok", '"see notes', "ok", last, "ok", "ok"]
        return "\n".join(map(",".join, zip(text.split(), notes, strict=False)))

    with refused("Line 3 of baseline.csv", "quote"):
        load_sprint(write(tmp_path, change))


def test_a_quoted_line_break_is_one_cell(tmp_path):
    def change(text):
        header, *rows = text.split()
        return "\n".join([f"{header},NOTE", *(f'{row},"a\nb"' for row in rows)])

    pd.testing.assert_frame_equal(
        load_sprint(write(tmp_path / "a", change)), load_sprint(write(tmp_path / "b"))
    )
