import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import QUICK, fit, refused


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
