from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from dina.learners.glm import Glm
from tests.learners.tuning import task_of


@pytest.mark.parametrize(
    ("left", "family"), [("y", "Gaussian"), ("b", "Binomial"), ("k", "Poisson")]
)
def test_each_arm_is_statsmodels_glm_on_its_training_rows(df, left, family):
    task = task_of(family.lower(), df[["x", "z"]].to_numpy().T, df[left])
    task = replace(task, arm=df["w"].to_numpy(), arms=2)
    train, test = np.arange(300), np.arange(300, 400)
    found = Glm().tune(task).fit(task, train, test).predict()[0]
    for arm, rows in df.iloc[train].groupby("w"):
        model = smf.glm(f"{left} ~ x + z", rows, family=getattr(sm.families, family)())
        expected = model.fit().predict(df.iloc[test], which="linear")
        assert_allclose(found[arm], expected, atol=1e-4)
