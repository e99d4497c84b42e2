"""A message's advice, followed to the letter, gives the right analysis."""

import re

import numpy as np
import pytest
import statsmodels.api as sm

from tests.design.helpers import advised, message
from tests.helpers import assert_same, fit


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


def test_low_values_are_not_advised_away(df):
    assert "gaussian" in message("y ~ w", df, "poisson")
    low = df["k"].astype(str).mask(df["k"] == 0, "<1")
    assert "is not missing" in message("y ~ w | 1 : k", df.assign(k=low))
