"""Hold pooled intervals to their coverage, and power() to simulated power, on synthetic trials."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import dina
from benchmarks.common import arguments, mean_and_error, print_rows, repeat

INTERACTION, SPREAD = 0.3, 0.3
#: Each plan's family, size and other arguments of `power`.
PLANS = [
    ("gaussian", 200, {"baseline": 2.0, "interaction": 1.8, "share": 0.25}),
    ("binomial", 200, {"baseline": 0.3, "interaction": 1.5, "effect": -0.5}),
    (
        "binomial",
        1000,
        {"baseline": 0.1, "interaction": -1.1, "effect": 0.5, "share": 0.3},
    ),
    ("poisson", 200, {"baseline": 0.8, "interaction": 0.7, "allocation": 2 / 3}),
    ("cox", 200, {"baseline": 0.5, "interaction": 1.0, "effect": -0.4}),
    ("cox", 1000, {"baseline": 0.2, "interaction": -0.7, "share": 0.3}),
]


def pooled(seed: int, trials: int, first: int) -> dict:
    """Pool trials of 80 to 400 whose interactions vary, and tell whether the mean is covered."""
    rng = np.random.default_rng([first, seed])
    trial = np.repeat(np.arange(trials), rng.integers(80, 400, trials))
    effect, interaction = rng.normal([[0.3], [INTERACTION]], SPREAD, (2, trials))[
        :, trial
    ]
    d = pd.DataFrame({"trial": trial, "w": np.arange(len(trial)) % 2})
    d["g"] = 1 * (rng.random(len(d)) < rng.uniform(0.3, 0.7, trials)[trial])
    d["y"] = rng.normal(0.5 * d.g + d.w * (effect + interaction * d.g))
    row = (
        dina.dina("y ~ w | g", d, propensity=0.5).meta_analysis("trial").tidy().iloc[1]
    )
    return {"covers": row["lower"] < INTERACTION < row["upper"]}


def rejects(seed: int, family: str, n: int, plan: dict, first: int) -> dict:
    """Run a planned trial, and its test of interaction."""
    rng, baseline = np.random.default_rng([first, seed]), plan["baseline"]
    shares = [[plan.get("share", 0.5)], [plan.get("allocation", 0.5)]]
    g, w = 1 * (rng.random((2, n)) < shares)
    eta, left = w * (plan.get("effect", 0) + plan["interaction"] * g), "y"
    d = pd.DataFrame({"g": g, "w": w})
    if family == "cox":
        time = rng.exponential(np.exp(-eta) / -np.log1p(-baseline))
        d["t"], d["y"], left = time.clip(max=1), 1 * (time < 1), "Surv(t, y)"
    elif family == "binomial":
        d["y"] = rng.binomial(1, expit(logit(baseline) + eta))
    elif family == "poisson":
        d["y"] = rng.poisson(baseline * np.exp(eta))
    else:
        d["y"] = rng.normal(eta, baseline)
    fit = dina.dina(f"{left} ~ w | g", d, family, propensity=shares[1][0])
    return {"rejects": fit.test_heterogeneity().pvalue < 0.05}


if __name__ == "__main__":
    parser = arguments(__doc__, 1000)
    parser.add_argument("--seed", type=int, default=33)
    parser.add_argument("--pooled", nargs="*", type=int, default=[5, 20])
    args = parser.parse_args()
    print_rows(
        {
            "trials pooled": k,
            "covers": mean_and_error(
                repeat(pooled, args.trials, args.jobs, k, args.seed)["covers"]
            ),
        }
        for k in args.pooled
    )
    print_rows(
        {
            "family": family,
            "n": n,
            "plan": ", ".join(f"{name} {value:.2g}" for name, value in plan.items()),
            "power()": f"{dina.power(family, n=n, **plan).power:.3f}",
            "simulated": mean_and_error(
                repeat(rejects, 2 * args.trials, args.jobs, family, n, plan, args.seed)[
                    "rejects"
                ]
            ),
        }
        for family, n, plan in PLANS
    )
