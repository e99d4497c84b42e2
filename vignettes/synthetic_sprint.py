"""A synthetic trial in the layout of SPRINT's files. It holds no real participant.

The size, the median follow-up and each arm's event rate, and with them the hazard ratio,
are those of the trial's report (NEJM 2015). Means and standard deviations are those in Gao
and Hastie's tables, and the modifiers of the effect are half of their estimates. The
correlations, the prognostic effects and the spread of the follow-up are invented.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

# Mean, standard deviation, modification of the effect, and prognostic effect.
MEASUREMENTS = pd.DataFrame(
    {
        "SBP": (139.5, 15.5, 0.109, 0.15),
        "DBP": (78.2, 11.9, 0, 0),
        "EGFR": (72.0, 20.3, -0.331, -0.15),
        "SCREAT": (1.07, 0.33, 0, 0),
        "CHR": (190.5, 41.0, 0.111, 0),
        "GLUR": (99.0, 13.5, -0.211, 0.05),
        "HDL": (52.7, 14.4, 0, -0.1),
        "TRR": (126.0, 20.9, 0.103, 0.05),
        "UMALCR": (38.2, 14.2, 0.001, 0.2),
    },
    index=["mean", "sd", "modifies", "predicts"],
).T
# The paper's estimates are within noise of zero. Taken whole as the truth, they would make
# the effect vary far more plainly than it did in the trial.
MEASUREMENTS["modifies"] /= 2
YEAR = 365.25
FOLLOW_UP = 3.26 * YEAR
# Events for each year at risk, in the standard and the intensive arm.
RATES = (0.0219, 0.0165)


def calibrated(times: np.ndarray, end: np.ndarray, rate: float) -> np.ndarray:
    """Scale an arm's hazard, so that the events seen before `end` come at this rate."""

    def excess(scale: float) -> float:
        years = np.minimum(times * scale, end).sum() / YEAR
        return (times * scale <= end).sum() / years - rate

    return times * brentq(excess, 1, 1e9)


def write_synthetic(folder: str | Path, rows: int = 9361, seed: int = 0) -> None:
    """Write ``baseline.csv`` and ``outcomes.csv`` under ``SPRINT-POP/data``."""
    rng, correlation = np.random.default_rng(seed), np.eye(len(MEASUREMENTS))
    correlation[[0, 1, 2, 3], [1, 0, 3, 2]] = 0.5, 0.5, -0.8, -0.8
    z = rng.multivariate_normal(
        np.zeros(len(correlation)), correlation, rows, method="cholesky"
    )
    values = z * MEASUREMENTS["sd"].to_numpy() + MEASUREMENTS["mean"].to_numpy()
    baseline = pd.DataFrame(
        np.maximum(values, 0.3).round(2), columns=MEASUREMENTS.index
    )
    baseline.loc[rng.random(rows) < 0.06, "UMALCR"] = np.nan
    baseline.insert(0, "INTENSIVE", rng.permutation(rows) % 2)

    arm = baseline["INTENSIVE"].to_numpy()
    risk, effect = (z @ MEASUREMENTS[["predicts", "modifies"]].to_numpy()).T
    event = rng.exponential(np.exp(-risk - arm * effect))
    end = rng.normal(FOLLOW_UP, 190, rows)
    for code, rate in enumerate(RATES):
        event[arm == code] = calibrated(event[arm == code], end[arm == code], rate)
    outcomes = pd.DataFrame(
        {"EVENT_PRIMARY": event <= end, "T_PRIMARY": np.ceil(np.minimum(event, end))}
    ).astype(int)

    data = Path(folder) / "SPRINT-POP" / "data"
    data.mkdir(parents=True, exist_ok=True)
    ids = pd.Index([f"SYNTHETIC{i:05}" for i in range(rows)], name="MASKID")
    baseline.set_axis(ids).to_csv(data / "baseline.csv")
    outcomes.set_axis(ids).to_csv(data / "outcomes.csv")
