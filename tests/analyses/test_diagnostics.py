import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

import dina
from tests.helpers import FAMILIES, fit, formula, study, text


def worries(result):
    return set(result.diagnostics().table.query("worry").index)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sound_study_raises_no_worry(family):
    data = dina.simulate(family, 2500, seed=1)
    assert (
        worries(dina.dina(formula(family), data, family, inference="sandwich")) == set()
    )


def test_rotterdam_lacks_overlap_among_the_node_negative():
    with pytest.warns(dina.DinaWarning, match="Poor overlap"):
        result = dina.dina(
            "Surv(dtime, death) ~ hormon | 1 : .",
            dina.datasets.load("rotterdam"),
            inference="sandwich",
        )
    assert "overlap" in worries(result)
    assert (
        "WORRY. No overlap: none of the 1,436 rows with nodes = 0 has hormon = 1"
        in text(result.diagnostics())
    )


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


def test_balance_matches_its_definition(df):
    result = fit("y ~ w | x", df, propensity=0.5)
    arms = df.groupby("w")["x"]
    expected = arms.mean().diff()[1] / np.sqrt(arms.var(ddof=0).mean())
    assert result.diagnostics().balance.loc["x", "before"] == pytest.approx(expected)
    assert "balance" in worries(result)
    assert "balance" not in worries(fit("y ~ w | x", df))
