"""What every learner must do, on simulated data."""

import pytest
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import dina
from benchmarks.designs import rugged
from tests.helpers import FAMILIES, formula


def outside(name, family):
    if name == "lightgbm":
        settings = {
            "n_estimators": 60,
            "num_leaves": 6,
            "min_child_samples": 40,
            "verbose": -1,
            "n_jobs": 1,
        }
        objective = "regression" if family == "gaussian" else "poisson"
        return (
            LGBMClassifier(**settings)
            if family == "binomial"
            else LGBMRegressor(objective=objective, **settings)
        )
    last = {"gaussian": Ridge(), "binomial": LogisticRegression()}.get(
        family, PoissonRegressor(alpha=1e-3)
    )
    return make_pipeline(PolynomialFeatures(interaction_only=True), last)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "name", ["gam", "forest", "boosting", "stack", "pipeline", "lightgbm"]
)
def test_each_learner_recovers_the_truth(family, name):
    data = dina.simulate(family, 3000, seed=5)
    learner = outside(name, family) if name in ("pipeline", "lightgbm") else name
    result = dina.dina(
        formula(family),
        data,
        family,
        learner=learner,
        folds=2,
        repeats=1,
        inference="sandwich",
    )
    assert (abs(result.params - data.attrs["beta"]) < 3.5 * result.bse).all()
    assert result.bse.max() < 0.25


@pytest.mark.parametrize("learner", ["gam", "boosting"])
def test_a_corner_that_drives_the_treatment_is_adjusted_for(learner):
    data, call = rugged("gaussian", 3000, 0)
    result = dina.dina(data=data, learner=learner, **call)
    assert (abs(result.params - data.attrs["beta"]) < 2 * result.bse).all()
