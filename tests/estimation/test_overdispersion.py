import numpy as np
import pandas as pd
import pytest

import dina


def clicks(seed, spread):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"who": range(400), "w": np.arange(400) % 2})
    d["n"] = 1 + rng.poisson(np.exp(1.5 + 0.8 * rng.normal(size=400)))
    return d.assign(k=rng.binomial(d.n, rng.beta(0.5, 4, 400) if spread else 0.1))


def test_rows_with_rates_of_their_own_get_a_warning_whose_remedy_works():
    d = clicks(0, spread=True)
    with pytest.warns(dina.DinaWarning, match="overdispersed.*cluster="):
        plain = dina.dina("cbind(k, n - k) ~ w", d)
    clustered = dina.dina("cbind(k, n - k) ~ w", d, cluster="who")
    assert clustered.bse.item() > 1.3 * plain.bse.item()


@pytest.mark.parametrize("seed", range(10))
def test_independent_trials_get_none(seed):
    fit = dina.dina("cbind(k, n - k) ~ w", clicks(seed, spread=False))
    assert "overdispersed" not in str(fit)
