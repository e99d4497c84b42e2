from sklearn.tree import DecisionTreeRegressor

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
