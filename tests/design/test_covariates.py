import numpy as np
import pandas as pd
import pytest

from tests.helpers import assert_same, fit


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(
    ("left", "family"),
    [("y", None), ("b", "binomial"), ("k", "poisson"), ("Surv(t, d)", None)],
)
def test_awkward_nuisance_columns(df, learner, left, family):
    clean = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    df = df.assign(
        twin=2 * df["z"], one=1, rare=np.where(df.index == 0, "odd", "usual")
    )
    assert_same(
        fit(f"{left} ~ w | x : z + twin + one", df, family, learner=learner), clean
    )
    rare = fit(f"{left} ~ w | x : z + rare", df, family, learner=learner)
    assert (abs(rare.params - clean.params) < clean.bse).all()
    wide = df[:90].join(
        pd.DataFrame(np.random.default_rng(0).normal(size=(90, 100))).add_prefix("n")
    )
    result = fit(
        f"{left} ~ w | 1 : {' + '.join(wide.columns[-100:])}",
        wide,
        family,
        learner=learner,
    )
    assert np.isfinite([result.params, result.bse]).all()
