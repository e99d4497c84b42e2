import pytest

import dina
from tests.helpers import fit


@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(("left", "family"), [("k", "poisson"), ("Surv(t, d)", "cox")])
def test_one_wild_covariate_does_not_end_the_call(df, learner, left, family):
    clean = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    df.loc[0, "z"] = 1e6
    with pytest.warns(dina.DinaWarning, match="'z' has 1 value absurdly far"):
        wild = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    assert (abs(wild.params - clean.params) < 2 * wild.bse).all()
