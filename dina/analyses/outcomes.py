"""Each row's mean or risk under each arm (M7).

The learner gives a row's natural parameter, averaged over the arms. The arms differ about it
by the estimated effect, so they agree with `predict`. Where separation makes an effect
infinite, the row keeps the learner's own predictions.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.marginal.contrasts import checked_time, refuse_categories
from dina.analyses.marginal.hazards import Hazards, follow_up, span_edges, walk
from dina.analyses.model import Model
from dina.constants import SMALL_SET
from dina.design.alike import matched_rows, mean_by_row
from dina.design.design import Design
from dina.design.inputs import Data, Time
from dina.design.newrows import Extended, entry_times, extended
from dina.design.table import Table
from dina.errors import count, warn
from dina.estimation.in_sample import predict_in_sample
from dina.estimation.outcome_model import predict_every_row
from dina.estimation.regression import as_written
from dina.families import Cox
from dina.families.poisson import rate
from dina.families.survival import times
from dina.inference.influence import orthogonal_to
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.columns import gram
from dina.numerics.groups import sum_by
from dina.numerics.sample import Sample


def predict_outcome(
    model: Model, fits: Sequence[Fitted], newdata: Data | None, time: Time | None
) -> pd.DataFrame:
    """Tabulate the rows by arm; over imputed frames, the mean of their predictions."""
    refuse_categories(fits[0].design, "predict_outcome()")
    if newdata is None:
        table, (index, places) = None, matched_rows([one.design for one in fits])
    else:
        table = Table(
            newdata.to_frame().T if isinstance(newdata, pd.Series) else newdata
        )
        index, places = table.frame.index, []
    found, modifiers = [], []
    moment = checked_time(fits[0].design, time)
    for fitted in fits:
        design, size = fitted.design, len(fitted.design.sample)
        if table is None:
            wanted = np.arange(size)[design.sources]
            rows = Extended(design.sample, np.arange(len(wanted)), wanted)
        else:
            rows = extended(design, table)
            wanted = size + np.arange(len(rows.rows))
            places.append(rows.rows)
        modifiers.append(take(rows.sample.modifiers, wanted))
        eta = _natural(model, fitted, rows)
        own = design.sample.own(eta[..., :size])[:, 0]
        if moment is None:
            within = design.sample.outcome.within(np.zeros(size, dtype=np.intp))
            levels = np.asarray(design.family.baseline(within, own[0].copy))
            found.append(design.family.mean(eta[0][:, wanted] + levels[rows.like]))
        else:
            entry = entry_times(design, table, rows)
            found.append(
                _risks(design, own, eta[..., wanted], rows.like, entry, moment)
            )
    x, values = (mean_by_row(one, places, len(index)) for one in (modifiers, found))
    values = np.where(_identified(model, design.sample, x), values, np.nan)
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
    return pd.DataFrame(values.T, index, list(model.question.arms))


def _natural(model: Model, fitted: Fitted, rows: Extended) -> Floats:
    """Give ``(causes, arms, rows)`` natural parameters."""
    sample, learning = rows.sample, fitted.study.learning
    in_sample = fitted.plan.no_folds or fitted.method.conventional
    eta: Floats = np.zeros((1, sample.arms, len(sample)))
    if not in_sample or sample.outcome.competing is not None:
        eta = learning.predict(sample)
    if fitted.method.conventional:
        eta[0] = predict_every_row(
            sample, learning.family, as_written(sample, learning.family)
        )
    elif in_sample:
        eta[0] = predict_in_sample(learning, sample)
    tau = np.zeros_like(eta[0])
    tau[1:] = model.estimate.beta.reshape(sample.arms - 1, -1) @ sample.modifiers
    shares = np.bincount(sample.arm, sample.weights) / sample.weights.sum()
    finite = np.all(
        list(map(model.estimate.estimable, _effects(model, sample.modifiers))), axis=0
    )
    eta[0] = np.where(finite, shares @ (eta[0] - tau) + tau, eta[0])
    return eta


def _effects(model: Model, x: Floats, base: int = 0) -> Iterator[Floats]:
    """Yield the contrasts that give each other arm's effect against `base` in these rows."""
    arms = range(len(model.question.arms))
    return (model.difference(arm, base).T @ x for arm in arms if arm != base)


def _separated(model: Model, x: Floats) -> Bools:
    """Mark the rows in which some effect has Firth's estimate."""
    return np.any(list(map(model.estimate.separated, _effects(model, x))), axis=0)


def _identified(model: Model, sample: Sample, x: Floats) -> Bools:
    """Mark by arm the rows in which it can be compared with another, or is the only arm seen."""
    from scipy.linalg import null_space

    estimate, complete = model.estimate, np.isfinite(x).all(axis=0)
    if estimate.undetermined is None:
        return np.broadcast_to(complete, (sample.arms, x.shape[1]))
    compared, seen = [], []
    for arm in range(sample.arms):
        effects = [estimate.values(one) for one in _effects(model, x, arm)]
        compared.append(np.isfinite(effects).any(axis=0))
        products = gram(sample.modifiers, sample.weights * (sample.arm == arm))
        seen.append(orthogonal_to(null_space(products, rcond=1e-10).T, x))
    return complete & (np.array(compared) | (seen & (np.sum(seen, axis=0) == 1)))


def _risks(
    design: Design, own: Floats, eta: Floats, like: Ints, entry: Floats, time: float
) -> Floats:
    """Give risks from `entry` to `time`, each in the stratum of the row that it is `like`."""
    outcome, family = design.sample.outcome, design.family
    edges = span_edges(outcome, time, several=len(own) > 1)
    hazards = Hazards.of(
        outcome, own, edges, efron=isinstance(family, Cox) and family.ties == "efron"
    )
    stratum = hazards.sets.stratum.astype(np.intp)
    (span, place, _), shape = (
        hazards.places,
        (len(own), len(edges) - 1, int(stratum.max()) + 1),
    )
    by_span = sum_by(
        hazards.rates, span * shape[2] + place, shape[1] * shape[2]
    ).reshape(shape)
    by_span = take(by_span, stratum[like])
    if entry.any():
        # Of the hazard that follows each entry, the latest spans take theirs first.
        ranks = np.unique(
            np.append(times(outcome)[hazards.sets.events], entry), return_inverse=True
        )[1]
        keys = np.append(place, stratum[like]) * len(ranks) - ranks
        ends = (
            np.searchsorted(keys[: len(place)], keys[len(place) :]),
            np.searchsorted(place, stratum[like]),
        )
        after = np.subtract(
            *(
                np.c_[np.zeros(len(own)), hazards.rates.cumsum(axis=1)][:, end]
                for end in ends
            )
        )
        later = np.cumsum(by_span[:, ::-1], axis=1)[:, ::-1] - by_span
        by_span = np.clip(after[:, None] - later, 0, by_span)
    spans = (
        np.broadcast_to(one[:, None] * rate(eta), (2, *eta.shape))
        for one in by_span.swapaxes(0, 1)
    )
    risks = deque(walk(spans, edges, restricted=False), 1)[0][0]
    return np.where(
        (follow_up(outcome, stratum)[like] >= time) & (entry < time), risks, np.nan
    )
