import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from tests.helpers import QUICK, assert_same, fit, formula, text


@pytest.fixture(scope="module")
def survival():
    return dina.simulate("cox", 5000, seed=2)


@pytest.mark.parametrize(
    "settings",
    [
        *(
            {"censoring": c}
            for c in ("classifier", "none", "heavy", 1.2, stats.uniform(0, 1.2))
        ),
        {"cumulative_hazard": lambda t: t**2 / 2},
        {"cumulative_hazard": "estimate"},
        {"ties": "breslow"},
    ],
    ids=lambda settings: dina.Cox(**settings).describe(),
)
def test_cox_variants_agree_closely(survival, settings):
    partial, other = (
        dina.dina(formula("cox"), survival, family, inference="sandwich")
        for family in ("cox", dina.Cox(**settings))
    )
    assert (abs(other.params - partial.params) < 0.5 * partial.bse).all()
    assert_allclose(other.bse, partial.bse, rtol=0.06)


def test_heavy_censoring_tilts_by_the_hazard_ratio(survival):
    rows = dina.dina(
        formula("cox"), survival, dina.Cox(censoring="heavy"), **QUICK
    ).nuisance
    assert_allclose(rows.eval("a_1 / a_0"), rows.eval("e_1 / e_0 * exp(eta_1 - eta_0)"))


def test_strata_have_their_own_baselines(df):
    stretched = df.assign(t=df["t"] * df["g"].map({"a": 1, "b": 50, "c": 0.01}))
    call, family = "Surv(t, d) ~ w | x : strata(g)", dina.Cox(censoring="none")
    assert_same(fit(call, df, family), fit(call, stretched, family))
    assert "3 strata" in text(fit(call, df))


def test_the_level_of_a_cox_offset_does_not_matter(df):
    assert_same(
        *(fit(f"Surv(t, d) ~ w | x : offset(z / 9 + {c})", df) for c in (0, 800))
    )
