"""The adaptive effect and its importances, on synthetic studies."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import dina
from tests.estimation.flexible.helpers import CALL, draw, error, step
from tests.helpers import FAMILIES, formula, text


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


def test_the_outcomes_units_do_not_matter(stepped):
    data, fit = stepped
    small = dina.nonparametric(CALL, data.assign(y=data["y"] / 1e6))
    np.testing.assert_allclose(small.predict() * 1e6, fit.predict(), atol=1e-3)
    assert small.calibration().slope == pytest.approx(fit.calibration().slope, abs=1e-3)


def test_importance_is_the_spread_of_each_part():
    data = draw(lambda d: 2 * d.x1 - d.x3)
    fit = dina.nonparametric(CALL, data, effect=LinearRegression())
    # The truth, to within the sampling error of one study.
    np.testing.assert_allclose(
        fit.importance["spread"][["x1", "x3"]], [2, 1], atol=0.15
    )
    assert fit.calibration().slope == pytest.approx(1, abs=0.03)
