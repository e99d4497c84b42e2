import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import CALLS


@pytest.mark.parametrize(("left", "family"), CALLS[:3])
def test_without_covariates_the_difference_is_that_of_the_arms_means(df, left, family):
    row = dina.dina(f"{left} ~ w", df, family).marginal_effects().iloc[0]
    arms = df.groupby("w")[left]
    assert_allclose(row["estimate"], arms.mean().diff()[1], rtol=1e-6)
    assert_allclose(row["se"], np.hypot(*arms.sem()), rtol=0.01)
