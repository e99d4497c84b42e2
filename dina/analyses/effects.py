"""Coefficients, and the effects that they imply for rows and for groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.groups import Groups, aligned, warn_if_joined
from dina.analyses.model import EffectSpec, Model
from dina.analyses.named import named
from dina.design.alike import matched_rows, mean_by_row
from dina.design.design import Design
from dina.design.inputs import By, Contrast, Data
from dina.design.table import Table
from dina.design.terms import Modifiers
from dina.errors import DinaError, Notes, listing, warn
from dina.inference.intervals import (
    check_alpha,
    contrast_table,
    critical_value,
    gaps,
    largest_z,
)
from dina.numerics.arrays import Floats, take


@dataclass(frozen=True, eq=False)
class Points:
    """Standardised modifiers at which an effect is wanted, and their labels."""

    x: Floats
    index: pd.Index

    @classmethod
    def of_sample(cls, designs: Sequence[Design], by: By | None = None) -> Self:
        """Take the rows of the fit, or their weighted means by group, over the frames."""
        first = designs[0]
        if by is None and first.dropout and len(designs) == 1:
            rows = first.dropout.everyone.rows
            if not first.modifiers.entangled:
                x = first.modifiers.build(Table(first.frame, Notes(quiet=True)), rows)
                return cls(first.scaling.apply(x), first.frame.index[rows])
        if by is None:
            each = [take(design.sample.modifiers, design.sources) for design in designs]
            if len(each) == 1:
                return cls(each[0], first.index)
            index, places = matched_rows(designs)
            return cls(mean_by_row(each, places, len(index)), index)
        groups = aligned(
            [Groups.of(by, Table(design.frame), design.rows) for design in designs]
        )
        samples = [design.by_person.sample for design in designs]
        means = [
            grouping.mean(sample.modifiers, sample.weights)
            for grouping, sample in zip(groups, samples, strict=True)
        ]
        _warn_unless_modifier(groups[0], first.modifiers, first.frame)
        warn_if_joined(first, groups[0].columns)
        return cls(np.nanmean(means, axis=0), groups[0].index)

    @classmethod
    def of_data(cls, spec: EffectSpec, data: Data, by: By | None = None) -> Self:
        """Take new rows, or the means of the complete ones by group."""
        table = Table(data.to_frame().T if isinstance(data, pd.Series) else data)
        x = spec.columns(table)
        if by is None:
            return cls(x, table.frame.index)
        groups = Groups.of(by, table, np.arange(len(table)))
        _warn_unless_modifier(groups, spec.modifiers, table.frame)
        complete = np.isfinite(x).all(axis=0).astype(float)
        return cls(groups.mean(np.nan_to_num(x), complete), groups.index)


def _warn_unless_modifier(
    groups: Groups, modifiers: Modifiers, frame: pd.DataFrame
) -> None:
    idle = [n for n in groups.columns if n in frame and n not in modifiers.types]
    if idle and (
        len(idle) == len(groups.columns) or set(idle) & set(groups.index.names)
    ):
        warn(
            f"{listing(idle)} is not a modifier, so the effect cannot differ between its "
            "groups, except through modifiers that are correlated with it. To compare the "
            "groups, add it to the modifiers."
        )


def coefficients(
    model: Model, alpha: float = 0.05, *, ratio: bool = False
) -> pd.DataFrame:
    """Tabulate the coefficients in the modifiers' own units, indexed by name."""
    contrasts = model.to_units.T
    beta, _, df = model.estimate.of(contrasts)
    table = contrast_table(model.estimate, contrasts, alpha, ratio=ratio)
    with np.errstate(all="ignore"):
        z = beta / table["se"].to_numpy()
    figures = np.column_stack([table.to_numpy(), z, df])
    return pd.DataFrame(figures, model.names, [*table.columns, "z", "df"])


def tidy(model: Model, alpha: float, *, exponentiate: bool) -> pd.DataFrame:
    """Tabulate the coefficients with their term and their arm as columns."""
    spec = model.spec
    ratio = spec.is_ratio("ratio" if exponentiate else "link")
    table = coefficients(model, alpha, ratio=ratio).reset_index(drop=True)
    terms = spec.modifiers.terms.names
    table["term"] = terms * (len(spec.arms) - 1)
    table["arm"] = [arm for arm in spec.arms[1:] for _ in terms]
    table = table[["term", "estimate", "se", "z", "p", "lower", "upper", "arm"]]
    return named(table, spec.effect_name(ratio=ratio))


def conf_int(model: Model, alpha: float, method: str) -> pd.DataFrame:
    """Give percentile intervals (B3), or else symmetric ones."""
    whole = coefficients(model, alpha)
    table = whole[["lower", "upper"]]
    if method != "percentile" or model.withheld:
        return table
    if model.estimate.replicates is None:
        raise DinaError(
            'Percentile intervals need replicates. Fit with inference="bootstrap" or '
            '"multiplier".'
        )
    draws = model.estimate.replicates @ model.to_units.T
    ends = np.quantile(draws, [check_alpha(alpha) / 2, 1 - alpha / 2], axis=0)
    # Replicates know nothing of the noise in their own spread, which t allows for.
    beta, df = whole["estimate"].to_numpy(), whole["df"].to_numpy()
    wider = critical_value(alpha, df) / critical_value(alpha, df * np.inf)
    ends = np.where(whole["se"].isna(), table.T, beta + (ends - beta) * wider)
    return pd.DataFrame(ends.T, table.index, table.columns)


def predict(
    model: Model, points: Points, scale: str, contrast: Contrast | None
) -> pd.Series | pd.DataFrame:
    """Give the effects at some points; NaN where one is not estimable."""
    estimate = model.estimate
    values = [
        estimate.beta @ pick.T @ points.x
        if estimate.undetermined is None
        else estimate.values(pick.T @ points.x)
        for pick in (model.difference(*pair) for pair in model.spec.pairs(contrast))
    ]
    return labelled(model.spec, np.array(values), points.index, scale)


def labelled(
    spec: EffectSpec, values: Floats, index: pd.Index, scale: str
) -> pd.Series | pd.DataFrame:
    """Label the ``(comparisons, rows)`` effects on the link scale."""
    if spec.is_ratio(scale):
        with np.errstate(over="ignore"):
            values = np.exp(values)
    if len(values) == 1:
        return pd.Series(values[0], index, name="effect")
    return pd.DataFrame(values.T, index, list(spec.arms[1:]))


def effects(
    model: Model,
    points: Points,
    scale: str = "link",
    alpha: float = 0.05,
    contrast: Contrast | None = None,
    *,
    simultaneous: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Tabulate the effects at some points, arm by arm."""
    spec = model.spec
    covariance = model.estimate.covariance
    ratio, pairs = spec.is_ratio(scale), spec.pairs(contrast)
    picks = [model.difference(*pair) for pair in pairs]
    maxima = None
    if simultaneous:
        model.require_covariance()
        maxima = largest_z(np.hstack([pick.T @ points.x for pick in picks]), covariance)
    tables = [
        contrast_table(
            model.estimate, pick.T @ points.x, alpha, ratio=ratio, maxima=maxima
        ).set_axis(points.index)
        for pick in picks
    ]
    table = by_arm(spec, pairs, tables)
    if not (model.withheld or quiet):
        contrasts = (
            np.hstack([pick.T @ points.x for pick in picks])
            if table["se"].isna().any()
            else None
        )
        for text in (
            () if contrasts is None else gaps(model.estimate, contrasts, table.index)
        ):
            warn(text)
    return named(table, spec.effect_name(ratio=ratio))


def average_effect(
    model: Model,
    scale: str = "link",
    alpha: float = 0.05,
    contrast: Contrast | None = None,
    *,
    quiet: bool = True,
) -> pd.DataFrame:
    """Tabulate the effect at the sample's mean of the modifiers' columns."""
    points = Points(model.average[:, None], pd.Index(["all"]))
    return effects(model, points, scale, alpha, contrast, quiet=quiet)


def overall_effect(
    model: Model,
    scale: str = "link",
    alpha: float = 0.05,
    contrast: Contrast | None = None,
) -> pd.DataFrame:
    """Tabulate the constant effect, as the average of a model that has no other."""
    assert model.overall is not None
    constant = replace(model, estimate=model.overall, average=np.ones(1))
    return average_effect(constant, scale, alpha, contrast)


def by_arm(
    spec: EffectSpec, pairs: list[tuple[int, int]], tables: list[pd.DataFrame]
) -> pd.DataFrame:
    """Stack the tables of the comparisons, naming the arm if there are more than two."""
    if len(spec.arms) == 2:
        return tables[0]
    arms = [spec.arms[arm] for arm, _ in pairs]
    return pd.concat(
        [table.assign(arm=arm) for arm, table in zip(arms, tables, strict=True)]
    )
