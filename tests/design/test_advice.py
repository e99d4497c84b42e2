"""A message's advice, followed to the letter, gives the right analysis."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import dina
from tests.helpers import assert_same, fit, refused


def message(*args, **options):
    with pytest.raises(dina.DinaError) as caught:
        fit(*args, **options)
    return str(caught.value)


def advised(pattern, said):
    return re.search(pattern, str(said))[0]


@pytest.mark.parametrize("name", ["CNSR", "os_cnsr"])
def test_cnsr_is_turned_round(df, name):
    df[name] = (1 - df["d"]) * (1 + df["b"])
    left = advised(r"Surv\(t, .*\)", message(f"Surv(t, {name}) ~ w", df))
    assert_same(fit(f"{left} ~ w", df), fit("Surv(t, d) ~ w", df))
    df[name] = 1 - df["d"]
    assert_same(fit(f"Surv(t, 1-{name}) ~ w", df), fit("Surv(t, d) ~ w", df))


@pytest.mark.parametrize("name", ["censored", "isCensored", "alive", "cens"])
@pytest.mark.parametrize("values", [(1, 0), (True, False), ("yes", "no")])
def test_an_event_named_for_censoring_is_questioned(df, name, values):
    df[name] = df["d"].map(dict(enumerate(values)))
    with pytest.warns(dina.DinaWarning, match="censored rows") as caught:
        fit(f"Surv(t, {name}) ~ w", df)
    left = advised(r"Surv\(t, .*?\)", caught[0].message)
    assert_same(fit(f"{left} ~ w", df), fit("Surv(t, d) ~ w", df))


@pytest.mark.parametrize("left", ["b", "Surv(t, b)"])
@pytest.mark.parametrize(
    "values", [(0, 1, 9), (1, 2, 99), (0, 1, -1), (0, 1, 8), ("no", "yes", "unknown")]
)
def test_a_code_for_no_answer_is_set_to_missing(df, left, values):
    df["b"] = df["b"].mask(df.index < 9, 2).map(dict(enumerate(values)))
    said = message(f"{left} ~ w", df, "binomial" if left == "b" else None)
    assert f"If {values[2]!r} marks" in said
    assert "missing" in said
    assert "==" not in said


def test_a_code_for_no_answer_as_an_arm_is_questioned(df):
    with pytest.warns(dina.DinaWarning, match="9 is kept as an arm"):
        fit("y ~ w", df.assign(w=df["w"].mask(df.index < 30, 9)))


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        ("(k > 0) * (k + 1.0) ** -1", "cbind(successes, failures)"),
        ("k", 'family="poisson"'),
        ("y", 'family="gaussian"'),
        ("g", "%in%"),
    ],
)
def test_an_outcome_that_is_not_binary_is_not_cut_at_its_largest(df, column, advice):
    said = message("p ~ w", df.assign(p=df.eval(column, engine="python")), "binomial")
    assert advice in said
    assert "==" not in said


def test_advice_quotes_a_name_as_the_formula_needs_it(df):
    df["30-day death"] = df["b"] + 1
    left = advised("`.*?` == 2", message("`30-day death` ~ w", df, "binomial")[-25:])
    assert_same(fit(f"{left} ~ w", df, "binomial"), fit("b ~ w", df, "binomial"))


def test_a_total_in_cbind_is_questioned(df):
    df["n"] = df["k"] + 2
    with pytest.warns(dina.DinaWarning, match="failures") as caught:
        fit("cbind(k, n) ~ w", df)
    left = advised(r"cbind\(k.*\)", caught[0].message)
    assert_same(fit(f"{left} ~ w", df), fit("cbind(k, f) ~ w", df.assign(f=2)))


@pytest.mark.parametrize(
    ("family", "nearest"),
    [
        *(
            (name, "negbin")
            for name in ("negative binomial", "NegativeBinomial", "nbinom2")
        ),
        *((name, "poisson") for name in ("Gamma", "log-binomial")),
        ("zero-inflated poisson", "poisson"),
        ("inverse.gaussian", "poisson"),
        ("binomial(link='log')", "poisson"),
        (sm.families.NegativeBinomial, "negbin"),
        (sm.families.NegativeBinomial(alpha=1), "negbin"),
        ("multinomial", "binomial"),
        ("logistic", "binomial"),
        ("weibull", "cox"),
        ("normal", "gaussian"),
    ],
)
def test_a_family_that_we_lack_points_to_the_nearest(df, family, nearest):
    said = message("k ~ w", df, family)
    assert re.findall(r'family="(\w+)"', said) == [nearest]
    assert "Did you mean" not in said


def test_a_similar_name_is_no_guess_where_it_means_something_else(df):
    df["dose"] = np.where(df["w"], "20 mg", "5 mg")
    assert "Did you" not in message("y ~ dose", df, reference="10 mg")
    assert "Did you" not in message("y ~ w", df, learner="gbm")


def test_an_exposure_needs_its_logarithm(df):
    df = df.assign(days=150 * df["z"], years=df["z"], log_years=np.log(df["z"]))
    term = advised(
        r"offset\(log.*\)", message("k ~ w | 1 : offset(days)", df, "poisson")
    )
    right = fit("k ~ w | 1 : offset(log_years)", df, "poisson")
    assert_same(fit(f"k ~ w | 1 : {term}", df, "poisson"), right)
    with pytest.warns(dina.DinaWarning, match=r"offset\(log\(years\)\)"):
        fit("k ~ w | 1 : offset(years)", df, "poisson")
    assert_same(fit("y ~ w | 1 : offset(days)", df), fit("I(y - days) ~ w", df))


def test_two_cluster_columns(df):
    df = df.assign(ward=df.index // 4, site=df.index // 8)
    both = ["ward", "site"]
    for given in (both, "ward + site", df[both], [df["ward"], df["site"]]):
        with refused("one column", "nested", "outer"):
            fit("y ~ w", df, cluster=given)
    with refused("outer one, 'site'"):
        fit("y ~ w", df, cluster=both)
    with refused("Two-way", "too narrow"):
        fit("y ~ w", df, cluster=["g", "site"])
    right = fit("y ~ w", df, cluster="site", folds=2)
    for given in (["site"], "~site", df[["site"]]):
        assert_same(fit("y ~ w", df, cluster=given, folds=2), right)


def test_a_continuous_treatment_is_cut_within_its_range(df):
    term = advised(r"I\(.*\)", message("y ~ z", df))
    assert df.eval(term[1:]).mean() == pytest.approx(0.5, abs=0.01)
    assert fit(f"y ~ {term}", df).nobs == len(df)


def test_low_values_are_not_advised_away(df):
    assert "gaussian" in message("y ~ w", df, "poisson")
    low = df["k"].astype(str).mask(df["k"] == 0, "<1")
    assert "is not missing" in message("y ~ w | 1 : k", df.assign(k=low))


def test_a_date_can_be_a_factor_as_advised(df):
    df["day"] = pd.to_datetime(df["g"].map({"a": "2020", "b": "2021", "c": "2022"}))
    term = advised(r"C\(.*\)", message("y ~ w | day", df))
    assert_same(fit(f"y ~ w | {term}", df), fit("y ~ w | g", df))
