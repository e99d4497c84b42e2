import numpy as np
import pytest
import statsmodels.formula.api as smf

import dina
from tests.helpers import study, text


@pytest.mark.parametrize("cluster", [None, "c"])
def test_the_absolute_interaction_is_the_linear_probability_models(cluster):
    d = study(3000).assign(c=np.arange(3000) // 10)
    table = (
        dina.dina("b ~ w", d, "binomial", propensity=0.5, cluster=cluster)
        .subgroups("g")
        .tidy()
    )
    robust = (
        {"cov_type": "cluster", "cov_kwds": {"groups": d.c}}
        if cluster
        else {"cov_type": "HC2"}
    )
    ols, names = smf.ols("b ~ w * g", d).fit(**robust), ["w:g[T.b]", "w:g[T.c]"]
    np.testing.assert_allclose(
        table["difference_interaction"][2:], ols.params[names], rtol=1e-6
    )
    np.testing.assert_allclose(
        table["difference_interaction_se"][2:],
        ols.bse[names],
        rtol=0.003 if cluster else 1e-6,
    )
    wald = ols.wald_test(np.eye(6)[-2:], scalar=True).pvalue
    assert table["p_difference"][1] == pytest.approx(wald, rel=0.05)


def test_each_p_value_names_its_scale():
    table = dina.dina("Surv(t, d) ~ w", study()).subgroups(
        "g", time=1, measure="restricted_mean"
    )
    said = text(
        table.as_text(
            columns=["difference", "p", "p_difference", "difference_interaction"]
        )
    )
    assert "P for interaction tests whether the hazard ratio differs" in said
    assert "whether the gain in restricted mean differs" in said
