"""How much of a fitted effect's variation each modifier accounts for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dina.estimation.flexible.constants import IMPORTANCE_DRAWS
from dina.estimation.flexible.folds import Flexible


def importance(
    fit: Flexible, labels: Sequence[str], term_of: Sequence[int]
) -> pd.DataFrame:
    """Tabulate each term's `spread` and `share`, largest first.

    The spread is the standard deviation of the effect when the term's columns are drawn
    afresh and the others fixed: the root of Sobol's total effect, pooled over the arms.
    """
    x, weights = fit.problem.x, fit.problem.weights[0, 0]
    rng = np.random.default_rng(0)
    drawn, other = rng.choice(
        len(weights), (2, IMPORTANCE_DRAWS), p=weights / weights.sum()
    )
    tau, variance = fit.surface(x[:, drawn]), np.empty(len(labels))
    for term in range(len(labels)):
        mixed = np.where(np.equal(term_of, term)[:, None], x[:, other], x[:, drawn])
        variance[term] = np.square(fit.surface(mixed) - tau).mean() / 2
    table = pd.DataFrame(
        {"spread": np.sqrt(variance), "share": variance / (variance.sum() or 1)},
        pd.Index(labels, name="term"),
    )
    return table.sort_values("spread", ascending=False, kind="stable")
