"""Each row's mean or risk under each arm (M7).

The learner gives a row's natural parameter, averaged over the arms. The arms differ about it
by the estimated effect, so they agree with `predict`. Where separation makes an effect
infinite, the row keeps the learner's own predictions.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.measured import one_measure, warn_above_one
from dina.analyses.model import Model
from dina.constants import SMALL_SET
from dina.design.alike import matched_rows, mean_by_row
from dina.design.inputs import Data, Time
from dina.design.newrows import Extended, entry_times, extended
from dina.design.table import Table
from dina.errors import count, warn
from dina.estimation.crossfit import CrossFitted
from dina.estimation.full_sample import FullSample
from dina.estimation.plan import Fitting
from dina.numerics.arrays import Bools, Floats, take
from dina.numerics.sample import Sample


def predict_outcome(
    model: Model, fit: Fit, newdata: Data | None, time: Time | None, origin: str | None
) -> pd.DataFrame:
    """Tabulate the rows by arm; over imputed frames, the mean of their predictions."""
    measure = one_measure(fit.design, "predict_outcome()", time)
    if newdata is None:
        table, (index, places) = None, matched_rows(fit.designs)
    else:
        table = Table(
            newdata.to_frame().T if isinstance(newdata, pd.Series) else newdata
        )
        index, places = table.frame.index, []
    predictions, modifiers = [], []
    for frame in fit.frames:
        design, size = frame.design, len(frame.design.sample)
        if table is None:
            wanted = np.arange(size)[design.sources]
            rows = Extended(design.sample, np.arange(len(wanted)), wanted)
        else:
            rows = extended(design, table)
            wanted = size + np.arange(len(rows.rows))
            places.append(rows.rows)
        modifiers.append(take(rows.sample.modifiers, wanted))
        eta = _natural(model, frame, rows)
        own_arm_eta = design.sample.in_own_arm(eta[..., :size])[:, 0]
        entry, outcome = entry_times(design, table, rows, origin), design.sample.outcome
        predictions.append(
            measure.predict(outcome, own_arm_eta, eta[..., wanted], rows.like, entry)
        )
    x, values = (
        mean_by_row(by_frame, places, len(index))
        for by_frame in (modifiers, predictions)
    )
    values = np.where(_identified(model, design.sample, x), values, np.nan)
    warn_above_one(measure, values)
    if separated := int(_separated(model, x).sum()):
        warn(
            f"In {count(separated, 'row')} the effect is infinite by separation, so the "
            "predictions are the outcome model's own, and may lie at the end of their range. "
            "They do not differ by Firth's estimate, which predict() gives."
        )
    strata = design.sample.outcome.strata
    if (
        strata is not None
        and (few := np.bincount(strata)[strata[rows.like]] <= SMALL_SET).any()
    ):
        warn(
            f"For {count(few.sum(), 'row')} the predicted baseline comes from a stratum of "
            f"{SMALL_SET} rows or fewer, so it mostly repeats its outcomes and would not carry "
            "over to new people. For absolute figures use marginal_effects()."
        )
    if withheld := int((np.isnan(values).any(axis=0) & ~np.isnan(x[0])).sum()):
        warn(
            f"The prediction is withheld in {count(withheld, 'row')}: the time is past the "
            "follow-up of their stratum or before their entry, or their effect is not estimable."
        )
    return pd.DataFrame(values.T, index, list(model.spec.arms))


def _natural(model: Model, frame: FrameFit, rows: Extended) -> Floats:
    """Give ``(causes, arms, rows)`` natural parameters."""
    sample, family, plan = rows.sample, frame.design.family, frame.plan
    fitter = (
        CrossFitted(sample, family, plan, frame.runner)
        if plan.fitting is Fitting.CROSS_FITTED
        else FullSample(sample, family, plan)
    )
    if frame.is_regression:
        first, *_ = FullSample(sample, family, plan).row_models(as_written=True)
        eta = np.array([first.predict(), *fitter.predict_competing()])
    else:
        eta = fitter.predict()
    tau = np.zeros_like(eta[0])
    tau[1:] = model.estimate.beta.reshape(sample.arms - 1, -1) @ sample.modifiers
    shares = np.bincount(sample.arm, sample.weights) / sample.weights.sum()
    finite = _estimable(model, sample.modifiers)
    eta[0] = np.where(finite, shares @ (eta[0] - tau) + tau, eta[0])
    return eta


def _effects(model: Model, x: Floats, base: int = 0) -> Iterator[Floats]:
    """Yield the contrasts that give each other arm's effect against `base` in these rows."""
    arms = range(len(model.spec.arms))
    return (model.difference(arm, base).T @ x for arm in arms if arm != base)


def _estimable(model: Model, x: Floats) -> Bools:
    """Mark the rows in which every effect has a finite maximum."""
    if model.estimate.undetermined is None:
        return np.ones(x.shape[1], dtype=bool)
    return np.all(list(map(model.estimate.estimable, _effects(model, x))), axis=0)


def _separated(model: Model, x: Floats) -> Bools:
    """Mark the rows in which some effect has Firth's estimate."""
    if model.estimate.separation is None:
        return np.zeros(x.shape[1], dtype=bool)
    return np.any(list(map(model.estimate.separated, _effects(model, x))), axis=0)


def _identified(model: Model, sample: Sample, x: Floats) -> Bools:
    """Mark by arm the rows in which it can be compared with another, or is the only arm seen."""
    estimate, complete = model.estimate, np.isfinite(x).all(axis=0)
    if estimate.undetermined is None:
        return np.broadcast_to(complete, (sample.arms, x.shape[1]))
    compared, seen = [], sample.spanned_by_arm(x)
    for arm in range(sample.arms):
        effects = [estimate.values(contrasts) for contrasts in _effects(model, x, arm)]
        compared.append(np.isfinite(effects).any(axis=0))
    return complete & (np.array(compared) | (seen & (seen.sum(axis=0) == 1)))
