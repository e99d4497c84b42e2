import numpy as np
import pandas as pd

import dina
from tests.helpers import text


def test_median_survival_is_survfits():
    # survfit(Surv(time, status) ~ rx + sex, subset(colon, etype == 2)) in R's survival.
    table = dina.dina("Surv(time, status) ~ rx", dina.datasets.load("colon")).subgroups(
        "sex"
    )
    rows = table.tidy(columns="summary")
    assert rows["median_reference"][:3].tolist() == [2083, 2213, 1884]
    assert rows["median_treated"].tolist() == [2152, np.inf, 1839, *[np.inf] * 3]
    assert "NR, not reached" in text(table.as_text(columns="summary"))


def test_a_curve_that_rests_at_one_half():
    frame = pd.DataFrame({"t": np.arange(1.0, 41), "w": np.arange(40) % 2})
    row = (
        dina.dina("Surv(t) ~ w", frame, propensity=0.5)
        .subgroups()
        .tidy(columns="summary")
    )
    assert row[["median_reference", "median_treated"]].iloc[0].tolist() == [20, 21]
