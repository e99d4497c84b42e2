import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from statsmodels.miscmodels.ordinal_model import OrderedModel

import dina
from tests.families.helpers import trial
from tests.helpers import refused, text

GRADES = ["none", "mild", "moderate", "severe"]


def polr(d, columns):
    return OrderedModel(d["y"], d[columns], distr="logit").fit(
        method="newton", disp=False
    )


def test_without_covariates_it_is_the_proportional_odds_model():
    d = trial()
    fit, usual = dina.dina("y ~ w", d, "ordinal", propensity=0.5), polr(d, ["w"])
    assert_allclose(fit.params, usual.params["w"], rtol=1e-6)
    assert_allclose(fit.bse, usual.bse["w"], rtol=0.02)
    reached = [(d["y"] >= k).groupby(d["w"]).mean().diff().iloc[1] for k in (1, 2, 3)]
    table = fit.marginal_effects()
    assert_allclose(table["estimate"], reached, rtol=1e-6)
    assert table["category"].tolist() == [1, 2, 3]
    binary = dina.dina("y >= 2 ~ w", d, "binomial", propensity=0.5).marginal_effects()
    assert_allclose(table["se"].iloc[1], binary["se"], rtol=0.01)


def test_curved_confounding_is_removed():
    rng, n = np.random.default_rng(1), 6000
    d = pd.DataFrame({"x": rng.normal(size=n), "z": rng.normal(size=n)})
    d["w"] = rng.binomial(1, expit(0.7 * (d.z**2 - 1)))
    d["y"] = np.digitize(
        rng.logistic(0.7 * d.z**2 + d.w * (0.5 + 0.3 * d.x)), [0, 1, 2]
    )
    fit = dina.dina("y ~ w | x : z", d, "ordinal")
    assert (np.abs(fit.params - [0.5, 0.3]) < 2.5 * fit.bse).all()
    usual = dina.dina("y ~ w | x : z", d, "ordinal", method="regression")
    assert usual.params.iloc[0] > 0.5 + 5 * usual.bse.iloc[0]


def test_the_order_is_the_users():
    d, formula = trial(), "y ~ w | x : z"
    numbers = dina.dina(formula, d, "ordinal").params
    words = np.array(GRADES)[d["y"]]
    for levels, sign in ((GRADES, 1), (GRADES[::-1], -1)):
        fit = dina.dina(
            formula, d.assign(y=pd.Categorical(words, levels)), dina.Ordinal()
        )
        assert_allclose(fit.params, sign * numbers, rtol=1e-5)
        assert " < ".join(levels) + "; a ratio above 1 means higher" in text(fit)
    assert_allclose(
        dina.dina(formula, d.assign(y=d["y"] ** 3), "ordinal").params, numbers
    )
    for unordered in (words, pd.Categorical(words)):
        with refused("'y'", "alphabet", "factor(y, levels"):
            dina.dina(formula, d.assign(y=unordered), "ordinal")
    advised = f"factor(y, levels = c{tuple(GRADES)}) ~ w | x : z"
    assert_allclose(dina.dina(advised, d.assign(y=words), "ordinal").params, numbers)


def test_a_code_for_missing_is_pointed_out():
    d = trial()
    with pytest.warns(dina.DinaWarning, match="The value 99 of 'y'"):
        dina.dina("y ~ w", d.assign(y=d["y"].where(d.index > 5, 99)), "ordinal")


def test_a_long_scale_takes_no_more_memory():
    peaks = []
    for categories in (4, 100):
        d = trial(20_000, cuts=np.linspace(-4, 4, categories - 1))
        tracemalloc.start()
        fit = dina.dina("y ~ w | x : z", d, "ordinal", propensity=0.5)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (np.abs(fit.params - [0.6, 0.4]) < 3 * fit.bse).all()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_test_of_proportional_odds():
    d = trial(1500)
    assert (
        not dina.dina("y ~ w | x : z", d, "ordinal").diagnostics().table["worry"].any()
    )
    spread = np.random.default_rng(2).logistic(0.8 * d["z"], 1 + 0.6 * d["w"])
    fit = dina.dina(
        "y ~ w | x : z", d.assign(y=np.digitize(spread, [-1, 0, 1])), "ordinal"
    )
    assert fit.diagnostics().table.loc["proportional odds", "value"] < 1e-4


def test_a_separated_subgroup_gets_firths_estimate():
    d = trial()
    d["few"] = d.index < 12
    d.loc[d["few"] & (d["w"] == 1), "y"] = 3
    with pytest.warns(dina.DinaWarning, match="Firth"):
        row = dina.dina("y ~ w | 1 : z", d, "ordinal").subgroups("few").tidy().iloc[-1]
    assert 0 < row["lower"] < row["estimate"] < 7
    assert np.isnan(row["se"])


@pytest.mark.usefixtures("few_frames")
@pytest.mark.parametrize(
    ("right", "options"),
    [
        ("w | x : z", {"weights": "s", "cluster": "site"}),
        ("w | x : z", {"weights": "s", "cluster": "site", "survey_strata": "g"}),
        ("three | x : z", {"learner": "glm"}),
        ("w | x : gappy", {"missing": "impute"}),
        ("w | x : strata(g) + offset(0.8 * z)", {}),
        ("w | x : z", {"folds": 3, "repeats": 1}),
        ("w | x : z", {"inference": "bootstrap", "n_boot": 20}),
    ],
)
def test_it_works_with_the_other_features(right, options, tmp_path):
    d = trial().assign(gappy=lambda d: d["z"].where(d.index % 11 > 0))
    fit = dina.dina(f"y ~ {right}", d, "ordinal", **options)
    truth = [0, 0, 0, 0] if "three" in right else [0.6, 0.4]
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    table = fit.subgroups("x > 0")
    assert table.tidy()["lower"].notna().all()
    assert "median" in table.as_text(columns="summary")
    assert 0 < fit.search(contrast=(1, 0)).pvalue <= 1
    assert fit.marginal_effects(by="g")["se"].between(0.03, 0.2).all()
    fit.save(tmp_path / "fit.json")
    assert str(dina.load(tmp_path / "fit.json")) == str(fit)


def test_the_bars_and_the_report(tmp_path):
    d = trial()
    fit = dina.dina("y ~ w | x : z", d, "ordinal")
    widths = [
        [bar.get_width() for bar in one] for one in fit.plot("categories").containers
    ]
    assert_allclose(widths, 100 * pd.crosstab(d["y"], d["w"], normalize="columns"))
    assert "common odds ratio" in fit.plot("distribution").get_xlabel().lower()
    assert len(fit.risk_groups(3).tidy()) == 4
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "McCullagh" in page
    assert "could not be given" not in page


def test_refusals():
    d = trial()
    fit = dina.dina("y ~ w | x", d, "ordinal")
    with refused("one for each category", "y >= 2"):
        fit.plot("effect", x="x", scale="difference")
    with refused("rare=True", "binary"):
        fit.evalue(rare=True)
    for words, formula, options in (
        (["three categories", "binomial"], "w ~ three", {}),
        (["cut-points", "cluster="], "y ~ w | x : strata(site)", {}),
        (["forest", '"gam"'], "y ~ w | x", {"learner": "forest"}),
    ):
        with refused(*words):
            dina.dina(formula, d, "ordinal", **options)


def test_a_thousand_categories():
    rng = np.random.default_rng(0)
    w = np.arange(6000) % 2
    y = pd.qcut(0.5 * w + rng.logistic(size=6000), 1000, labels=False)
    ends = dina.dina("y ~ w", {"y": y, "w": w}, "ordinal").conf_int()
    assert 0.3 < ends["lower"].item() < 0.5 < ends["upper"].item() < 0.7


def test_one_category_more_than_the_limit_is_refused():
    rows = np.arange(1001)
    with refused("1,001 distinct", "1,000 categories", "cut()"):
        dina.dina("y ~ w", {"y": rows, "w": rows % 2}, "ordinal")
