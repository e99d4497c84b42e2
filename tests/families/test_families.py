import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats

import dina
from dina.families.censoring import CensoringTimes, NotCensored, not_censored
from tests.helpers import QUICK, assert_same, fit, formula, refused, text

ETA = np.linspace(-3, 2, 11)
RATE = np.exp(ETA)


@pytest.mark.parametrize(
    "family", ["Binomial", dina.Binomial, dina.Binomial(), sm.families.Binomial()]
)
def test_spellings_of_a_family(df, family):
    assert_same(fit("b ~ w | x", df, family), fit("b ~ w | x", df, "binomial"))


@pytest.mark.parametrize(
    ("times", "hazard", "exact"),
    [
        (CensoringTimes.fixed(2.0), lambda t: t**2, 1 - np.exp(-4 * RATE)),
        (
            CensoringTimes.from_distribution(stats.uniform(0, 3)),
            lambda t: t,
            1 + np.expm1(-3 * RATE) / (3 * RATE),
        ),
        (
            CensoringTimes.from_distribution(stats.uniform(0, 2)),
            lambda t: t**2,
            1 - np.sqrt(np.pi / RATE) / 4 * special.erf(2 * np.sqrt(RATE)),
        ),
        (
            CensoringTimes.from_distribution(stats.weibull_min(2, scale=1.5)),
            lambda t: t**2,
            RATE / (RATE + 1.5**-2),
        ),
    ],
)
def test_the_integral_over_censoring_matches_closed_forms(times, hazard, exact):
    assert_allclose(
        not_censored(ETA, hazard(times.times), times.masses), exact, rtol=1e-6
    )
    table = NotCensored(np.zeros(len(ETA), int), [[hazard(times.times)]], [times], ETA)
    assert_allclose(table(ETA[None, None])[0, 0], exact, rtol=1e-4)


def test_kaplan_meier_recovers_the_censoring_distribution():
    rng = np.random.default_rng(0)
    death, end = rng.exponential(size=50_000), rng.uniform(0, 2, 50_000)
    found = CensoringTimes.kaplan_meier(
        np.minimum(death, end), (death < end) * 1.0, np.ones(50_000)
    )
    assert_allclose(
        found.times, 2 * (np.cumsum(found.masses) - found.masses / 2), atol=0.03
    )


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


def test_poisson_on_a_binary_outcome_gives_risk_ratios(df):
    assert "log risk ratio of b = 1" in text(fit("b ~ w", df, "poisson"))
    assert "rate ratio" in text(fit("k ~ w", df.assign(k=df["k"] / 3), "poisson"))


def test_refusals(df):
    with refused("probit", "not supported"):
        fit("b ~ w", df, sm.families.Binomial(sm.families.links.Probit()))
    with refused("Surv(time, event)"):
        fit("y ~ w", df, "cox")
    with refused('family="cox"'):
        fit("Surv(t, d) ~ w", df, "poisson")
    with refused("cumulative_hazard", "rise"):
        fit("Surv(t, d) ~ w", df, dina.Cox(cumulative_hazard=lambda t: -t))
    with refused("censoring=0.1", "'t'"):
        fit("Surv(t, d) ~ w", df, dina.Cox(censoring=0.1))
    with refused("'efron'"):
        dina.Cox(ties="effron")


def test_the_level_of_a_cox_offset_does_not_matter(df):
    assert_same(
        *(fit(f"Surv(t, d) ~ w | x : offset(z / 9 + {c})", df) for c in (0, 800))
    )
