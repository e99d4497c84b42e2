"""The error and time of `nonparametric`, and the level and power of its calibration test.

All the data are synthetic. A to D are the set-ups of Nie and Wager, as Dandl, Bender and
Hothorn use them. The forest is EconML's CausalForestDML with its defaults; it estimates
a difference in means, so on a binary outcome only its time can be compared.

    python -m benchmarks.flexible --families binomial gaussian --forest 50
"""

import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

import dina
from benchmarks.common import arguments, formula, mean_and_error, print_rows, repeat
from dina.families import as_family

#: Effects other than the four set-ups'. Each has the same confounding and baseline.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "constant": lambda x: np.full(x.shape[1], 0.5),
    "step": lambda x: np.where(x[0] > 0.3, 1.0, -1.0),
    "product": lambda x: x[0] * x[1],
    "checkerboard": lambda x: np.sign(x[0] * x[1]),
    "corner": lambda x: 2.0 * ((x[0] > 0) & (x[3] > 0)),
    "wave": lambda x: 1.5 * np.sin(3 * x[0]),
    "dense": lambda x: x[:10].sum(axis=0) / 5,
    "step+line": lambda x: np.sign(x[0]) + 0.7 * x[3],
}
_NEW_ROWS = 4_000


def truth(
    setup: str, x: np.ndarray
) -> tuple[np.ndarray | float, np.ndarray, np.ndarray | float]:
    """Give the propensity, the mean natural parameter of the arms, and the effect."""
    first, second = np.maximum(x[:3].sum(axis=0), 0), np.maximum(x[3] + x[4], 0)
    if setup == "A":
        wave = np.sin(np.pi * x[0] * x[1])
        mu = wave + 2 * (x[2] - 0.5) ** 2 + x[3] + 0.5 * x[4]
        return wave.clip(0.1, 0.9), mu, (x[0] + x[1]) / 2
    if setup == "B":
        mu = np.maximum(x[0] + x[1], x[2]).clip(0) + second
        return 0.5, mu, x[0] + np.logaddexp(0, x[1])
    if setup == "C":
        mu = 2 * np.logaddexp(0, x[:3].sum(axis=0))
        return expit(-x[1] - x[2]), mu, np.ones(x.shape[1])
    if setup == "D":
        propensity = 1 / (1 + np.exp(-x[0]) + np.exp(-x[1]))
        return propensity, (first + second) / 2, first - second
    return expit((x[0] - x[2]) / 2), (x[1] + x[2]) / 2, SHAPES[setup](x)


def draw(
    setup: str, family: str, rows: int, covariates: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw a study, with its true effect as ``tau``."""
    x = (rng.uniform if setup == "A" else rng.normal)(size=(covariates, rows))
    propensity, mu, tau = truth(setup, x)
    treat = rng.binomial(1, propensity, rows)
    y = as_family(family).draw(mu + (treat - 0.5) * tau, rng)
    outcome = {"time": y.clip(max=1), "event": y < 1} if family == "cox" else {"y": y}
    modifiers = {f"x{j + 1}": line for j, line in enumerate(x)}
    return pd.DataFrame({**modifiers, **outcome, "treat": treat, "tau": tau})


def forest(
    data: pd.DataFrame, names: list[str]
) -> Callable[[pd.DataFrame], np.ndarray]:
    """Fit EconML's causal forest on one core."""
    from econml.dml import CausalForestDML

    model = CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=0)
    model.fit(data["y"].to_numpy(), data["treat"].to_numpy(), X=data[names].to_numpy())
    return lambda new: model.effect(new[names].to_numpy())


def trial(seed: int, setup: str, family: str, options: Namespace) -> dict:
    """Fit one study, and score the fit on new rows."""
    rng = np.random.default_rng([options.seed, seed])
    data, new = (
        draw(setup, family, rows, options.covariates, rng)
        for rows in (options.rows, _NEW_ROWS)
    )
    names = [f"x{j + 1}" for j in range(options.covariates)]
    call = formula(family, " + ".join(names))
    with threadpool_limits(1):
        started = time.process_time()
        fit = dina.nonparametric(call, data, family, effect=options.effect)
        scores = {"seconds": time.process_time() - started}
        found, tau = fit.effects(new), new["tau"]
        scores["mse"] = np.mean(np.square(found["estimate"] - tau))
        covers = (found["lower"] <= tau) & (tau <= found["upper"])
        distance = np.abs(tau - tau.mean())
        scores["covers"] = covers.mean()
        scores["extreme"] = covers[distance >= distance.quantile(0.8)].mean()
        scores["rejects"] = fit.calibration().pvalue < 0.05
        if seed < options.forest and family != "cox":
            started = time.process_time()
            predict = forest(data, names)
            scores["forest seconds"] = time.process_time() - started
            if family == "gaussian":
                scores["forest mse"] = np.mean(np.square(predict(new) - new["tau"]))
    return scores


def row(setup: str, family: str, options: Namespace) -> dict:
    """Summarise the trials of one set-up. Times are medians, free of first imports."""
    scores = repeat(trial, options.trials, options.jobs, setup, family, options)

    def error(name: str) -> str:
        return mean_and_error(scores[name]) if name in scores else ""

    def seconds(name: str) -> str:
        return f"{scores[name].median():.2f}" if name in scores else ""

    found = {
        "family": family,
        "set-up": setup,
        "fits": scores["mse"].count(),
        "mse": error("mse"),
        "coverage": error("covers"),
        "in the extreme fifth": error("extreme"),
        "test rejects": error("rejects"),
        "seconds": seconds("seconds"),
    }
    peer = {
        "forest's": error("forest mse"),
        "forest's seconds": seconds("forest seconds"),
    }
    return found | peer if options.forest else found


def main() -> None:
    """Print a row for each family and set-up."""
    parser = arguments(__doc__, trials=50)
    parser.set_defaults(families=["binomial", "gaussian"], jobs=1)
    parser.add_argument(
        "--setups", nargs="+", default=[*"ABCD"], choices=[*"ABCD", *SHAPES]
    )
    parser.add_argument("--rows", type=int, default=1_600)
    parser.add_argument("--covariates", type=int, default=10)
    parser.add_argument("--effect", default="adaptive")
    parser.add_argument("--forest", type=int, default=0, help="trials that fit it too")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_rows(
        row(setup, family, options)
        for family in options.families
        for setup in options.setups
    )


if __name__ == "__main__":
    main()
