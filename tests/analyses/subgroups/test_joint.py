import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import dina
from tests.helpers import refused, study


@pytest.mark.parametrize(("left", "family"), [("b", "binomial"), ("k", "poisson")])
def test_cells_and_reri_are_glms_by_the_delta_method(left, family):
    d = study(800)
    d["k"] = np.random.default_rng(0).poisson(np.exp(0.3 * d["x"] + 0.4 * d["w"]))
    kind = getattr(sm.families, family.title())()
    glm = smf.glm(f"{left} ~ w * g + x", d, family=kind).fit()
    table = dina.dina(
        f"{left} ~ w | 1 : x", d, family, method="regression"
    ).interaction("g")
    for level in "bc":
        names = ["w", f"g[T.{level}]", f"w:g[T.{level}]"]
        b, v = glm.params[names].to_numpy(), glm.cov_params().loc[names, names]
        both, (treated, exposed) = np.exp(b.sum()), np.exp(b[:2])
        gradient = np.array([both - treated, both - exposed, both])
        theirs = both - treated - exposed + 1, np.sqrt(gradient @ v @ gradient)
        np.testing.assert_allclose(table.reri.loc[level][:2], theirs, rtol=1e-4)
        figures = table.tidy(True).set_index(["level", "quantity"])["estimate"][level]
        ours = figures[["reference cell", "treated cell", "interaction"]]
        np.testing.assert_allclose(ours, [exposed, both, np.exp(b[2])], rtol=1e-5)


def test_without_covariates_dina_gives_the_same():
    fits = [
        dina.dina("Surv(t, d) ~ w", study(2000), propensity=0.5, **options)
        # The model of no covariates is wrong here, so both need the sandwich.
        for options in ({}, {"method": "regression", "inference": "sandwich"})
    ]
    ours, theirs = (fit.interaction("g", time=1).reri for fit in fits)
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], atol=1e-4)
    np.testing.assert_allclose(ours["se"], theirs["se"], rtol=0.05)


def test_refusals():
    with refused("additive already"):
        _ = dina.dina("y ~ w", study()).interaction("g").reri
    with refused("strata()", "subgroups()"):
        dina.dina("k ~ w | 1 : strata(g)", study(), "poisson").interaction("g")
