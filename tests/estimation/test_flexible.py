"""The adaptive effect, its calibration and its importances, on synthetic studies."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

import dina
from dina.analyses import calibration
from dina.estimation.flexible.folds import Flexible, Fold, score_variance
from dina.families import as_family
from dina.numerics.likelihoods import Contrasted, Squares
from dina.numerics.problem import Problem
from tests.helpers import FAMILIES, formula, refused, text

CALL = "y ~ treat | x1 + x2 + x3 + x4 + g"


def draw(effect, family="gaussian", n=1500, arms=2, seed=0):
    """The arms' effects rise evenly to `effect`, and x2 confounds."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x1", "x2", "x3", "x4"])
    data["g"] = rng.choice(list("abcd"), n)
    utility = np.outer(data["x2"], np.linspace(0, 0.5, arms)) + rng.gumbel(
        size=(n, arms)
    )
    data = data.assign(
        treat=utility.argmax(axis=1), tau=effect, o=rng.normal(0, 0.3, n)
    )
    eta = data["x2"] / 2 + data["o"] + data["treat"] / (arms - 1) * data["tau"]
    drawn = as_family(family).draw(eta.to_numpy(), rng)
    return data.assign(y=drawn, time=np.minimum(drawn, 2), event=drawn < 2)


def step(data):
    return np.where(data["x1"] > 0.3, 1.0, -1.0)


def error(fit, data):
    return np.mean(np.square(fit.predict(data) - data["tau"]))


@pytest.fixture(scope="module")
def stepped():
    data = draw(step)
    return data, dina.nonparametric(CALL, data)


@pytest.mark.parametrize(
    ("effect", "terms", "most"),
    [
        (lambda d: d.x1 - d.x3 / 2, {"x1", "x3"}, 0.04),
        (lambda d: np.sin(2 * d.x3), {"x3"}, 0.06),
        (step, {"x1"}, 0.06),
        (lambda d: d.x1 * d.x4, {"x1", "x4"}, 0.08),
        (lambda d: np.sign(d.x1 * d.x4), {"x1", "x4"}, 0.2),
        (lambda d: 2.0 * (d.g == "a"), {"g"}, 0.05),
    ],
    ids=["line", "wave", "step", "product", "checkerboard", "factor"],
)
def test_the_default_finds_the_shape_and_its_modifiers(effect, terms, most):
    fit = dina.nonparametric(CALL, draw(effect))
    assert error(fit, draw(effect, seed=1)) < most
    assert fit.importance.loc[list(terms), "share"].sum() > 0.9
    check = fit.calibration()
    assert check.pvalue < 1e-4
    # A held-out slope has sampling error, and is above one for a shrunk effect.
    assert check.slope == pytest.approx(1, abs=0.25)


def test_a_constant_effect_stays_constant():
    fit = dina.nonparametric(CALL, draw(0.5))
    assert fit.predict().std() < 0.06
    assert "No evidence that the effect varies" in text(fit)
    assert list(fit.calibration().table.index) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("family", FAMILIES)
def test_three_arms_with_weights_clusters_an_offset_and_strata(family):
    data = draw(step, family, 2400, arms=3)
    data = data.assign(w=1 + data.index % 3, c=data.index // 8)
    extra = " + strata(g)" if family == "cox" else ""
    call = formula(family, "x1 + x3 : x2 + offset(o)" + extra)
    fit = dina.nonparametric(call, data, family, weights="w", cluster="c", folds=3)
    truth = np.outer(data["tau"], [0.5, 1])
    assert np.square(fit.predict() - truth).mean().mean() < 0.1 * truth.var()
    check = fit.calibration(2)
    assert check.pvalue < 1e-4
    assert list(check.table["arm"]) == [1, 1, 2, 2]
    assert (np.abs(check.table.eval("(estimate - predicted) / se")) < 3.5).all()
    assert len(check.plot().get_legend().get_texts()) == 2


def test_weights_choose_the_population():
    data = draw(lambda d: np.where(d.index % 2, d.x1, -d.x1))
    weights = np.where(data.index % 2, 1, 0.01)
    fit = dina.nonparametric("y ~ treat | x1 : x2", data, weights=weights)
    assert error(fit, data[1::2]) < 0.05


def test_copies_of_a_row_in_one_cluster_are_no_evidence():
    data = draw(0.5, n=300).rename_axis("row").reset_index()
    data["fold"] = data["row"] % 3
    options = {"cluster": "row", "folds": "fold", "learner": "glm"}
    once, often = (
        dina.nonparametric(CALL, pd.concat([data] * copies), **options)
        for copies in (1, 6)
    )
    assert often.predict().std() < 0.15
    ratio = often.calibration(2).table["se"] / once.calibration(2).table["se"]
    assert ratio.between(0.8, 1.25).all()


def test_an_effect_is_not_taken_for_clustering():
    scores = 1 + np.random.default_rng(0).normal(size=(1, 4000))
    assert score_variance(scores, np.arange(4000) % 8) < 3 * np.square(scores).sum()


def test_the_outcomes_units_do_not_matter(stepped):
    data, fit = stepped
    small = dina.nonparametric(CALL, data.assign(y=data["y"] / 1e6))
    np.testing.assert_allclose(small.predict() * 1e6, fit.predict(), atol=1e-3)
    assert small.calibration().slope == pytest.approx(fit.calibration().slope, abs=1e-3)


def test_an_outlying_modifier_does_not_flatten_the_effect():
    data = draw(lambda d: d.x1)
    data.loc[0, "x1"] = 30
    with pytest.warns(dina.DinaWarning, match="absurdly far"):
        fit = dina.nonparametric("y ~ treat | x1 + x3 : x2", data)
    assert error(fit, data[1:]) < 0.06


def by_least_squares(rng, n, modifiers, slope=0.0):
    """Cross-fit a linear effect under known nuisances, without the package's learners."""
    x = np.vstack([np.ones(n), rng.normal(size=(modifiers, n))])
    contrast = rng.choice([-0.5, 0.5], n)
    y = contrast * (1 + slope * x[1]) + rng.normal(size=n)

    def problem(rows):
        zero = np.zeros((1, 1, len(rows)))
        likelihood = Contrasted(Squares(y[rows]), zero, zero + contrast[rows])
        return Problem(likelihood, x[:, rows], zero + 1)

    def surface(rows):
        beta = np.linalg.lstsq((contrast * x).T[rows], y[rows])[0]
        return lambda new: beta[None] @ new

    rows = np.arange(n)
    pairs = [(rows[rows % 5 != k], rows[k::5]) for k in range(5)]
    folds = [Fold(problem(train), problem(test), test) for train, test in pairs]
    surfaces = [surface(rows), *(surface(train) for train, _ in pairs)]
    return Flexible.of(problem(rows), None, folds, surfaces, {}), contrast, y


def test_the_slope_is_that_of_statsmodels_with_the_folds_shared_noise():
    fit, contrast, y = by_least_squares(np.random.default_rng(0), 400, 3, slope=1)
    columns = np.c_[contrast * fit.held_out[0], contrast]
    theirs, ours = sm.OLS(y, columns).fit(cov_type="HC2"), calibration.slope(fit, 0.1)
    se = theirs.bse[0] * np.sqrt(1 + fit.noise)
    line = np.linalg.pinv(columns)[0]
    left = np.eye(len(y)) - columns @ np.linalg.pinv(columns)
    pairs = left * np.outer(*[line / np.sqrt(left.diagonal())] * 2)
    df = np.trace(pairs) ** 2 / np.square(pairs).sum()
    assert 0 < fit.noise < 0.2
    assert ours["estimate"] == pytest.approx(theirs.params[0])
    assert ours["lower"] == pytest.approx(theirs.params[0] + stats.t.ppf(0.05, df) * se)
    assert ours["p"] == pytest.approx(
        stats.t.sf(theirs.params[0] / se, df), rel=1e-6, abs=0
    )


def test_the_test_keeps_its_level_where_a_plain_sandwich_does_not():
    rng = np.random.default_rng(0)
    fits = [by_least_squares(rng, 300, 25)[0] for _ in range(300)]
    z = np.array(
        [calibration.slope(fit, 0.05).pipe(lambda r: r.estimate / r.se) for fit in fits]
    )
    plain = z * np.sqrt([1 + fit.noise for fit in fits])
    assert np.mean(z > 1.645) <= 0.07 < np.mean(plain > 1.645)


def test_groups_of_a_binary_modifier_are_its_levels():
    data = draw(lambda d: 1.0 * (d.x1 > 0)).assign(b=lambda d: d.x1 > 0)
    options = {"folds": data.index % 3, "learner": "glm"}
    table = (
        dina.nonparametric("y ~ treat | b : x2", data, **options).calibration().table
    )
    linear = dina.dina("y ~ treat | b : x2", data, inference="sandwich", **options)
    assert list(table["n"]) == list(np.bincount(data["b"]))
    np.testing.assert_allclose(table["estimate"], linear.params.cumsum())
    assert table["se"].iloc[0] == pytest.approx(linear.bse.iloc[0], rel=0.05)


def test_the_summary_table_and_plot(stepped):
    _, fit = stepped
    check = pickle.loads(pickle.dumps(fit)).calibration(4, alpha=0.1)
    check = pickle.loads(pickle.dumps(check))
    assert check.slope.lower < check.slope < check.slope.upper
    assert check.table["n"].between(370, 380).all()
    assert check.table["predicted"].is_monotonic_increasing
    assert f"slope {check.slope:.2f} (90% CI" in text(check)
    np.testing.assert_allclose(
        check.plot().lines[0].get_ydata(), check.table["estimate"]
    )
    for words in ("adaptive:", "The effect varies", "share x1", "over a linear effect"):
        assert words in text(fit.summary())


def test_importance_is_the_spread_of_each_part():
    data = draw(lambda d: 2 * d.x1 - d.x3)
    fit = dina.nonparametric(CALL, data, effect=LinearRegression())
    # The truth, to within the sampling error of one study.
    np.testing.assert_allclose(
        fit.importance["spread"][["x1", "x3"]], [2, 1], atol=0.15
    )
    assert fit.calibration().slope == pytest.approx(1, abs=0.03)


def test_predictions_that_do_not_vary_have_no_slope():
    fit = dina.nonparametric(CALL, draw(step, n=300), effect=DummyRegressor())
    check = fit.calibration()
    assert np.isnan(check.slope)
    assert (check.pvalue, len(check.table)) == (1, 1)
    assert "no slope" in text(fit)


def test_refusals(stepped):
    data, fit = stepped
    for groups in (1, 2.5, "x1"):
        with refused("groups", "whole number"):
            fit.calibration(groups)
    with refused("groups=500", "150 at most"):
        fit.calibration(500)
    with refused("alpha"):
        fit.calibration(alpha=0.95)
    with refused("adaptive"):
        dina.nonparametric(CALL, data, effect="adaptve")
