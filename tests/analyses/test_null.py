import numpy as np
import pytest

import dina
from tests.helpers import study


@pytest.mark.parametrize(
    ("left", "family"), [("Surv(t, d)", "cox"), ("r", "ordinal"), ("b", "binomial")]
)
def test_table_screen_and_heterogeneity_share_one_null(left, family):
    d = study().assign(r=lambda d: np.digitize(d.y, [-1, 0, 1]))
    fit = dina.dina(f"{left} ~ w | g : x", d, family)
    p = fit.test_heterogeneity().pvalue
    assert fit.subgroups("g").tidy()["p_interaction"].iloc[-1] == pytest.approx(p, 1e-4)
    assert fit.screen("g")["p"].item() == pytest.approx(p, 1e-4)


def test_each_level_of_an_ordinal_table_is_its_own_fit():
    rng, d = np.random.default_rng(0), study(1200)
    d["r"] = np.digitize(
        rng.logistic(0.6 * d.w) * d.g.map({"a": 0.4, "b": 1, "c": 3}), [-1, 0, 1]
    )
    call = {"formula": "r ~ w", "family": "ordinal", "method": "regression"}
    alone = [dina.dina(data=part, **call).params.item() for _, part in d.groupby("g")]
    table = dina.dina(data=d, **call).subgroups("g").tidy()
    np.testing.assert_allclose(table["estimate"][1:], alone, rtol=1e-5)
