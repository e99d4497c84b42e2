"""Measure the level of the tests, and the coverage of bands.

The data are synthetic, from `dina.simulate`.
"""

import numpy as np
from scipy.special import expit

import dina
from benchmarks.common import arguments, formula, print_rows, repeat

ROWS = 4000
HORIZON = 0.8
MEANS = {
    "gaussian": lambda eta: eta,
    "binomial": expit,
    "poisson": lambda eta: np.exp(eta - 1),
    "cox": lambda eta: np.exp(-(HORIZON**2) / 2 * np.exp(eta)),
}


def true_difference(family: str) -> float:
    """Average the true difference in means over a million synthetic rows."""
    data = dina.simulate(family, 1_000_000, seed=10**6)
    control = data.eval("-(x1 + x2 + x3) / 2 + 2 * x1 * x2")
    return (MEANS[family](control + data["tau"]) - MEANS[family](control)).mean()


def null_trial(seed: int, family: str) -> dict:
    """Test for heterogeneity where the effect is constant."""
    data = dina.simulate(family, ROWS, scenario="confounding", seed=seed)
    fit = dina.dina(formula(family), data, family, seed=seed)
    return {"test rejects": fit.test_heterogeneity().pvalue < 0.05}


def main_trial(seed: int, family: str, truth: float) -> dict:
    """Check the band over all the rows, the marginal effect and the score tests."""
    data = dina.simulate(family, ROWS, seed=seed)
    fit = dina.dina(formula(family), data, family, seed=seed)
    band = fit.effects(data[:300], simultaneous=True)
    worry = fit.diagnostics().table["worry"]
    marginal = fit.marginal_effects(time=HORIZON if family == "cox" else None).iloc[0]
    return {
        "band covers": data["tau"][:300].between(band["lower"], band["upper"]).all(),
        "marginal covers": marginal["lower"] <= truth <= marginal["upper"],
        "marginal bias / truth": marginal["estimate"] / truth - 1,
        "curvature alarm": worry["curvature"],
        "hazards alarm": worry.get("proportional hazards", np.nan),
    }


def measure(family: str, trials: int, jobs: int) -> dict:
    """Average both kinds of trial."""
    null = repeat(null_trial, trials, jobs, family)
    main = repeat(main_trial, trials, jobs, family, true_difference(family))
    return {"family": family} | null.join(main).astype(float).mean().round(3).to_dict()


if __name__ == "__main__":
    args = arguments(__doc__, trials=300).parse_args()
    print_rows(measure(family, args.trials, args.jobs) for family in args.families)
