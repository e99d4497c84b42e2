"""Synthetic studies with a known effect, beyond those of `dina.simulate`.

Each gives a frame with the true effect ``tau`` and ``attrs["beta"]``, and the arguments
of the call.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import formula

Study = tuple[pd.DataFrame, dict]


def main(family: str, n: int, seed: int) -> Study:
    """Draw the paper's model."""
    return dina.simulate(family, n, seed=seed), {"formula": formula(family)}


def light_censoring(family: str, n: int, seed: int) -> Study:
    """Draw the paper's survival model, with 5% censored."""
    return dina.simulate(family, n, censored=0.05, seed=seed), {
        "formula": formula(family)
    }


def registry(family: str, n: int, seed: int) -> Study:
    """Draw raw units, skewed covariates, a factor, curves, and overdispersion."""
    rng = np.random.default_rng(seed)
    age, marker = rng.normal(62, 11, n), rng.lognormal(3, 0.9, n)
    stage, female = rng.choice(3, n, p=[0.5, 0.35, 0.15]), rng.binomial(1, 0.4, n)
    z, log = (age - 62) / 11, np.log(marker) - 3
    treat = rng.binomial(
        1, expit(-0.6 + 0.5 * z - 0.2 * z**2 + 0.5 * log + 0.4 * stage)
    )
    beta = [0.7, -0.015, 0.25, 0.4]
    tau = beta @ np.array([np.ones(n), age, stage == 1, stage == 2])
    eta = -0.9 + 0.4 * z + 0.15 * z**2 + 0.45 * log + 0.3 * stage - 0.3 * female * z
    data = pd.DataFrame(
        {
            **_outcome(family, eta + treat * tau, rng),
            "treat": treat,
            "age": age,
            "marker": marker,
            "stage": np.array(["I", "II", "III"])[stage],
            "female": female,
            "year": rng.integers(1995, 2020, n),
            "tau": tau,
        }
    )
    data.attrs["beta"] = beta
    return data, {"formula": formula(family, "age + stage : marker + female + year")}


def rare(family: str, n: int, seed: int) -> Study:
    """Draw a mildly confounded study in which about one row in eight has an event."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(5, n))
    treat, beta = rng.binomial(1, expit(0.4 * x[0] - 0.3 * x[1])), [-0.3, 0.3]
    tau = beta[0] + beta[1] * x[0]
    eta = -2.1 + 0.5 * x[0] + 0.4 * x[1] - 0.3 * x[2] + treat * tau
    columns = {f"x{j + 1}": line for j, line in enumerate(x)}
    data = pd.DataFrame(
        {**_outcome(family, eta, rng), "treat": treat, **columns, "tau": tau}
    )
    data.attrs["beta"] = beta
    return data, {"formula": formula(family, "x1 : x2 + x3 + x4 + x5")}


def rugged(family: str, n: int, seed: int) -> Study:
    """Draw confounding by a corner of three covariates, which no additive model holds."""
    rng = np.random.default_rng(seed)
    x, beta = rng.uniform(-1, 1, (5, n)), [0.5, 0.4]
    corner = (x[:3] > 0).all(axis=0)
    treat, tau = rng.binomial(1, expit(-0.3 + 2 * corner)), beta[0] + beta[1] * x[0]
    columns = {f"x{j + 1}": line for j, line in enumerate(x)}
    outcome = _outcome(family, -1 + 1.2 * corner + treat * tau, rng)
    data = pd.DataFrame({**outcome, "treat": treat, **columns, "tau": tau})
    data.attrs["beta"] = beta
    return data, {"formula": formula(family, "x1 : x2 + x3 + x4 + x5")}


def clustered(family: str, n: int, seed: int) -> Study:
    """Draw the paper's model for pairs of identical rows, under sampling weights."""
    data = dina.simulate(family, n // 2, seed=seed)
    data = data.assign(
        pair=data.index, weight=np.random.default_rng([seed, 1]).uniform(1, 4, n // 2)
    )
    twice = data.loc[data.index.repeat(2)].reset_index(drop=True)
    return twice, {"formula": formula(family), "cluster": "pair", "weights": "weight"}


def _outcome(family: str, eta: np.ndarray, rng: np.random.Generator) -> dict:
    n = len(eta)
    if family == "gaussian":
        return {"y": eta + np.exp(eta / 4) * (rng.gamma(4, 0.5, n) - 2)}
    if family == "binomial":
        return {"y": rng.binomial(1, expit(eta))}
    if family == "poisson":
        return {"y": rng.poisson(np.exp(eta) * rng.gamma(2, 0.5, n))}
    time, end = (rng.exponential(size=n) / np.exp(eta)) ** 0.7, rng.uniform(0.3, 1.7, n)
    # Whole days, so that there are ties.
    return {"time": np.ceil(365 * np.minimum(time, end)), "event": time <= end}


DESIGNS = {
    one.__name__: one
    for one in (main, light_censoring, registry, rare, rugged, clustered)
}
