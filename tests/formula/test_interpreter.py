import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import QUICK, fit, refused, study


def test_a_term_that_mixes_rows_is_not_predicted(df):
    with refused("depends on the other rows"):
        fit("y ~ w | x.rank()", df).predict(df[:5])


@pytest.mark.parametrize(
    "term",
    [
        "I(k > median(k[k > 0]))",
        "I(k > median(a=k))",
        "I(k - k[g == 'a'].mean())",
        "I(k > np.percentile(k, 60))",
        "cut(z, quantile(z, 0:2 / 2), include.lowest=TRUE)",
        "factor(k > 2, labels=c('few', 'many'))",
        "relevel(factor(k > 2), FALSE)",
    ],
)
def test_what_depends_on_other_rows_is_kept_from_the_fit(df, term, tmp_path):
    result, some = fit(f"y ~ w | {term}", df), df[df["k"] > 2]
    result.save(tmp_path / "model")
    for model in (result, dina.load(tmp_path / "model")):
        assert_allclose(model.predict(some), result.predict()[some.index])


@pytest.mark.parametrize(
    "term",
    ["high(k)", "capped(x)", "x[::-1].to_numpy()", "I(k %in% (3 * d))", "I(x + 1:400)"],
)
def test_what_cannot_be_kept_is_refused_for_new_rows(df, term):
    def high(k):
        return k > k.median()

    def capped(x):
        return x.clip(upper=x.quantile(0.99))

    result = dina.dina(f"y ~ w | {term}", df, **QUICK)
    with refused("depends on the other rows"):
        result.predict(df[:50])


def test_integers_as_text_have_no_decimals():
    d = study().assign(i=np.arange(400) % 3, f=np.arange(400.0) % 3)
    terms = ["I(i.astype(str) == '1')", "I(f.astype(str) == '1.0')", "I(i == 1)"]
    *ours, right = (dina.dina(f"y ~ w | {term}", d).predict(d) for term in terms)
    np.testing.assert_allclose(ours, [right, right])
