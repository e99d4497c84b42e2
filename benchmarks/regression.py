"""Set DINA beside the regression with interactions, on synthetic binary outcomes."""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, mean_and_error, print_rows, repeat, score
from benchmarks.everyday import normal, respond

BETA = [-0.4, 0.3]
#: Each study's rows, whether it is confounded, and whether its outcome is curved.
STUDIES = {
    "small trial": (150, False, False),
    "large trial": (4000, False, False),
    "confounded study": (2000, True, False),
    "large trial, wrong outcome model": (4000, False, True),
    "confounded study, wrong outcome model": (2000, True, True),
}


def trial(seed: int, study: str, family: str) -> dict:
    """Score both methods on one frame."""
    (rows, confounded, curved), rng = STUDIES[study], np.random.default_rng([4, seed])
    d = normal(rng, rows, "abcd")
    severity = 0.7 * d.b + curved * 0.5 * (d.b**2 - 1 + d.b * d.c)
    d["w"] = rng.binomial(1, expit(confounded * severity))
    tau = BETA[0] + BETA[1] * d.a
    eta = 0.4 * d.a - 0.3 * d.c + severity + d.w * tau
    d, formula, *_ = respond(d, family, eta, rng, "w | a : b + c + d", BETA)
    known = {} if confounded else {"propensity": 0.5}
    return {
        (method, name): value
        for method in ("regression", "dina")
        for name, value in score(
            dina.dina(formula, d, family, method=method, **known), BETA, tau
        ).items()
    }


def row(study: str, family: str, trials: int, jobs: int) -> dict:
    """Give each method's error, and the coverage of each coefficient."""
    found = repeat(trial, trials, jobs, study, family)
    found.columns = pd.MultiIndex.from_tuples(found.columns)
    cells = {"study": study, "rows": STUDIES[study][0]}
    for method in ("regression", "dina"):
        error, covered = found[method]["mse"], found[method].drop(columns="mse")
        cells[f"{method}: error"] = f"{error.mean():#.3g} ± {error.sem():.2g}"
        for name in covered:
            cells[f"{method}: {name}"] = mean_and_error(covered[name])
    return cells


if __name__ == "__main__":
    parser = arguments(__doc__, trials=400)
    parser.set_defaults(families=["binomial"])
    args = parser.parse_args()
    for family in args.families:
        print_rows(row(study, family, args.trials, args.jobs) for study in STUDIES)
