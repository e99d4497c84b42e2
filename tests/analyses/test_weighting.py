import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.helpers import refused, study
from tests.measures.test_augmentation import frail


def test_sizes_and_balance_among_the_treated_follow_their_formulas():
    d = study(500).assign(e=lambda d: expit(0.2 * d.x))
    checks = dina.dina("y ~ w | 1 : x", d, propensity="e").diagnostics(
        population="treated"
    )
    treated, others = d.query("w == 1"), d.query("w == 0")
    odds = others.e / (1 - others.e)
    assert_allclose(
        checks.weights["effective"], [odds.sum() ** 2 / (odds**2).sum(), len(treated)]
    )
    assert_allclose(checks.weights["largest"], [odds.max() / odds.mean(), 1])
    gap = treated.x.mean() - np.average(others.x, weights=odds)
    sd = np.sqrt((treated.x.var(ddof=0) + others.x.var(ddof=0)) / 2)
    assert_allclose(checks.balance["after"], gap / sd)


def test_weights_for_censoring_restore_the_frail():
    checks = dina.dina("Surv(t, e) ~ w | 1 : x", frail(10_000, 0)).diagnostics(time=5)
    treated = checks.balances["censoring"].query("arm == 1").iloc[0]
    assert treated["before"] < -0.15
    assert abs(treated["after"]) < 0.06
    assert "balance for censoring to 5" in checks.table.index


def test_weights_for_dropout_and_for_a_population_are_checked():
    d = study(2000)
    d["y"] = d.y.mask(np.random.default_rng(0).random(2000) < expit(d.x - 1.5))
    fit = dina.dina("y ~ w | 1 : x", d, dropout=True)
    checks = fit.diagnostics(population=d.query("x > -0.5"))
    for name in ("dropout", "population"):
        before, after = checks.balances[name][["before", "after"]].abs().max()
        assert after < 0.1 < before
    assert fit.plot("balance", weights="dropout").get_yticklabels()[0].get_text() == "x"
    with refused("'censoring'", "'dropout'"):
        fit.plot("balance", weights="censoring")


def test_the_effective_size_is_of_people():
    d = study(600).assign(who=np.arange(600) // 3, w=np.arange(600) // 3 % 2)
    checks = dina.dina("y ~ w", d, id="who", propensity=0.5).diagnostics()
    assert_allclose(checks.weights[["n", "effective"]], 100)


def test_the_levels_of_a_large_factor_are_balanced_too():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"site": rng.integers(0, 60, 6000), "y": rng.normal(size=6000)})
    d["w"] = 1 * (rng.random(6000) < np.where(d.site == 7, 0.98, 0.5))
    checks = dina.dina("y ~ w | 1 : C(site)", d, propensity=0.5).diagnostics()
    assert checks.balance["after"].idxmax() == "C(site)[7]"
    assert checks.table.loc["balance", "worry"]


def test_unstable_weights_excuse_no_imbalance():
    d = study(400)
    wrong = np.where((d.w == 1) & (d.x == d.x[d.w == 1].max()), 0.005, 0.5)
    table = dina.dina("y ~ w | 1 : x", d, propensity=wrong).diagnostics().table
    assert table.loc[["effective size", "balance"], "worry"].all()
