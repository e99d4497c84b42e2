import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from benchmarks.flexible import draw
from dina.estimation.flexible import single_effects
from dina.estimation.flexible.features import Projection
from dina.estimation.flexible.working import Working
from tests.helpers import FAMILIES, formula


def test_one_single_effect_is_bayes_rule(monkeypatch):
    monkeypatch.setattr(single_effects, "SINGLE_EFFECTS", 1)
    monkeypatch.setattr(Working, "dispersion", lambda *_: 1.0)
    rng, n = np.random.default_rng(0), 40
    x = np.array([np.ones(n), rng.normal(size=n), rng.random(n) < 0.5])
    treatment = rng.choice([-0.5, 0.5], n)
    residual = rng.normal(treatment * x[1])
    axes = [Projection.of([j], np.ones(1), x) for j in (1, 2)]
    shapes = single_effects.Shapes.of(x, axes, np.array([0.7, 0.3]))
    working = Working(x, treatment[None], np.ones(n), residual, None)
    fit = single_effects.SingleEffects.fit(shapes, working)

    first, second = shapes.factors(x)
    columns = (first[:, None] * second).reshape(-1, n).astype(float)
    columns -= columns.mean(axis=1, keepdims=True)
    varies = columns.var(axis=1) > 1e-3
    prior = shapes.prior.ravel()[varies] / shapes.prior.ravel()[varies].sum()
    variances = np.array(single_effects.SINGLE_EFFECT_VARIANCES)
    total, moments = 1.0, np.zeros((2, n))
    for column, chance in zip(columns[varies], prior, strict=True):
        se = 1 / np.linalg.norm(treatment * column)
        slope = treatment * column @ residual * se**2
        for v in variances:
            factor = stats.norm.pdf(slope, 0, se * np.sqrt(1 + v)) / stats.norm.pdf(
                slope, 0, se
            )
            weight, kept = (
                chance * factor * v**-0.5 / (variances**-0.5).sum(),
                v / (1 + v),
            )
            total += weight
            moments[0] += weight * kept * slope * column
            moments[1] += weight * ((kept * slope) ** 2 + kept * se**2) * column**2
    assert_allclose(fit(x)[0], moments[0] / total, atol=1e-4)
    assert_allclose(
        fit.variance(x)[0], moments[1] / total - (moments[0] / total) ** 2, atol=1e-4
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover_on_average_and_are_not_idle(family):
    covered, errors = [], []
    for seed in range(4):
        rows = 2400 if family == "binomial" else 800
        d = draw("corner", family, rows, 5, np.random.default_rng(seed))
        shape = dina.nonparametric(formula(family), d, family)
        found = shape.effects()
        assert_allclose(found["estimate"], shape.predict())
        covered.append(d["tau"].between(found["lower"], found["upper"]).mean())
        errors.append(
            [found["se"].mean(), (found["estimate"] - d["tau"]).pow(2).mean() ** 0.5]
        )
    assert np.mean(covered) > 0.85
    assert np.divide(*np.mean(errors, axis=0)) < 2


@pytest.mark.parametrize("effect", ["adaptive", "local"])
def test_arms_scales_new_rows_and_the_band(effect):
    d = dina.simulate("poisson", 900, arms=3)
    shape = dina.nonparametric("y ~ treat | x1 + x2", d, "poisson", effect=effect)
    new = pd.DataFrame({"x1": [0.2, np.nan], "x2": 0.0}, ["a", "b"])
    link, ratio = shape.effects(new), shape.effects(new, "ratio")
    assert link["arm"].tolist() == [1, 1, 2, 2]
    assert link.loc["b", "se"].isna().all()
    assert_allclose(np.exp(link[["lower", "upper"]]), ratio[["lower", "upper"]])
    between = shape.effects(new, contrast=(2, 1)).loc["a", "estimate"]
    assert between == pytest.approx(link.loc["a", "estimate"].diff().iloc[1])
    assert "on average over the rows" in " ".join(
        shape.plot("x1").get_title("left").split()
    )


def test_wide_sparse_data_are_taken():
    d = draw("step", "binomial", 500, 5, np.random.default_rng(1))
    d["level"] = np.where((d["treat"] == 1) & (d.index < 20), "only treated", "common")
    d["separates"] = 1 * ((d.index > 480) & (d["y"] == d["treat"]))
    d["copy"], d["same"], d["label"] = 2 * d["x1"], 1.0, "one"
    terms = "x1 + x2 + level + separates + copy + same + label"
    found = dina.nonparametric(f"y ~ treat | {terms}", d, "binomial").effects()
    assert np.corrcoef(found["estimate"], d["tau"])[0, 1] > 0.7
    assert found["se"].between(0.1, 5).all()


def test_a_rows_effect_does_not_depend_on_the_rows_beside_it():
    d = draw("corner", "gaussian", 800, 5, np.random.default_rng(0))
    shape = dina.nonparametric(formula("gaussian"), d)
    together = shape.effects()
    for rows in (d[3:4], d[5:12], d[::-3]):
        assert_allclose(
            shape.predict(rows), shape.predict()[rows.index], atol=1e-12, rtol=0
        )
        assert_allclose(
            shape.effects(rows), together.loc[rows.index], atol=1e-12, rtol=0
        )
