"""Synthetic frames and short calls that many tests share."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dina

ROOT = Path(__file__).parents[1]
FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
QUICK = {"learner": "glm", "inference": "sandwich", "repeats": 1}
CALLS = [
    ("y", "gaussian"),
    ("b", "binomial"),
    ("k", "poisson"),
    ("Surv(t, d)", dina.Cox("breslow")),
]


def raw(name):
    return pd.read_csv(ROOT / "data" / "raw" / f"{name}.csv")


def formula(family, terms="x1 + x2 + x3 + x4 + x5"):
    left = (
        "Surv(time, event)" if family == "cox" or isinstance(family, dina.Cox) else "y"
    )
    return f"{left} ~ treat | {terms}"


def study(n=400, seed=1):
    """Draw a clean synthetic frame with an outcome for each family."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=n), rng.uniform(1, 5, n)
    g = rng.choice(["a", "b", "c"], n)
    w = rng.binomial(1, 1 / (1 + np.exp(-x / 2)))
    eta = 0.4 * x + 0.1 * z + w * (0.4 + 0.3 * x) - 0.5
    return pd.DataFrame(
        {
            "y": eta + rng.normal(size=n),
            "b": rng.binomial(1, 1 / (1 + np.exp(-eta))),
            "k": rng.poisson(np.exp(eta)),
            "t": rng.exponential(np.exp(-eta)),
            "d": rng.binomial(1, 0.7, n),
            "w": w,
            "x": x,
            "z": z,
            "g": g,
            "fold": np.arange(n) % 3,
        }
    )


def fit(formula, data, family=None, **options):
    """Fit quickly, on the folds that the frame gives."""
    return dina.dina(formula, data, family, **{**QUICK, "folds": "fold", **options})


def assert_same(one, other, rtol=1e-6):
    np.testing.assert_allclose(one.params, other.params, rtol=rtol, atol=1e-9)
    np.testing.assert_allclose(one.bse, other.bse, rtol=max(rtol, 1e-5))


def text(document):
    """Give printed text on one line, so that wrapping does not matter."""
    return " ".join(str(document).split())


def refused(*words):
    """Expect an error that has all these words."""
    return pytest.raises(
        dina.DinaError, match="(?s)" + "".join(f"(?=.*{re.escape(w)})" for w in words)
    )


def cells(names, counts):
    """Make rows with an outcome y from tuples of (labels..., events, rows)."""
    rows = [(*key, int(i < events)) for *key, events, n in counts for i in range(n)]
    return pd.DataFrame(rows, columns=[*names, "y"])
