from numpy.testing import assert_allclose
from statsmodels.discrete.conditional_models import ConditionalLogit

import dina


def test_binary_sets_give_statsmodels_conditional_logit(df):
    df["set"] = df.index // 8
    found = dina.dina(
        "b ~ w | 1 : x + strata(set)", df, "binomial", method="regression"
    )
    varied = df[df.groupby("set")["b"].transform("nunique") == 2]
    model = ConditionalLogit(varied["b"], varied[["w", "x"]], groups=varied["set"])
    expected = model.fit(method="newton", disp=False)
    assert_allclose(found.params, expected.params["w"], rtol=1e-4)
