import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import QUICK, ROOT, fit, refused


@pytest.mark.parametrize(
    "term",
    [
        "scale(x)",
        "poly(x, 2)",
        "bs(x, df=4)",
        "ns(x, 3)",
        "cr(x, df=3, constraints='center')",
        "I(x - mean(x))",
        "I(x > x.median())",
    ],
)
def test_one_row_is_as_in_a_batch(df, term):
    result = fit(f"y ~ w | {term} + g + C(d) : z", df)
    assert_allclose(result.predict(df[["x", "g", "d"]][7:8]), result.predict()[7:8])
    assert_allclose(result.predict(df.iloc[7]), result.predict()[7:8])


def test_a_missing_modifier_gives_nan(df):
    result, new = fit("y ~ w | x + g", df), df[:3].set_axis(["p", "p", "q"])
    new["x"], new["g"] = [np.nan, 1, 1], ["a", None, "a"]
    for values in (result.predict(new), result.effects(new)["upper"]):
        assert list(values.index) == ["p", "p", "q"]
        assert list(values.isna()) == [True, True, False]


def test_new_data_that_cannot_be_read(df):
    result = fit("y ~ w | bs(z, df=4) + g", df)
    with refused("'g'", "'new'"):
        result.predict(df.assign(g="new"))
    with refused("bs(z", "range"):
        result.predict(df.assign(z=99))
    with refused("'z'"):
        result.predict(df[["g"]])
    with refused("'z'", "numbers"):
        result.predict(df.assign(z="high"))


def test_a_term_that_mixes_rows_is_not_predicted(df):
    with refused("depends on the other rows"):
        fit("y ~ w | x.rank()", df).predict(df[:5])


def test_the_callers_names_keep_their_values_also_in_a_new_process(df, tmp_path):
    power, cut = 2, 3

    def bend(values):
        return values**power

    result = dina.dina("y ~ w | bend(x) + I(z > cut)", df, **QUICK)
    before = result.predict()
    power = cut = 1
    assert (power, cut) == (1, 1)
    assert_allclose(result.predict(df), before)

    (tmp_path / "fit").write_bytes(pickle.dumps((result, df)))
    code = "import pickle, sys; f, d = pickle.load(open(sys.argv[1], 'rb')); print(*f.predict(d))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "fit"], cwd=ROOT
    )
    assert_allclose(np.array(printed.split(), dtype=float), before)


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
