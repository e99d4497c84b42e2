"""Measure bias and coverage under censoring, dropout and transport, on synthetic data.

In each design one set of models is wrong: the outcome's, or those of the weights.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, print_rows, repeat
from benchmarks.marginal import summarise

ROWS, TIME, VISITS, CORNER = 1000, 3.0, 0.5, 2.0
WRONG = ("outcome", "weights")
SURVIVAL = ("survival", "restricted mean", "incidence", "survival at visits")
DESIGNS = (*SURVIVAL, "dropout", "dropout, coefficient", "transport")


def people(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Draw two covariates, and a treatment that the first confounds."""
    d = pd.DataFrame({"x": rng.normal(size=rows), "z": rng.normal(size=rows)})
    return d.assign(w=1 * (rng.random(rows) < expit(0.5 * d.x)))


def changing(early: pd.Series, late: pd.Series, rng: np.random.Generator) -> np.ndarray:
    """Draw times whose hazard changes at time one."""
    e = rng.exponential(size=len(early))
    return np.where(e < early, e / early, 1 + (e - early) / late)


def event_times(
    d: pd.DataFrame, design: str, wrong: str, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw the first event. If the outcome model is wrong, x matters only early on."""
    steady = 0.25 * np.exp(0.4 * d.z - 0.4 * d.w)
    early = steady * np.exp(d.x)
    t = changing(early, steady if wrong == "outcome" else early, rng)
    other = np.inf
    if design == "incidence":
        other = rng.exponential(np.exp(-0.4 * d.x) / 0.1)
    return d.assign(t=np.minimum(t, other), e=1 + (other < t))


def lost_outcome(d: pd.DataFrame, wrong: str, rng: np.random.Generator) -> pd.DataFrame:
    """Draw an interim value and an outcome. If its model is wrong, the effect has a corner."""
    noise = rng.normal(size=len(d))
    interim = noise + 0.5 * d.x + 0.5 * d.w
    corner = CORNER * ((noise > 0) & (d.z > 0)) * (wrong == "outcome")
    y = rng.normal(interim + 0.5 * d.z + d.w * (0.5 * d.x + corner))
    return d.assign(interim=interim, y=y)


def shifted(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Draw the other population."""
    return pd.DataFrame({"x": rng.normal(0.5, 0.8, rows), "z": rng.normal(size=rows)})


def risk(d: pd.DataFrame, wrong: str) -> pd.Series:
    """Give a risk whose effect, if the model is wrong, curves in x."""
    effect = 0.5 * d.x**2 if wrong == "outcome" else 0.7 * d.x
    return expit(d.x + 0.5 * d.z - 0.5 + d.w * effect)


@cache
def truth(design: str, wrong: str) -> float:
    """Compare two million people under each arm."""
    if design.startswith("dropout"):
        return 0.5 + CORNER / 4 * (design == "dropout" and wrong == "outcome")
    means = []
    for arm in (1, 0):
        rng = np.random.default_rng(10**6)
        if design == "transport":
            means.append(risk(shifted(rng, 2 * 10**6).assign(w=arm), wrong).mean())
            continue
        d = event_times(people(rng, 2 * 10**6).assign(w=arm), design, wrong, rng)
        value = {
            "restricted mean": d.t.clip(upper=TIME),
            "incidence": (d.t <= TIME) & (d.e == 1),
        }.get(design, d.t > TIME)
        means.append(value.mean())
    return means[0] - means[1]


def censored(
    d: pd.DataFrame, design: str, wrong: str, rng: np.random.Generator
) -> dict:
    """Censor the frail, above all if treated. If that model is wrong, only early on."""
    d = event_times(d, design, wrong, rng)
    early = 0.12 * np.exp(0.2 * d.x + 0.6 * d.w * d.x + 0.4 * d.w)
    end = changing(early, early if wrong == "outcome" else 0.12 + 0 * early, rng)
    end = np.minimum(end, TIME + 1)
    if design == "survival at visits":
        d["t"], end = np.ceil(d.t / VISITS) * VISITS, np.ceil(end / VISITS) * VISITS
    d = d.assign(t=np.minimum(d.t, end), e=d.e * (d.t <= end))
    left = "e == 1, competing = e == 2" if design == "incidence" else "e"
    known = {"propensity": 0.5} if wrong == "weights" else {}
    fit = dina.dina(f"Surv(t, {left}) ~ w | 1 : x + z", d, inference="none", **known)
    measure = "restricted_mean" if design == "restricted mean" else "mean"
    return dict(fit.marginal_effects(time=TIME, measure=measure).iloc[0])


def dropped(d: pd.DataFrame, design: str, wrong: str, rng: np.random.Generator) -> dict:
    """Lose the treated whose interim value is high. If that model is wrong, by a step."""
    d = lost_outcome(d, wrong, rng)
    pull = 0.6 * d.interim if wrong == "outcome" else 2.0 * (d.interim + d.z > 1)
    d["y"] = d.y.mask(rng.random(len(d)) < expit(d.w * pull - 1.7))
    fit = dina.dina("y ~ w | x : z", d, dropout="interim")
    table = fit.marginal_effects() if design == "dropout" else fit.tidy()[1:]
    return dict(table.iloc[0])


def carried(d: pd.DataFrame, wrong: str, rng: np.random.Generator) -> dict:
    """Carry a risk difference to 500 other people."""
    d["y"] = 1 * (rng.random(len(d)) < risk(d, wrong))
    known = {"propensity": 0.5} if wrong == "weights" else {}
    fit = dina.dina("y ~ w | x : z", d, "binomial", inference="none", **known)
    return dict(fit.marginal_effects(population=shifted(rng, 500)).iloc[0])


def trial(seed: int, design: str, wrong: str, first: int) -> dict:
    """Give one study's estimate and interval."""
    rng = np.random.default_rng([first, seed])
    d = people(rng, ROWS)
    if design == "transport":
        return carried(d, wrong, rng)
    return (censored if design in SURVIVAL else dropped)(d, design, wrong, rng)


if __name__ == "__main__":
    parser = arguments(__doc__, trials=500)
    parser.add_argument("--designs", nargs="*", default=DESIGNS)
    parser.add_argument("--seed", type=int, default=32)
    args = parser.parse_args()
    print_rows(
        {"design": design, "wrong": wrong}
        | summarise(
            repeat(trial, args.trials, args.jobs, design, wrong, args.seed),
            truth(design, wrong),
        )
        for design in args.designs
        for wrong in WRONG
    )
