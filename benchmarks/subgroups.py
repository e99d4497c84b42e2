"""Coverage, false alarms and shrinkage of subgroup tables in synthetic studies; and speed.

    python -m benchmarks.subgroups [--trials 400] [--families cox] [--only speed]

Each study has eight correlated variables of two levels. Either none modifies the effect,
or the first does, by about five standard errors of its interaction. The speed is measured
on the stroke trial, if the cache or the folder that DINA_DATA names has its file.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import dina
from benchmarks.common import (
    arguments,
    formula,
    means_and_errors,
    print_rows,
    ratio_and_error,
    repeat,
)
from dina.datasets import cache, stroke

ROWS = 600
VARIABLES = [f"g{j}" for j in range(8)]
#: For each family: its design, the strong modifier's effect, and the fit's options.
DESIGNS = {
    "gaussian": ("observational", 0.9, {}),
    "binomial": ("trial", 1.8, {"propensity": 0.5}),
    "poisson": (
        "trial, 40 clusters, weights, offset",
        0.9,
        {"propensity": 0.5, "cluster": "site", "weights": "weight"},
    ),
    "cox": ("observational, 3 strata", 1.1, {}),
}
SPECIALS = {"poisson": " + offset(log(exposure))", "cox": " + strata(region)"}
IST = [
    "SEX",
    "old",
    "RCONSC",
    "STYPE",
    "RATRIAL",
    "RASP3",
    "RCT",
    "RVISINF",
    "RSLEEP",
    "RDEF1",
]


def draw(family: str, strong: bool, seed: int, rows: int = ROWS) -> pd.DataFrame:
    """Simulate one study."""
    rng, (kind, size, _) = np.random.default_rng([seed, strong]), DESIGNS[family]
    x = rng.normal(size=rows)
    g = 1.0 * (0.6 * x + rng.normal(size=(8, rows)) > np.linspace(0, 0.7, 8)[:, None])
    site, region = rng.integers(rows // 15, size=rows), rng.integers(3, size=rows)
    chance = expit(0.5 * x + 0.5 * g[1] - 0.2) if "observational" in kind else 0.5
    treat, exposure = rng.binomial(1, chance, rows), rng.uniform(0.5, 2, rows)
    eta = 0.5 * x + 0.4 * (g[1] - g[2]) + treat * (-0.3 + strong * size * (g[0] - 0.5))
    eta += {
        "poisson": 0.3 * rng.normal(size=rows)[site] + np.log(exposure),
        "cox": 0.4 * region,
    }.get(family, 0)
    y = {
        "gaussian": dina.Gaussian,
        "binomial": dina.Binomial,
        "poisson": dina.Poisson,
        "cox": dina.Cox,
    }[family]().draw(eta, rng)
    columns = {"y": y, "treat": treat, "x": x, "site": site, "region": region}
    if family == "cox":
        end = rng.uniform(0, 3, rows)
        columns |= {"time": np.minimum(y, end), "event": y <= end}
    return pd.DataFrame(columns | dict(zip(VARIABLES, g, strict=True))).assign(
        exposure=exposure, weight=rng.uniform(0.5, 2, rows)
    )


def fitted(family: str, data: pd.DataFrame, **options: str) -> dina.Results:
    """Fit a constant effect, adjusted for all the variables."""
    terms = f"1 : x + {' + '.join(VARIABLES)}{SPECIALS.get(family, '')}"
    return dina.dina(
        formula(family, terms), data, family, **DESIGNS[family][2], **options
    )


def truth(family: str, strong: bool) -> np.ndarray:
    """Give the levels' effects; a mixed level's by regression on 200,000 rows."""
    if not strong:
        return np.full(16, -0.3)
    large = fitted(
        family, draw(family, True, 10**6, 200_000), method="regression", learner="glm"
    )
    effects = large.subgroups(VARIABLES).tidy()["estimate"].to_numpy()[1:].copy()
    effects[:2] = -0.3 + DESIGNS[family][1] * np.array([-0.5, 0.5])
    return effects


def trial(seed: int, family: str, strong: bool, effects: np.ndarray) -> dict:
    """Score the tables of one study."""
    fit = fitted(family, draw(family, strong, seed))
    table, scores = fit.subgroups(VARIABLES, shrink=True).tidy()[1:], {}
    for name, prefix in (("plain", "plain_"), ("shrunk", "")):
        estimate, lower, upper = (
            table[prefix + end] for end in ("estimate", "lower", "upper")
        )
        covered = (lower <= effects) & (effects <= upper)
        scores[f"{name} covers"] = covered.mean()
        scores[f"{name} covers g0"] = covered[:2].mean()
        scores[f"{name} squares"] = np.square(estimate - effects).mean()
    if not strong:
        scores["test alarms"] = (table["p_interaction"] < 0.05).mean()
        scores["screen alarms"] = float(fit.screen()["p_adjusted"].min() < 0.05)
        scores["risk alarms"] = float(
            fit.risk_groups().tidy()["p_interaction"].iloc[1] < 0.05
        )
    return scores


def simulations(families: list[str], trials: int, jobs: int) -> Iterator[dict]:
    """Summarise each design, without and with a modifier."""
    for strong in (False, True):
        for family in families:
            scores = repeat(trial, trials, jobs, family, strong, truth(family, strong))
            squares = scores[["shrunk squares", "plain squares"]].dropna().to_numpy()
            shown = ["plain covers", "test alarms", "screen alarms", "risk alarms"]
            shown += ["shrunk covers", "shrunk covers g0"]
            yield {
                "design": f"{family}, {DESIGNS[family][0]}",
                "modifier": "one" if strong else "none",
                "fits": scores["plain covers"].count(),
                **means_and_errors(scores, shown),
                "RMSE shrunk / plain": ratio_and_error(*squares.T, root=True, digits=2),
            }


def speed() -> Iterator[dict]:
    """Time a table of ten variables of the stroke trial, and ten fits by statsmodels."""
    data = dina.datasets.load("ist").dropna(subset="dead_or_dependent")
    data = data.assign(old=data["AGE"] >= 75, y=data["dead_or_dependent"].astype(float))
    terms = "AGE + RSBP + RCONSC + SEX + STYPE"
    known, learned = (
        dina.dina(f"y ~ aspirin | 1 : {terms}", data, "binomial", propensity=given)
        for given in (0.5, None)
    )
    calls: dict[str, Callable[[], object]] = {
        "subgroups(), known propensity": lambda: known.subgroups(IST),
        "subgroups(), learned propensity": lambda: learned.subgroups(IST),
        "subgroups(shrink=True)": lambda: known.subgroups(IST, shrink=True),
        "screen()": lambda: known.screen(IST),
        "ten fits of statsmodels' glm": lambda: [
            smf.glm(
                f"y ~ aspirin * {name} + {terms}", data, family=sm.families.Binomial()
            ).fit()
            for name in IST
        ],
    }
    for name, call in calls.items():
        seconds = []
        for _ in range(3):
            start = time.process_time()
            call()
            seconds.append(time.process_time() - start)
        yield {"call": name, "CPU seconds": f"{min(seconds):.2f}"}


if __name__ == "__main__":
    parser = arguments(__doc__, trials=400)
    parser.add_argument("--only", choices=["speed", "simulations"])
    given = parser.parse_args()
    if given.only != "simulations":
        if stroke.local_copy():
            print_rows(speed())
        else:
            print(f"No timings: the stroke trial's file is not in {cache.folder()}.")
    if given.only != "speed":
        print_rows(simulations(given.families, given.trials, given.jobs))
