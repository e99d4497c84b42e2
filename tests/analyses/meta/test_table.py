import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused, study

TRIALS = study(900).assign(s=lambda d: d.z / 3, c=np.arange(900) // 6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ w | x : z", {}),
        ("b ~ w | x : z + g", {"family": "binomial", "cluster": "c"}),
        ("k ~ w | x : offset(log(z)) + C(fold)", {"family": "poisson", "weights": "s"}),
        ("Surv(t, d) ~ w | g : x + strata(fold)", {"method": "regression"}),
        ("y ~ g | x", {"propensity": 1 / 3}),
    ],
)
def test_each_study_is_fitted_as_if_alone(formula, options):
    whole = dina.dina(formula, TRIALS, **options).meta_analysis("fold")
    alone = formula.replace(" + C(fold)", "")
    fits = {k: dina.dina(alone, rows, **options) for k, rows in TRIALS.groupby("fold")}
    apart = dina.meta_analysis(fits)
    pd.testing.assert_frame_equal(whole.by_study, apart.by_study, rtol=1e-4, atol=1e-6)
    assert_allclose(apart.by_study["se"], np.ravel([fit.bse for fit in fits.values()]))


def test_an_interaction_between_studies_alone_is_not_found():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"trial": np.arange(8000) % 8, "w": rng.integers(0, 2, 8000)})
    d["g"] = 1 * (rng.random(8000) < (d.trial + 1) / 9)
    fit = dina.dina("y ~ w | g", d.assign(y=rng.normal(d.w * d.trial / 4)))
    assert fit.pvalues["g"] < 1e-6
    assert fit.meta_analysis("trial").tidy().loc[1, "p"] > 0.05


def test_a_study_is_left_out_of_what_it_cannot_estimate():
    d = TRIALS.assign(site=np.array([*"PQRS"])[np.arange(900) % 4])
    d = d.query("not (site == 'P' and g == 'c') and not (site == 'S' and w == 0)")
    with pytest.warns(dina.DinaWarning, match="S is left out.*P cannot estimate"):
        pooled = dina.dina("y ~ w | g", d).meta_analysis("site")
    assert pooled.tidy()["studies"].tolist() == [3, 3, 2]
    assert pooled.by_study.query("study == 'P'")["weight"].isna().tolist() == [
        False,
        False,
        True,
    ]


def test_studies_may_have_different_active_arms():
    d = TRIALS.query("not (fold == 0 and g == 'b')")
    with pytest.warns(dina.DinaWarning, match="cannot estimate"):
        pooled = dina.dina("y ~ g", d).meta_analysis("fold")
    studies = pooled.tidy().set_index("term")["studies"]
    assert studies.to_dict() == {"b:Intercept": 2, "c:Intercept": 3}


def test_refusals():
    fit = dina.dina("y ~ w | x", TRIALS.assign(one=1))
    with refused("two studies"):
        fit.meta_analysis("one")
    with refused("treatment"):
        fit.meta_analysis("w")
    with refused("random must be"):
        fit.meta_analysis("fold", "REML")
