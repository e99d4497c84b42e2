"""Measure the coverage of marginal effects and standardised survival, on synthetic data."""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks import everyday
from benchmarks.common import arguments, formula, print_rows, repeat
from benchmarks.inference import HORIZON, true_difference

PAPER_ROWS = {"paper": 4000, "small": 500}
EVERYDAY = ("villages", "sites", "pairs", "follow_up")
MEANS = {
    "gaussian": lambda eta: eta,
    "binomial": expit,
    "poisson": np.exp,
    "cox": lambda eta: np.exp(-HORIZON * np.exp(eta)),
}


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
    fit = dina.dina(call, data, family, **options)
    return dict(fit.marginal_effects(time=HORIZON if family == "cox" else None).iloc[0])


def summarise(found: pd.DataFrame, true: float) -> dict:
    """Compare the intervals of many trials with the truth."""
    found = found.dropna(subset="lower")
    spread = found["estimate"].std()
    return {
        "intervals": len(found),
        "covers": f"{((found['lower'] <= true) & (true <= found['upper'])).mean():.3f}",
        "bias / sd": f"{(found['estimate'].mean() - true) / spread:.2f}",
        "se / sd": f"{np.sqrt(np.square(found['se']).mean()) / spread:.2f}",
    }


if __name__ == "__main__":
    parser = arguments(__doc__, trials=500)
    parser.add_argument("--designs", nargs="+", default=[*PAPER_ROWS, *EVERYDAY])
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
