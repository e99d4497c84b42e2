import numpy as np
import pytest

import dina
from tests.report.helpers import trial


def overall(table, column):
    grid = table._arranged({"columns": column})[1]
    return grid.units[1], grid.rows[0][1]


def test_counts_that_may_pass_the_participants_are_no_fraction_of_them():
    data = trial(3000)
    treated = data[data["w"] == 1]
    events, years = treated["k"].sum(), treated["years"].sum()
    table = dina.dina("k ~ w | 1 : offset(log(years))", data, "poisson").subgroups({})
    assert overall(table, "counts") == ("events (n)", f"{events} ({len(treated)})")
    heading, cell = overall(table, "summary")
    assert heading.startswith("rate per")
    assert heading.endswith("(person-years)")
    assert cell.endswith(f"({years:.0f})")
    table = dina.dina("b ~ w", data, "binomial").subgroups({})
    assert overall(table, "counts") == (
        "events/n",
        f"{treated['b'].sum()}/{len(treated)}",
    )


def test_beside_an_absolute_difference_stand_the_arms_adjusted_figures():
    data = trial()
    fit = dina.dina("k ~ w | 1 : x + offset(log(years))", data, "poisson")
    sheet = fit.subgroups({})._sheet("summary", None, absolute=True)
    rates = (
        fit.marginal_effects().iloc[0][["treated", "reference"]] / data["years"].mean()
    )
    factor = 100 if "per 100 " in sheet.columns[0].unit else 1
    shown = list(map(float, sheet.lines[0].cells.values()))
    assert shown == pytest.approx((factor * rates).tolist(), rel=0.005)


def test_a_table_says_whom_its_absolute_differences_leave_out():
    data = trial(300).assign(trio=np.arange(300) // 3)
    alike = 3 * (data.groupby("trio")["w"].nunique() == 1).sum()
    table = dina.dina("b ~ w | 1 : strata(trio)", data, "binomial").subgroups({})
    assert f"{alike} rows in matched sets that lack an arm" in table.as_markdown()
