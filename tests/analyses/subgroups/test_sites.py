import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import dina
from tests.helpers import text


@pytest.fixture(scope="module")
def trials():
    """Trials with more women have larger effects, but within each the sexes are alike."""
    rng, trial = np.random.default_rng(3), np.repeat(range(8), 400)
    share = np.linspace(0.1, 0.9, 8)[trial]
    d = pd.DataFrame(
        {"trial": trial, "female": rng.binomial(1, share), "w": np.arange(3200) % 2}
    )
    return d.assign(y=0.1 * trial + 1.5 * d.w * share + rng.normal(size=3200))


def test_within_is_least_squares_with_an_effect_for_each_trial(trials):
    fit = dina.dina("y ~ w | 1 : strata(trial)", trials, method="regression")
    table = fit.subgroups("female", within="trial")
    row, ols = (
        table.tidy().iloc[-1],
        smf.ols("y ~ w * (female + C(trial))", trials).fit(),
    )
    theirs = [each["w:female"] for each in (ols.params, ols.bse, ols.pvalues)]
    np.testing.assert_allclose(
        row[["interaction", "interaction_se", "p_interaction"]].tolist(),
        theirs,
        rtol=1e-5,
    )
    assert table.tidy()["estimate"].diff().iloc[-1] == pytest.approx(row["interaction"])
    assert row["difference_interaction"] == pytest.approx(row["interaction"], abs=0.03)
    assert "compared within trial" in text(table)


def test_the_plain_interaction_is_warned_of_and_the_remedy_works(trials):
    fit = dina.dina("y ~ w | 1 : strata(trial)", trials, propensity=0.5)
    for analysis in (fit.subgroups, fit.screen, fit.search):
        with pytest.warns(dina.DinaWarning, match="within='trial'"):
            analysis("female")
    row = fit.subgroups("female", within="trial").tidy().iloc[-1]
    assert min(row["p_interaction"], row["p_difference"]) > 0.05
    assert fit.screen("female", within="trial")["p"].item() == row["p_interaction"]
    assert fit.search("female", within="trial").pvalue == pytest.approx(
        row["p_interaction"], abs=0.03
    )


def test_a_true_interaction_in_trials_of_other_mixes_is_not(trials):
    d = trials.assign(y=trials.w * trials.female + np.sin(np.arange(3200) ** 2))
    dina.dina("y ~ w | 1 : strata(trial)", d, propensity=0.5).subgroups("female")


def test_a_site_without_events_does_not_cost_the_levels_their_estimates(trials):
    d = trials.assign(b=(trials.y > 1) & (trials.trial > 0))
    table = dina.dina("b ~ w", d, "binomial", propensity=0.5).subgroups(
        "female", within="trial"
    )
    assert (
        table.tidy()
        .loc[2, ["se", "interaction_se", "difference_interaction_se"]]
        .notna()
        .all()
    )
