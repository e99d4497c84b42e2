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
    assert overall(table, "counts") == ("events (n)", f"{events:,} ({len(treated):,})")
    heading, cell = overall(table, "summary")
    assert heading.startswith("rate per")
    assert heading.endswith("(person-years)")
    assert cell.endswith(f"({years:,.0f})")
    table = dina.dina("b ~ w", data, "binomial").subgroups({})
    assert overall(table, "counts") == (
        "events/n",
        f"{treated['b'].sum():,}/{len(treated):,}",
    )
