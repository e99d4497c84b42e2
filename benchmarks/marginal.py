"""Measure the coverage of marginal effects and standardised survival, on synthetic data."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import dina
from benchmarks import everyday
from benchmarks.common import (
    arguments,
    formula,
    mean_and_error,
    means_and_errors,
    print_rows,
    ratio_and_error,
    repeat,
)

HORIZON = 0.8
PAPER_ROWS = {"paper": 4000, "small": 500}
EVERYDAY = ("villages", "sites", "pairs", "follow_up")
#: Marginal effects have their own intervals, so this saves time and changes no figure.
STEP_ONE = {"inference": "none"}
MEANS = {
    "gaussian": lambda eta: eta,
    "binomial": expit,
    "poisson": np.exp,
    "cox": lambda eta: np.exp(-HORIZON * np.exp(eta)),
}
PAPER_MEANS = {
    "gaussian": lambda eta: eta,
    "binomial": expit,
    "poisson": lambda eta: np.exp(eta - 1),
    "cox": lambda eta: np.exp(-(HORIZON**2) / 2 * np.exp(eta)),
}


def true_difference(family: str) -> float:
    """Average the true difference in means over a million synthetic rows."""
    data = dina.simulate(family, 1_000_000, seed=10**6)
    control = data.eval("-(x1 + x2 + x3) / 2 + 2 * x1 * x2")
    return (
        PAPER_MEANS[family](control + data["tau"]) - PAPER_MEANS[family](control)
    ).mean()


def truth(design: str, family: str) -> float:
    """Average the true difference over many draws of a design."""
    if design in PAPER_ROWS:
        return true_difference(family)
    rng, mean, found = np.random.default_rng(10**6), MEANS[family], []
    for _ in range(300):
        data, _, beta, _ = getattr(everyday, design)(family, rng)
        a, w, eta = data[["a", "w", "eta"]].to_numpy().T
        tau = beta[0] + beta[1] * a
        found.append(np.mean(mean(eta + (1 - w) * tau) - mean(eta - w * tau)))
    return float(np.mean(found))


def trial(seed: int, design: str, family: str) -> dict:
    """Give the marginal difference of one study."""
    if design in PAPER_ROWS:
        data = dina.simulate(family, PAPER_ROWS[design], seed=seed)
        call, options = formula(family), {}
    else:
        rng = np.random.default_rng(seed)
        data, call, _, options = getattr(everyday, design)(family, rng)
    fit = dina.dina(call, data, family, **options, **STEP_ONE)
    return dict(fit.marginal_effects(time=HORIZON if family == "cox" else None).iloc[0])


def population_truths(family: str) -> dict:
    """Give the paper's difference in each population, and any odds ratio."""
    data, mean = dina.simulate(family, 1_000_000, seed=10**6), PAPER_MEANS[family]
    control = data.eval("-(x1 + x2 + x3) / 2 + 2 * x1 * x2")
    high, low, e = mean(control + data["tau"]), mean(control), expit(data.x1 - data.x2)
    tilts = {"treated": e, "reference": 1 - e, "overlap": e * (1 - e)}
    found = {name: np.average(high - low, weights=tilt) for name, tilt in tilts.items()}
    if family in ("binomial", "cox"):
        found["odds_ratio"] = np.exp(logit(high.mean()) - logit(low.mean()))
    return found


def population_trial(seed: int, family: str, truths: dict) -> dict:
    """Tell whether each of those intervals covers, in a study of 1,000 rows."""
    fit = dina.dina(
        formula(family), dina.simulate(family, 1000, seed=seed), family, **STEP_ONE
    )
    time, found = HORIZON if family == "cox" else None, {}
    for name, true in truths.items():
        option = {"scale" if name == "odds_ratio" else "population": name}
        row = fit.marginal_effects(time=time, **option).iloc[0]
        found[name] = row["lower"] <= true <= row["upper"]
    return found


def summarise(found: pd.DataFrame, true: float) -> dict:
    """Compare the intervals of many trials with the truth."""
    found = found.dropna(subset="lower")
    estimate, covers = (
        found["estimate"],
        (found["lower"] <= true) & (true <= found["upper"]),
    )
    return {
        "intervals": len(found),
        "covers": mean_and_error(covers),
        "bias / sd": mean_and_error((estimate - true) / estimate.std(), digits=2),
        "se / sd": ratio_and_error(
            found["se"] ** 2, (estimate - estimate.mean()) ** 2, root=True, digits=2
        ),
    }


if __name__ == "__main__":
    parser = arguments(__doc__, trials=500)
    parser.add_argument("--designs", nargs="*", default=[*PAPER_ROWS, *EVERYDAY])
    args = parser.parse_args()
    print_rows(
        {"design": design, "family": family}
        | summarise(
            repeat(trial, args.trials, args.jobs, design, family), truth(design, family)
        )
        for design in args.designs
        for family in args.families
        if design != "follow_up" or family == "poisson"
    )
    print_rows(
        {"family": family}
        | means_and_errors(
            repeat(
                population_trial,
                args.trials,
                args.jobs,
                family,
                population_truths(family),
            ),
            ["odds_ratio", "treated", "reference", "overlap"],
        )
        for family in args.families
    )
