import pytest

import dina
from tests.report.helpers import trial


def rows(table):
    return [list(row) for row in table.blocks()[1].rows]


def interval(row, factor=1, places=2):
    ends = factor * row[["estimate", "lower", "upper"]].astype(float)
    return "{:.{p}f} ({:.{p}f}, {:.{p}f})".format(*ends, p=places)


def test_each_time_group_and_comparison_has_its_own_figures():
    fit = dina.dina("Surv(t, d) ~ three | 1 : x", trial())
    effects = fit.marginal_effects("sex", time=[0.25, 0.5])
    listed = rows(effects)
    assert [listed[i][0] for i in (0, 5)] == [
        f"three = {k} against three = 0" for k in (1, 2)
    ]
    row = effects.query("arm == 2 and time == 0.5").loc["F"]
    assert listed[8][:4] == [
        "sex: F, at time 0.5",
        f"{100 * row['treated']:.1f}",
        f"{100 * row['reference']:.1f}",
        interval(row, 100, 1),
    ]


@pytest.mark.parametrize(
    ("formula", "family", "options", "headings"),
    [
        (
            "Surv(t, d) ~ w",
            None,
            {"time": 0.5, "scale": "ratio"},
            ("survival (%)", "Survival ratio"),
        ),
        (
            "Surv(t, d) ~ w",
            None,
            {"time": 0.5, "scale": "risk_ratio"},
            ("risk (%)", "Risk ratio"),
        ),
        (
            "k ~ w | 1 : offset(log(years))",
            "poisson",
            {},
            ("mean count", "Difference in mean counts"),
        ),
        ("y ~ w", None, {}, ("mean", "Mean difference")),
    ],
)
def test_the_headings_name_what_the_figures_are(formula, family, options, headings):
    effects = dina.dina(formula, trial(), family).marginal_effects(**options)
    grid = effects.blocks()[1]
    assert (grid.units[1], grid.header[3]) == headings
    assert grid.rows[0][3] == interval(effects.iloc[0])


def test_an_ordinal_outcome_has_a_row_for_each_cut_point():
    effects = dina.dina("s ~ w", data := trial(), "ordinal").marginal_effects()
    reached = 100 * (data.loc[data["w"] == 1, "s"] >= 1).mean()
    assert [row[0] for row in rows(effects)] == ["1 or higher", "2"]
    assert rows(effects)[0][1] == f"{reached:.1f}"


def test_evalues_and_the_screen_are_tables_too():
    fit = dina.dina("b ~ w | 1 : x", trial(), "binomial", labels={"sex": "Sex"})
    evalues = fit.evalue(by="sex")
    assert [row[0] for row in rows(evalues)] == ["Overall", "Sex: F", "Sex: M"]
    assert rows(evalues)[1][3] == f"{evalues['evalue'].iloc[1]:.2f}"
    screened = fit.screen("sex")
    assert rows(screened)[0][:3] == ["Sex", f"{screened['statistic'].item():.2f}", "1"]
