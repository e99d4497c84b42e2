import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

import dina
from tests.analyses.helpers import worries
from tests.helpers import fit, study


def test_curvature_is_found(df):
    assert "curvature" in worries(
        fit("y ~ w | x", df.assign(y=df.eval("y + w * x**2")), learner="gam")
    )


def test_a_changing_hazard_ratio_is_found():
    df = study(1500)
    assert "proportional hazards" in worries(
        fit("Surv(t, d) ~ w | x", df.assign(t=df["t"] ** (1 + df["w"])))
    )


def test_an_overfitted_learner_is_found(df):
    assert "outcome model" in worries(
        fit("y ~ w | x : z", df, learner=DecisionTreeRegressor())
    )


def test_a_matched_set_is_held_out_whole():
    data = study(150).assign(trio=np.arange(150) // 3)
    result = dina.dina("y ~ w | 1 : x + strata(trio)", data, learner="glm")
    within = data[["y", "w", "x"]] - data.groupby("trio")[["y", "w", "x"]].transform(
        "mean"
    )
    squares = 0
    for _, rows in within.groupby(data["trio"]):
        rest = within.drop(rows.index)
        beta = np.linalg.lstsq(rest[["w", "x"]], rest["y"])[0]
        squares += np.square(rows["y"] - rows[["w", "x"]] @ beta).sum()
    gain = result.diagnostics().table.loc["outcome model", "value"]
    assert gain == pytest.approx(1 - squares / np.square(within["y"]).sum(), abs=1e-4)
