import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import text
from tests.report.helpers import figures, trial


@pytest.mark.parametrize(("event", "way"), [("good", "more"), ("1 - good", "fewer")])
def test_the_number_needed_follows_the_effect(event, way):
    good = np.r_[np.arange(200) < 120, np.arange(200) < 80]
    frame = pd.DataFrame({"good": 1 * good, "w": np.repeat([1, 0], 200)})
    table = dina.dina(f"I({event}) ~ w", frame, "binomial", propensity=0.5).subgroups()
    # 0.2 plus or minus 1.96 * sqrt(2 * 0.24 / 200) is 0.104 to 0.296.
    assert f"NNT for one event {way} (95% CI) Overall 5 (4 to 10)" in text(
        table.as_text(columns="nnt")
    ).replace("Subgroup ", "")


@pytest.mark.parametrize(
    ("left", "family", "time"),
    [("b", "binomial", None), ("y", None, None), ("Surv(t, d)", None, 0.5)],
)
def test_baseline_risk_is_near_what_the_reference_arm_saw(left, family, time):
    data = trial(2000).assign(d=1)
    table = dina.dina(f"{left} ~ w | 1 : x", data, family, propensity=0.5).risk_groups(
        3, time
    )
    seen = data["t"] <= time if time else data[left]
    expected = seen[data["w"] == 0].groupby(pd.qcut(data["x"], 3), observed=True).mean()
    assert_allclose(figures(table)["baseline_risk"], expected, atol=0.03)
    assert ("Baseline mean" if left == "y" else "(%)") in str(table)
