import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks import followup
from tests.helpers import refused, study


@pytest.mark.parametrize(
    ("left", "family"), [("y", None), ("b", "binomial"), ("Surv(t, d)", None)]
)
def test_with_one_factor_it_is_direct_standardisation(left, family):
    d, others = study(3000), pd.DataFrame({"g": np.repeat([*"abc"], [300, 50, 150])})
    fit = dina.dina(f"{left} ~ w | g", d, family, propensity=0.5)
    at = {"time": 1} if "Surv" in left else {}
    levels, shares = fit.marginal_effects("g", **at), np.array([0.6, 0.1, 0.3])
    effect = shares @ levels["estimate"]
    variance = np.square(shares) @ np.square(levels["se"])
    variance += shares @ np.square(levels["estimate"] - effect) / len(others)
    row = fit.marginal_effects(population=others, **at).iloc[0]
    assert_allclose(row["estimate"], effect, atol=row["se"] / 10)
    assert_allclose(row["se"], np.sqrt(variance), rtol=0.03)
    grouped = fit.marginal_effects("g", population=others, **at)
    assert_allclose(grouped["estimate"], levels["estimate"], atol=1e-6)


@pytest.mark.parametrize("wrong", followup.WRONG)
def test_either_model_may_be_wrong(wrong, monkeypatch):
    monkeypatch.setattr(followup, "ROWS", 20_000)
    row = followup.trial(0, "transport", wrong, 0)
    assert abs(row["estimate"] - followup.truth("transport", wrong)) < 3 * row["se"]


def test_a_population_that_the_study_cannot_speak_for():
    d = study(400)
    fit = dina.dina("y ~ w | x : g", d)
    with refused("population lacks 'g'"):
        fit.marginal_effects(population=d[["x"]])
    with refused("'g'", "'new'"):
        fit.marginal_effects(population=d.assign(g="new"))
    with refused("not the treatment"):
        fit.marginal_effects("w", population=d)
    with pytest.warns(dina.DinaWarning, match="have x outside"):
        fit.marginal_effects(population=d.assign(x=d.x + 2))
    with pytest.warns(dina.DinaWarning, match="1 row of population lack 'x'"):
        fit.marginal_effects(population=d.assign(x=d.x.mask(d.index == 0)))
