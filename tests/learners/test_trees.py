import pytest

import dina
from tests.helpers import formula


@pytest.mark.parametrize("learner", ["forest", "boosting", "stack"])
def test_trees_learn_what_the_additive_model_misses(learner):
    data = dina.simulate("gaussian", 3000)
    # The treatment does not follow this corner, so it is no rule.
    data["y"] += 6 * (data[["x3", "x4", "x5"]] > 0).all(axis=1)
    gam, trees = (
        dina.dina(formula("gaussian"), data, learner=name, folds=2, repeats=1).bse
        for name in ("gam", learner)
    )
    assert (trees < 0.9 * gam).all()


def test_trees_take_several_arms():
    data = dina.simulate("binomial", 2000, arms=3)
    result = dina.dina(
        formula("binomial"), data, "binomial", learner="boosting", folds=2, repeats=1
    )
    assert (abs(result.params - data.attrs["beta"]) < 3.5 * result.bse).all()
