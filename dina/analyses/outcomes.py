"""Each row's mean or risk under each arm.

The learner gives a row's level, from all the rows of the fit. The arms lie about that
level as the estimated effect says, so they agree with `predict`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.model import Model
from dina.design.newrows import Extended, extended
from dina.design.table import Table
from dina.errors import Notes, count, warn
from dina.estimation.regression import Conventional
from dina.estimation.study import Study
from dina.numerics.arrays import Floats
from dina.numerics.sample import SMALL_SET


def predict_outcome(
    model: Model, fits: Sequence[Fitted], newdata: Any, time: Any
) -> pd.DataFrame:
    """Tabulate the rows by arm; over imputed frames, the mean of their predictions."""
    if newdata is None:
        table, index = None, fits[0].design.index
    else:
        table = Table(
            newdata.to_frame().T if isinstance(newdata, pd.Series) else newdata
        )
        index = table.frame.index
    values, found = np.full((len(model.question.arms), len(index)), np.nan), []
    for fitted in fits:
        design, size = fitted.design, len(fitted.design.sample)
        if table is None:
            wanted = np.arange(size)[design.sources]
            rows = Extended(design.sample, np.arange(len(index)), wanted)
        else:
            rows = extended(design, table)
            wanted = size + np.arange(len(rows.rows))
        eta = _natural(model, fitted, rows)
        own = design.sample.own(eta[..., :size])[:, 0]
        found.append(
            design.family.predict(
                design.sample.outcome, own, eta[..., wanted], rows.like, time
            )
        )
    values[:, rows.rows] = np.mean(found, axis=0)
    strata = design.sample.outcome.strata
    if (
        strata is not None
        and (few := np.bincount(strata)[strata[rows.like]] <= SMALL_SET).any()
    ):
        warn(
            f"The level of {count(few.sum(), 'row')} rests on a stratum of {SMALL_SET} rows or "
            "fewer, and mostly repeats its outcomes. For absolute figures use marginal_effects()."
        )
    if withheld := int(np.isnan(values[0, rows.rows]).sum()):
        warn(
            f"The risk is withheld in {count(withheld, 'row')}: the time is past the "
            "follow-up of their stratum. Choose an earlier time."
        )
    return pd.DataFrame(values.T, index, list(model.question.arms))


def _natural(model: Model, fitted: Fitted, rows: Extended) -> Floats:
    """Give ``(causes, arms, rows)`` natural parameters."""
    sample = rows.sample
    study = Study(fitted.design, fitted.plan, fitted.runner, Notes())
    eta = study.learning.predict(sample)
    if fitted.splits[0].step.method.conventional:
        own, family = fitted.design.sample, fitted.design.family
        eta[:1] = Conventional.of(own, family).predict_extended(sample, family)
    tau = np.zeros_like(eta[0])
    tau[1:] = model.estimate.beta.reshape(sample.arms - 1, -1) @ sample.modifiers
    shares = np.bincount(sample.arm, sample.weights) / sample.weights.sum()
    eta[0] = shares @ (eta[0] - tau) + tau
    return eta
