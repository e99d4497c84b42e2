"""Each row's mean or risk under each arm, and their difference with its interval (M7, M10)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.effects import by_arm
from dina.analyses.fit import Fit
from dina.analyses.frame import spec_of
from dina.analyses.measured import measures, warn_above_one
from dina.analyses.model import Model
from dina.analyses.named import named
from dina.analyses.predictor import Batch, Effect, Predictor
from dina.constants import SMALL_SET
from dina.design.alike import matched_rows, mean_by_row
from dina.design.inputs import Contrast, Data, Time
from dina.design.newrows import Extended, entry_times, extended
from dina.design.table import Table
from dina.errors import count, warn
from dina.inference.intervals import check_alpha, interval_table
from dina.measures.base import Measure
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows that are wanted: their labels, and each frame's predictor and places among them."""

    index: pd.Index
    predictors: list[Predictor]
    places: list[Ints]

    @classmethod
    def of(
        cls,
        fit: Fit,
        effect: Effect,
        newdata: Data | None,
        origin: str | None,
        *,
        lenient: bool = False,
    ) -> Self:
        """Take new rows, or the fit's. If `lenient`, one with an unseen level is only missing."""
        if newdata is None and fit.design.dropout and len(fit.frames) == 1:
            newdata, lenient = (
                fit.design.frame.iloc[fit.design.dropout.everyone.rows],
                True,
            )
        if newdata is None:
            table, (index, places) = None, matched_rows(fit.designs)
        else:
            table = Table(
                newdata.to_frame().T if isinstance(newdata, pd.Series) else newdata
            )
            index, places = table.frame.index, []
        predictors = []
        for frame in fit.frames:
            design, size = frame.design, len(frame.design.sample)
            if table is None:
                wanted = np.arange(size)[design.sources]
                rows = Extended(design.sample, np.arange(len(wanted)), wanted)
            else:
                rows = extended(design, table, lenient=lenient)
                wanted = size + np.arange(len(rows.rows))
                places.append(rows.rows)
            entry = entry_times(design, table, rows, origin)
            predictors.append(Predictor(frame, effect, rows, wanted, entry))
        return cls(index, predictors, places)

    def gathered(
        self, figures: Callable[[Predictor, Batch], Floats], lines: int
    ) -> Floats:
        """Average over the frames so many lines of figures for each batch."""
        by_frame = [
            np.hstack(
                [np.empty((lines, 0)), *(figures(p, batch) for batch in p.batches())]
            )
            for p in self.predictors
        ]
        return mean_by_row(by_frame, self.places, len(self.index))

    @cached_property
    def modifiers(self) -> Floats:
        """Give the standardised modifiers; NaN in a row that is not predicted."""
        x = [take(p.new.sample.modifiers, p.wanted) for p in self.predictors]
        return mean_by_row(x, self.places, len(self.index))

    def warn_of_limits(self, measure: Measure, means: Floats) -> None:
        """Say which of these ``(any, rows)`` predictions are doubtful or withheld."""
        warn_above_one(measure, means)
        last = self.predictors[-1]
        strata = last.frame.design.sample.outcome.strata
        if (
            strata is not None
            and (few := np.bincount(strata)[strata[last.new.like]] <= SMALL_SET).any()
        ):
            warn(
                f"For {count(few.sum(), 'row')} the predicted baseline comes from a stratum of "
                f"{SMALL_SET} rows or fewer, so it mostly repeats its outcomes and would not carry "
                "over to new people. For absolute figures use marginal_effects()."
            )
        if withheld := int(
            (np.isnan(means).any(axis=0) & ~np.isnan(self.modifiers[0])).sum()
        ):
            warn(
                f"The prediction is withheld in {count(withheld, 'row')}: the time is past the "
                "follow-up of their stratum or before their entry, or their effect is not "
                "estimable."
            )


def linear_effect(model: Model) -> Effect:
    """Give a model's effect as functions of the modifiers."""
    estimate = model.estimate

    def at(x: Floats) -> Floats:
        tau = estimate.beta.reshape(-1, len(x)) @ x
        return np.where(_estimable(model, x), tau, np.nan)

    return Effect(
        at, lambda x, pair: estimate.of(model.difference(*pair).T @ x)[1:], linear=True
    )


def predict_outcome(
    model: Model, fit: Fit, newdata: Data | None, time: Time | None, origin: str | None
) -> pd.DataFrame:
    """Tabulate the rows by arm, and by any category; over imputed frames, their mean."""
    listed, spec = measures(fit.design, time), model.spec
    rows, arms = _Rows.of(fit, linear_effect(model), newdata, origin), len(spec.arms)
    means = rows.gathered(
        lambda predictor, batch: np.vstack([predictor.means(batch, m) for m in listed]),
        arms * len(listed),
    ).reshape(len(listed), arms, -1)
    means = np.where(
        _identified(model, fit.design.sample, rows.modifiers), means, np.nan
    )
    if separated := int(_separated(model, rows.modifiers).sum()):
        warn(
            f"In {count(separated, 'row')} the effect is infinite by separation, so the "
            "predictions are the outcome model's own, and may lie at the end of their range. "
            "They do not differ by Firth's estimate, which predict() gives."
        )
    rows.warn_of_limits(listed[0], means[0])
    if not (categories := spec.estimand.categories):
        return pd.DataFrame(means[0].T, rows.index, list(spec.arms))
    chances = np.maximum(-np.diff(means, axis=0, prepend=1, append=0), 0)
    columns = pd.MultiIndex.from_product(
        [spec.arms, categories], names=["arm", "category"]
    )
    return pd.DataFrame(chances.T.reshape(len(rows.index), -1), rows.index, columns)


def absolute_effects(
    fit: Fit,
    effect: Effect,
    newdata: Data | None,
    *,
    time: Time | None,
    measure: str,
    origin: str | None,
    alpha: float,
    contrast: Contrast | None,
) -> pd.DataFrame:
    """Tabulate each row's difference between two arms, signed as a marginal effect is."""
    spec, listed = spec_of(fit.design), measures(fit.design, time, measure)
    pairs, alpha, frames = spec.pairs(contrast), check_alpha(alpha), len(fit.frames)
    rows = _Rows.of(fit, effect, newdata, origin, lenient=True)

    def figures(predictor: Predictor, batch: Batch) -> Floats:
        lines = []
        for quantity in listed:
            means = predictor.means(batch, quantity)
            for pair in pairs:
                sides = means[list(pair)]
                variance, df = predictor.errors(batch, quantity, means, pair)
                lines += [*sides, np.square(sides[0] - sides[1]), variance, 1 / df]
        return np.array(lines)

    gathered = rows.gathered(figures, 5 * len(listed) * len(pairs))
    gathered = gathered.reshape(len(listed), len(pairs), 5, -1)

    def table(quantity: Measure, lines: Floats) -> pd.DataFrame:
        treated, reference, squares, variance, inverse_df = lines
        if frames > 1:
            between = np.maximum(squares - np.square(treated - reference), 0)
            variance = variance + between * (frames + 1) / (frames - 1)
        if quantity.falls:
            treated, reference = (quantity.bound - side for side in lines[:2])
        with np.errstate(divide="ignore"):
            part = interval_table(
                treated - reference,
                np.sqrt(variance),
                1 / inverse_df,
                alpha,
                ratio=False,
            )
        if quantity.bound:
            part[["lower", "upper"]] = part[["lower", "upper"]].clip(
                -quantity.bound, quantity.bound
            )
        return part.assign(
            treated=treated, reference=reference, **quantity.labels
        ).set_axis(rows.index)

    rows.warn_of_limits(listed[0], gathered[0, :, :2].reshape(2 * len(pairs), -1))
    if bare := int(
        (np.isnan(gathered[0, :, 3]) & ~np.isnan(gathered[0, :, 0])).any(axis=0).sum()
    ):
        warn(
            f"In {count(bare, 'row')} the effect has no standard error, as under separation or "
            "a penalty, so the absolute effect has no interval."
        )
    tables = [
        pd.concat(map(table, listed, by_measure))
        for by_measure in gathered.swapaxes(0, 1)
    ]
    return named(by_arm(spec, pairs, tables), listed[0].contrast("difference"))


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
