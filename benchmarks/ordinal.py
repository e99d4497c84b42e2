"""The coverage and the spread of the ordinal family, on synthetic studies."""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import (
    arguments,
    mean_and_error,
    means_and_errors,
    print_rows,
    ratio_and_error,
    repeat,
)
from benchmarks.everyday import normal

BETA = np.array([0.5, 0.3])
#: Each study's rows and categories, and whether a curve in a covariate confounds it.
STUDIES = {
    "trial of 100": (100, 5, False),
    "trial of 100, a long scale": (100, 30, False),
    "trial of 500": (500, 7, False),
    "curved confounding": (1500, 5, True),
}


def trial(seed: int, rows: int, categories: int, confounded: bool) -> dict:
    """Fit DINA and the proportional-odds regression, and test the latter's assumption."""
    rng = np.random.default_rng([4, seed])
    d = normal(rng, rows, "abc")
    curve = confounded * 0.6 * (d.b**2 - 1)
    d["w"] = rng.binomial(1, expit(curve + confounded * 0.4 * d.c))
    eta = 0.5 * d.a + 0.6 * d.b - 0.4 * d.c + curve + d.w * (BETA[0] + BETA[1] * d.a)
    d["y"] = np.digitize(rng.logistic(eta), np.linspace(-2, 2.5, categories - 1))
    options = {"formula": "y ~ w | a : b + c", "data": d, "family": "ordinal"}
    fit = dina.dina(**options, propensity=None if confounded else 0.5)
    usual = dina.dina(**options, method="regression", learner="glm")
    ends, found = fit.conf_int().to_numpy(), {}
    for j, name in enumerate(fit.params.index):
        found[f"{name} covers"] = ends[j, 0] <= BETA[j] <= ends[j, 1]
    found["odds alarm"] = fit.diagnostics().table.loc["proportional odds", "worry"]
    return found | {"ours": fit.params.to_numpy(), "usual": usual.params.to_numpy()}


if __name__ == "__main__":
    args = arguments(__doc__, trials=500).parse_args()

    def _row(name):
        found = repeat(trial, args.trials, args.jobs, *STUDIES[name]).dropna()
        ours, usual = (np.vstack(found.pop(one)) for one in ("ours", "usual"))
        squares = [np.square(one - one.mean(axis=0)).T for one in (ours, usual)]
        return {
            "study": name,
            "fits": len(found),
            **means_and_errors(found),
            "spread over polr's": ", ".join(
                ratio_and_error(*pair, root=True) for pair in zip(*squares, strict=True)
            ),
            "bias": mean_and_error(pd.Series(ours[:, 0] - BETA[0])),
            "polr's bias": mean_and_error(pd.Series(usual[:, 0] - BETA[0])),
        }

    print_rows(map(_row, STUDIES))
