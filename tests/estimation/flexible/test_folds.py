import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.dummy import DummyRegressor

import dina
from dina.analyses import calibration
from dina.estimation.flexible.folds import Flexible, Fold, score_variance
from dina.numerics.likelihoods import Contrasted, Squares
from dina.numerics.problem import Problem
from tests.estimation.flexible.helpers import CALL, draw, step
from tests.helpers import text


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


def test_predictions_that_do_not_vary_have_no_slope():
    fit = dina.nonparametric(CALL, draw(step, n=300), effect=DummyRegressor())
    check = fit.calibration()
    assert np.isnan(check.slope)
    assert (check.pvalue, len(check.table)) == (1, 1)
    assert "no slope" in text(fit)
