import numpy as np
from numpy.testing import assert_allclose
from sklearn.dummy import DummyClassifier

from tests.helpers import fit


def test_each_nuisance_is_fitted_by_its_own_learner(df):
    rows = fit("y ~ w | 1 : x", df, propensity=DummyClassifier(), refine=False).nuisance
    for fold, held in rows.groupby("fold"):
        assert_allclose(held["e_1"], df.loc[df["fold"] != fold, "w"].mean())
        assert np.corrcoef(held["eta_0"], df.loc[held.index, "x"])[0, 1] > 0.999
