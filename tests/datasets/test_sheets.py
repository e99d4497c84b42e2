import pandas as pd
import pytest

from dina.datasets import load_sprint
from tests.datasets.helpers import write
from tests.helpers import refused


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
