import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import dina
from benchmarks.outputs import plain
from tests.helpers import refused, text


def table(seed=0):
    rng, n = np.random.default_rng(seed), 120
    d = pd.DataFrame({"x": rng.integers(0, 7, n) / 3, "z": rng.normal(size=n).round(1)})
    d["w"], d["arm"] = rng.integers(0, 2, n), rng.integers(0, 3, n)
    eta = 0.5 * d.z + d.w * (0.3 + 0.3 * d.x) - 0.5
    return d.assign(
        g=rng.choice(list("abc"), n),
        y=rng.normal(eta),
        b=1 * (rng.logistic(eta) > 0),
        k=rng.poisson(np.exp(eta)),
        r=np.digitize(rng.logistic(eta), [-1, 0, 1]),
        t=np.ceil(5 * rng.exponential(np.exp(-eta))),
        s=rng.uniform(0.5, 2, n),
        c=rng.integers(0, 30, n),
        n=rng.integers(0, 9, n),
    )


def figures(fit, **at):
    calls = [
        lambda: fit.tidy(),
        fit.overall,
        lambda: pd.Series(fit.test_heterogeneity().pvalue),
        lambda: fit.subgroups(["g", "z"], **at).tidy(columns="summary"),
        lambda: fit.screen(["g", "z"]),
        lambda: fit.marginal_effects(by="g", **at),
        lambda: fit.diagnostics().table[["value"]],
        lambda: pd.Series(fit.nobs),
    ]
    return [next(plain(call())) for call in calls]


@pytest.fixture
def rows_kept_once(monkeypatch):
    """Keep each row with its count, yet learn the formula from all the copies."""
    from dina.design.frequencies import Repetition

    whole = Repetition.of

    def once(counts, needed_by=""):
        source = whole(counts, needed_by).source
        return Repetition(source, None if needed_by else counts[counts > 0])

    monkeypatch.setattr(Repetition, "of", once)
    # Rows with counts take (F2), as do the many rows that they stand for.
    monkeypatch.setattr("dina.inference.df.EXACT_DF_WORK", 0)


CALLS = [
    ("y ~ w | x : z + g", "gaussian", {}),
    ("y ~ arm | x : z", "gaussian", {"method": "regression"}),
    ("b ~ w | ns(x, 2) : z", "binomial", {"propensity": 0.5}),
    ("b ~ w | x : z", "binomial", {"weights": "s"}),
    ("b ~ w | x : z", "binomial", {"method": "regression"}),
    ("k ~ w | scale(x) : z", "poisson", {"cluster": "c", "learner": "glm"}),
    ("k ~ w | x : z", "negbin", {}),
    ("r ~ w | x : z", "ordinal", {}),
    ("Surv(t, b) ~ w | x : z", "cox", {}),
    ("b ~ w | x : z + strata(g)", "binomial", {}),
    ("b ~ w | x : z", "binomial", {"folds": 2, "repeats": 1}),
]


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize(("formula", "family", "options"), CALLS)
def test_counts_equal_repeated_rows(request, formula, family, options, once):
    if once:
        request.getfixturevalue("rows_kept_once")
    d, at = table(), {"time": 3} if family == "cox" else {}
    counted = dina.dina(formula, d, family, freq_weights="n", **options)
    repeated = dina.dina(formula, d.loc[d.index.repeat(d.n)], family, **options)
    for ours, theirs in zip(
        figures(counted, **at), figures(repeated, **at), strict=True
    ):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4, atol=1e-6)
    assert counted.predict().index.equals(d.index[d.n > 0])


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_what_deals_out_observations_repeats_the_rows(rows_kept_once):
    d = table()
    counted = dina.dina("b ~ w | x : z", d, "binomial", freq_weights="n")
    repeated = dina.dina("b ~ w | x : z", d.loc[d.index.repeat(d.n)], "binomial")
    for call in (
        lambda fit: fit.risk_groups(2).tidy(),
        lambda f: f.search().table.tidy(),
    ):
        pd.testing.assert_frame_equal(call(counted), call(repeated), rtol=1e-4)
    areas = [fit.targeting("lower").area for fit in (counted, repeated)]
    np.testing.assert_allclose(*areas, rtol=1e-4)
    ends = [fit.conf_int(method="bootstrap") for fit in (counted, repeated)]
    np.testing.assert_allclose(*ends, atol=0.03)


def test_billions_of_trials_are_twelve_rows_and_give_glms_interval():
    d = pd.DataFrame({"w": [0, 1] * 3, "g": np.repeat(list("abc"), 2), "n": 4e9})
    d["k"] = [120e6, 121e6, 160e6, 161.3e6, 80e6, 80.7e6]
    fit = dina.dina("cbind(k, n - k) ~ w | 1 : g", d, propensity=0.5)
    glm = smf.glm("k + I(n - k) ~ w + g", d, family=sm.families.Binomial()).fit()
    np.testing.assert_allclose(fit.params, glm.params["w"], rtol=1e-4)
    np.testing.assert_allclose(fit.bse, glm.bse["w"], rtol=1e-4)
    assert "n = 12,000,000,000, 360,000,000 events" in text(fit)
    assert fit.subgroups("g").tidy()["events_treated"].tolist()[1:] == [*d.k[1::2]]
    with refused("24,000,000,000 observations", "search()"):
        fit.search()


@pytest.mark.parametrize(
    ("counts", "words"), [(1.5, "whole numbers"), (-1, "negative"), (0, "all zero")]
)
def test_bad_counts_are_refused(counts, words):
    with refused("'n'", words):
        dina.dina("y ~ w", table().assign(n=counts), freq_weights="n")


def test_counts_are_not_imputed_and_are_no_sampling_units():
    d = table()
    with refused("Repeat the rows"):
        dina.dina(
            "y ~ w | 1 : z", d.assign(z=d.z[5:]), freq_weights="n", missing="impute"
        )
    with refused("survey_strata=", "cluster="):
        dina.dina("y ~ w", d, freq_weights="n", survey_strata="g")


def test_weights_that_look_like_a_tables_counts_are_questioned():
    counts = [60, 90, 70, 50, 30, 35, 65, 80, 70, 50]
    cells = pd.DataFrame(
        {"w": np.repeat([0, 1], 5), "y": np.tile(range(5), 2), "n": counts}
    )
    with pytest.warns(dina.DinaWarning, match="freq_weights='n'"):
        dina.dina("y ~ w", cells, weights="n")
    with warnings.catch_warnings(action="error"):
        dina.dina("y ~ w", cells, freq_weights="n")
        dina.dina("y ~ w | 1 : z", table().eval("n = 100 * n"), weights="n")
