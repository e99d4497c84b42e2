"""Measure the level of the tests, and the coverage of bands.

The data are synthetic, from `dina.simulate`.
"""

import numpy as np

import dina
from benchmarks.common import arguments, formula, print_rows, repeat

ROWS = 4000


def null_trial(seed: int, family: str) -> dict:
    """Test for heterogeneity where the effect is constant."""
    data = dina.simulate(family, ROWS, scenario="confounding", seed=seed)
    fit = dina.dina(formula(family), data, family, seed=seed)
    return {"test rejects": fit.test_heterogeneity().pvalue < 0.05}


def main_trial(seed: int, family: str) -> dict:
    """Check the band over all the rows, and the score tests."""
    data = dina.simulate(family, ROWS, seed=seed)
    fit = dina.dina(formula(family), data, family, seed=seed)
    band = fit.effects(data[:300], simultaneous=True)
    worry = fit.diagnostics().table["worry"]
    return {
        "band covers": data["tau"][:300].between(band["lower"], band["upper"]).all(),
        "curvature alarm": worry["curvature"],
        "hazards alarm": worry.get("proportional hazards", np.nan),
    }


def measure(family: str, trials: int, jobs: int) -> dict:
    """Average both kinds of trial."""
    null = repeat(null_trial, trials, jobs, family)
    main = repeat(main_trial, trials, jobs, family)
    return {"family": family} | null.join(main).astype(float).mean().round(3).to_dict()


if __name__ == "__main__":
    args = arguments(__doc__, trials=300).parse_args()
    print_rows(measure(family, args.trials, args.jobs) for family in args.families)
