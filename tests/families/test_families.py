import pytest
import statsmodels.api as sm

import dina
from tests.helpers import assert_same, fit, refused


@pytest.mark.parametrize(
    "family", ["Binomial", dina.Binomial, dina.Binomial(), sm.families.Binomial()]
)
def test_spellings_of_a_family(df, family):
    assert_same(fit("b ~ w | x", df, family), fit("b ~ w | x", df, "binomial"))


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
