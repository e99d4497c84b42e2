import numpy as np
import pandas as pd
import pytest

import dina
from tests.analyses.helpers import trial_with_a_subgroup


@pytest.mark.parametrize(
    ("column", "terms"),
    [
        (lambda t, d: np.where(t, "O'Brien", d["sex"]), "v"),
        (
            lambda t, d: pd.Categorical.from_codes(
                2 * t + d["site"] % 2, list("dcba"), ordered=True
            ),
            "v",
        ),
        (lambda t, d: t, "v"),
        (lambda t, d: np.where(t, 7, d["site"]), "C(v)"),
        (lambda t, d: 1e-9 * np.where(t, 5, d["site"]), "log(v)"),
        (lambda t, d: np.where(t, 2, 1) * d["s"], "I(round(v / s))"),
        (lambda t, d: (1.0 * t).where(d.index % 50 > 0), "v"),
        (
            lambda t, d: pd.to_datetime(np.where(t, "2020-03-01", "2021-03-01")),
            "I(v.dt.year)",
        ),
    ],
)
@pytest.mark.parametrize("name", ["v", "`the value`", "`lambda`"])
def test_the_rule_of_any_kind_of_column_reads_back(column, terms, name):
    d, _ = trial_with_a_subgroup(step=3)
    d[name.strip("`")] = column(d["true"], d)
    fit = dina.dina("y ~ w | 1 : z", d)
    found = fit.search([terms.replace("v", name), "z"])
    assert (found.members == d["true"]).mean() > 0.97
    again = fit.subgroups(found.rule).tidy().iloc[-1]
    assert again["estimate"] == pytest.approx(
        found.table.tidy()["plain_estimate"].iloc[1]
    )
