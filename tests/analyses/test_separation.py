import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit

import dina
from tests.analyses.helpers import COUNTS, FITS, METHODS, warns
from tests.helpers import cells, refused, study, text

EMPTY_CELL = cells(["g", "w"], [*COUNTS, ("c", 0, 40, 100), ("c", 1, 0, 100)])


def firth(x, likelihood):
    """Give the last coefficient and its profile interval, by brute force."""

    def loss(beta):
        value, information = likelihood(x, beta)
        return -value - np.linalg.slogdet(information)[1] / 2

    def least(function, size):
        return optimize.minimize(
            function, np.zeros(size), method="Nelder-Mead", tol=1e-9
        )

    top = least(loss, x.shape[1])

    def gap(value):
        rest = (
            loss([value])
            if x.shape[1] == 1
            else least(lambda b: loss([*b, value]), x.shape[1] - 1).fun
        )
        return 2 * (rest - top.fun) - stats.chi2.ppf(0.95, 1)

    return [
        top.x[-1],
        *(
            optimize.brentq(gap, top.x[-1], top.x[-1] + way, xtol=1e-6)
            for way in (-12, 12)
        ),
    ]


def likelihood_of(family, data):
    y = data["y"].to_numpy()

    def binomial(x, beta):
        p = expit(x @ beta)
        return stats.bernoulli.logpmf(y, p).sum(), x.T * (p * (1 - p)) @ x

    def poisson(x, beta):
        return y @ x @ beta - np.exp(x @ beta).sum(), x.T * np.exp(x @ beta) @ x

    def cox(x, beta):
        risks = (data["t"].to_numpy() >= data["t"].to_numpy()[y > 0, None]) * np.exp(
            x @ beta
        )
        shares = risks / risks.sum(axis=1, keepdims=True)
        information = x.T * shares.sum(axis=0) @ x - (shares @ x).T @ (shares @ x)
        return y @ x @ beta - np.log(risks.sum(axis=1)).sum(), information

    return {"binomial": binomial, "poisson": poisson, "cox": cox}[family]


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_an_arm_without_events_has_firths_estimate_and_profile(family):
    rng = np.random.default_rng(0)
    data = cells(["w"], [(0, 9, 20), (1, 0, 20)]).assign(
        x=rng.normal(size=40), t=rng.random(40)
    )
    left, columns = (
        ("Surv(t, y)", ["x", "w"]) if family == "cox" else ("y", ["one", "x", "w"])
    )
    with warns("Firth"):
        fit = dina.dina(f"{left} ~ w | 1 : x", data, family, method="regression")
    expected = firth(
        data.assign(one=1.0)[columns].to_numpy(), likelihood_of(family, data)
    )
    assert_allclose(
        fit.overall()[["estimate", "lower", "upper"]].iloc[0], expected, atol=5e-3
    )
    assert fit.bse.isna().all()
    assert "Intercept (Firth)" in text(fit)


@pytest.mark.parametrize(
    "options", [{}, {"method": "regression"}, {"learner": "glm", "folds": 3}]
)
def test_a_separated_level_keeps_its_row_and_its_evidence(options, tmp_path):
    with warns(r"'g\[T.c\]' infinite"):
        fit = dina.dina("y ~ w | g", EMPTY_CELL, "binomial", propensity=0.5, **options)
    assert fit.bse.notna().tolist() == [True, True, False]
    with warns("Firth"):
        rows, by_level = (
            fit.subgroups("g").tidy(True),
            fit.effects(by="g", scale="ratio"),
        )
    # In a table of counts, Firth's method adds a half to each cell.
    for table in (rows, by_level):
        assert table["estimate"].iloc[-1] == pytest.approx(
            0.5 / 100.5 / (40.5 / 60.5), rel=1e-4
        )
        assert table["upper"].iloc[-1] < 0.06
    tests = [
        rows["p_interaction"].iloc[-1],
        fit.test_heterogeneity().pvalue,
        fit.anova()["p"].item(),
    ]
    assert max(*tests, fit.screen("g")["p"].item()) < 1e-6
    with refused("no Wald test"):
        fit.wald_test("g[T.c] = 0")
    fit.save(tmp_path / "fit.json")
    loaded = dina.load(tmp_path / "fit.json")
    assert str(loaded) == str(fit)
    with warns("Firth"):
        assert_allclose(loaded.effects({"g": list("abc")}, scale="ratio"), by_level)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("treated", [4, 8, 20])
def test_firths_fit_reaches_a_level_far_from_a_rare_outcome(method, treated):
    rare = [("a", 0, 2, 400), ("a", 1, 2, 400), ("c", 0, 0, 60)]
    data = cells(["g", "w"], [*rare, ("c", 1, treated, treated)])
    with warns("Firth|infinite|only"):
        table = dina.dina("y ~ w | g", data, "binomial", method=method).subgroups("g")
    row = table.tidy(True).iloc[-1]
    assert row["estimate"] == pytest.approx((treated + 0.5) * 60.5 / 0.25, rel=1e-3)
    assert 1 < row["lower"] < row["estimate"] < row["upper"]


@pytest.mark.parametrize("method", METHODS)
def test_separation_by_a_covariate_is_found(method):
    data = cells(
        ["g", "state", "w"],
        [
            ("a", "good", 0, 6, 6), ("a", "good", 1, 7, 7), ("a", "fair", 0, 4, 11),
            ("a", "fair", 1, 11, 14), ("a", "poor", 0, 0, 6), ("b", "good", 0, 4, 4),
            ("b", "fair", 0, 5, 9), ("b", "fair", 1, 3, 3), ("b", "poor", 0, 0, 18),
            ("b", "poor", 1, 15, 28),
        ],
    )  # fmt: skip
    fit = dina.dina(
        "y ~ w | 1 : state", data, "binomial", propensity=0.5, method=method
    )
    with warns("infinite in 'g b', so Firth"):
        row = fit.subgroups("g").tidy(True).iloc[-1]
    assert 1 < row["lower"] < 20 < row["estimate"] < 200 < row["upper"]
    assert row["p_interaction"] > 0.01


def test_clusters_widen_a_profile():
    with warns("Firth"):
        once, thrice = (
            dina.dina(
                "y ~ w | 0 + g",
                rows.reset_index(),
                "binomial",
                propensity=0.5,
                cluster="index",
            ).conf_int()
            for rows in (EMPTY_CELL, pd.concat([EMPTY_CELL] * 3))
        )
    # Copies add no information, so the limit that the data set must stay about where it was.
    assert thrice["upper"].iloc[-1] == pytest.approx(once["upper"].iloc[-1], abs=0.5)


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("options", FITS, ids=str)
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_a_separated_level_leaves_the_other_predictions_at_their_cells(family, options):
    # Every cell's events are spread alike, so the hazards are proportional.
    early = EMPTY_CELL.groupby(["g", "w", "y"])["y"].rank(method="first", pct=True)
    d = EMPTY_CELL.assign(time=2 - EMPTY_CELL["y"] * (0.5 + early))
    left, time = ("Surv(time, y)", 1.9) if family == "cox" else ("y", None)
    fit = dina.dina(f"{left} ~ w | g", d, family, **options)
    with warns("200 rows the effect is infinite by separation"):
        found = fit.predict_outcome(time=time).groupby(d["g"]).mean()
    shares = d.groupby(["g", "w"])["y"].mean().unstack()
    assert_allclose(found, shares, atol=0.05)


def test_an_average_that_rests_on_firths_estimate_says_so():
    with warns("Separation"):
        fit = dina.dina("y ~ w | g", EMPTY_CELL, "binomial")
    for call in (fit.average_effect, fit.evalue):
        with warns("Firth"):
            call()


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox", "ordinal"])
def test_firths_estimate_ignores_another_levels_weights(family):
    d = study().assign(r=lambda d: d.b + d.d)
    d.loc[(d.g == "c") & (d.w == 1), ["b", "r"]] = 0
    left = {"cox": "Surv(t, b)", "ordinal": "r"}.get(family, "b")
    rows = [
        dina.dina(f"{left} ~ w", d, family, weights=np.where(d.g == "c", 1, other))
        .subgroups("g")
        .tidy()
        .iloc[-1][["estimate", "lower", "upper"]]
        for other in (1, 20)
    ]
    np.testing.assert_allclose(*np.array(rows, float), rtol=1e-3)
