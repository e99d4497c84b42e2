"""Measure coverage and scaling with delayed entry, competing risks and several rows.

The data are synthetic registries with a confounded treatment.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat
from dina.analyses.marginal.curves import standardised

ROWS, HORIZON, BETA = 1500, 1.0, np.array([-0.4, 0.25])
POPULATION = 1_000_000
CALLS = {
    "censoring": "Surv(stop, event) ~ w | a : b + c",
    "entry": "Surv(start, stop, event) ~ w | a : b + c",
    "competing": "Surv(stop, event, competing = other) ~ w | a : b + c",
    "changing": "Surv(start, stop, event) ~ w | a : b + c + flare",
    "recurrent": "Surv(start, stop, event) ~ w | a : b + c",
}
QUESTIONS = {
    "risk": {},
    "restricted mean": {"measure": "restricted_mean"},
    "odds ratio": {"scale": "odds_ratio"},
    "treated": {"population": "treated"},
    "reference": {"population": "reference"},
    "overlap": {"population": "overlap"},
}


def _rates(d: pd.DataFrame, w: object, design: str) -> tuple[np.ndarray, np.ndarray]:
    own = np.exp(
        -0.5 + 0.4 * d.a + 0.5 * d.b - 0.3 * d.c + w * (BETA[0] + BETA[1] * d.a)
    )
    other = np.exp(-1 + 0.5 * d.b + 0.3 * d.c + 0.3 * w) * (design == "competing")
    return own.to_numpy(), other.to_numpy()


def draw(design: str, rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw a registry in which censoring depends on the arm and the covariates."""
    d = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc"))
    d["w"] = rng.binomial(1, expit(-0.3 + 0.4 * d.a + 0.6 * d.b))
    own, other = _rates(d, d.w, design)
    start = np.zeros(rows)
    if design == "entry":
        # The treated enter later, and so do those with a high b.
        late = rng.random(rows) < expit(2 * d.w - 1 + 0.5 * d.b)
        start = late * rng.uniform(0, 0.8, rows)
    end = start + np.minimum(rng.exponential(np.exp(1 - 0.5 * d.b + 0.4 * d.w)), 2)
    d = d.assign(person=d.index, start=start, end=end, rate=own)
    if design in ("changing", "recurrent"):
        return _histories(d, design, rng)
    stop = start + rng.exponential(1 / (own + other))
    ended, first = stop <= end, rng.random(rows) < own / (own + other)
    d = d.assign(stop=np.minimum(stop, end), event=ended & first, other=ended & ~first)
    # Those whose event came before their entry are never seen.
    return d[rng.exponential(1 / own) > start]


def _histories(d: pd.DataFrame, design: str, rng: np.random.Generator) -> pd.DataFrame:
    """Give a row for each event that recurs, or one before and one after a flare."""
    parts, d = [], d.assign(flare=0)
    if design == "recurrent":
        d["rate"] *= rng.gamma(4, 0.25, len(d))
    while len(d):
        limit = d.end
        if design == "changing" and not parts:
            limit = np.minimum(limit, rng.exponential(1.5, len(d)))
        stop = d.start + 1e-6 + rng.exponential(1 / (d.rate * np.exp(0.7 * d.flare)))
        d = d.assign(stop=np.minimum(stop, limit), event=stop <= limit)
        parts.append(d)
        d = d[d.event] if design == "recurrent" else d[~d.event].assign(flare=1)
        d = d[d.stop < d.end - 1e-6].assign(start=lambda one: one.stop)
    return pd.concat(parts, ignore_index=True)


def truth(design: str) -> dict:
    """Work out each answer on a million rows."""
    found = {"Intercept": BETA[0], "a": BETA[1]}
    if design in ("changing", "recurrent"):
        return found
    d = draw(design, POPULATION, np.random.default_rng(10**6))
    risks, areas = [], []
    for w in (0, 1):
        own, other = _rates(d, w, design)
        total = own + other
        ended = -np.expm1(-HORIZON * total)
        risk, lost = own / total * ended, own / total * (HORIZON - ended / total)
        risks.append(risk if design == "competing" else 1 - risk)
        areas.append(lost if design == "competing" else HORIZON - lost)
    gain, (low, high) = risks[1] - risks[0], np.mean(risks, axis=1)
    return found | {
        "risk": gain.mean(),
        "restricted mean": np.mean(areas[1] - areas[0]),
        "odds ratio": high / (1 - high) / (low / (1 - low)),
        "treated": gain[d.w == 1].mean(),
        "reference": gain[d.w == 0].mean(),
        "overlap": np.average(gain, weights=np.square(d.w - _propensity(d, design))),
        "curve": high,
    }


def _propensity(d: pd.DataFrame, design: str) -> np.ndarray:
    """Give the chance of treatment among those who live to enter."""
    seen = []
    for w in (0, 1):
        late = expit(2 * w - 1 + 0.5 * d.b) * (design == "entry")
        hazard = 0.8 * _rates(d, w, design)[0]
        seen.append(1 - late - late * np.expm1(-hazard) / hazard)
    return expit(-0.3 + 0.4 * d.a + 0.6 * d.b + np.log(seen[1] / seen[0])).to_numpy()


def trial(seed: int, design: str, true: dict) -> dict:
    """Tell whether each interval covers, and whether the hazards' check worries."""
    data = draw(design, ROWS, np.random.default_rng(seed))
    fit = dina.dina(CALLS[design], data, id="person")
    ends = dict(fit.conf_int().iterrows())
    if "risk" in true:
        for name, options in QUESTIONS.items():
            ends[name] = fit.marginal_effects(time=HORIZON, **options).iloc[0]
    found = {n: one["lower"] <= true[n] <= one["upper"] for n, one in ends.items()}
    if "curve" in true:
        (band,) = (
            standardised(fit._fit, "all", [HORIZON], 0.05)
            .query("arm == 1")
            .itertuples()
        )
        found["curve"] = band.lower <= true["curve"] <= band.upper
    worry = fit.diagnostics().table["worry"]
    return found | {"hazards alarm": worry["proportional hazards"]}


def cost(design: str, rows: int) -> tuple[float, float]:
    """Give the CPU seconds and the peak megabytes of a fit and its restricted mean."""
    data = draw(design, rows, np.random.default_rng(0))

    def analyse() -> None:
        fit = dina.dina(CALLS[design], data, id="person")
        if design not in ("changing", "recurrent"):
            fit.marginal_effects(time=HORIZON, measure="restricted_mean")

    tracemalloc.start()
    analyse()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    began = time.process_time()
    analyse()
    return time.process_time() - began, peak


def _covers(design: str, trials: int, jobs: int) -> dict:
    found = repeat(trial, trials, jobs, design, truth(design))
    names = ["Intercept", "a", *QUESTIONS, "curve", "hazards alarm"]
    return {"design": design} | means_and_errors(found, names)


def _scales(design: str, rows: int) -> dict:
    cost(design, ROWS)  # The first call pays for imports.
    small, large = cost(design, rows), cost(design, 10 * rows)
    return {"design": design} | {
        unit: f"{one:.3g} to {other:.3g} ({other / one:.1f} times)"
        for unit, one, other in zip(("seconds", "MB"), small, large, strict=True)
    }


if __name__ == "__main__":
    parser = arguments(__doc__, trials=500)
    parser.add_argument("--designs", nargs="+", default=CALLS, choices=CALLS)
    parser.add_argument(
        "--scaling", type=int, help="time this many people, and ten times"
    )
    args = parser.parse_args()
    print_rows(
        _scales(design, args.scaling)
        if args.scaling
        else _covers(design, args.trials, args.jobs)
        for design in args.designs
    )
