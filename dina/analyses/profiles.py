"""What the figures draw: a grid along a modifier, and histograms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.frame import FrameFit
from dina.analyses.groups import Groups
from dina.analyses.hypotheses import Test, heterogeneity
from dina.analyses.model import Model
from dina.design.design import Design
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, unknown

_GRID, _RUG = 100, 300
_FEW_VALUES = 2
_TIMES = "mM"


def grid(
    design: Design,
    x: str | None,
    at: Mapping[str, object] | None,
    *,
    log: bool | None = False,
) -> pd.DataFrame:
    """Run the first column over `x`, with the others at their median or commonest."""
    names = list(design.modifiers.types)
    if not names:
        raise DinaError(
            "The effect is constant, so there is no modifier to draw it along."
        )
    columns = Selection.of(
        Table(design.frame), names, design.rows, fitting=False
    ).columns
    many = [
        n
        for n in names
        if columns[n].dtype.kind == "f" and columns[n].nunique() > _FEW_VALUES
    ]
    x = (many or names)[0] if x is None else x
    for name in [x, *(at or {})]:
        if name not in names:
            raise unknown("modifier", name, names)
    as_labels = {
        name
        for term in design.modifiers.terms.products
        for product in term
        for coded in product
        if coded.levels is not None
        and columns[coded.factor.columns[0]].nunique() <= len(coded.levels)
        for name in coded.factor.columns
    }
    timed = columns[x].dtype.kind in _TIMES and columns[x].nunique() > _FEW_VALUES
    if x in many and x not in as_labels:
        low, high = columns[x].quantile([0.01, 0.99])
        log = _is_logged(design, x) and low > 0 if log is None else log
        along: Any = (np.geomspace if log and low > 0 else np.linspace)(
            low, high, _GRID
        )
    elif timed and x not in as_labels:
        along = _evenly_spaced(columns[x])
    else:
        seen = columns[x].drop_duplicates().sort_values()
        if seen.dtype == "category":
            seen = pd.Series(Groups.of(x, Table(design.frame), design.rows).index)
        along = pd.Categorical(seen)
    typical = {
        name: column.quantile(0.5, interpolation="lower")
        if name in many
        else column.mode()[0]
        for name, column in columns.items()
    }
    others = {
        name: value for name, value in {**typical, **(at or {})}.items() if name != x
    }
    if log and not (x in many and x not in as_labels and along[0] > 0):
        raise DinaError(
            f"A log axis needs positive numbers, and {x!r} has others. Leave out log=."
        )
    points = pd.DataFrame({x: along, **others})
    points.attrs["log"] = bool(log)
    return points


def _is_logged(design: Design, name: str) -> bool:
    """Tell whether some modifier takes the logarithm of a column."""
    return any(
        node.op.removeprefix("np.") in ("log", "log2", "log10")
        and (node.args[0].op, node.args[0].value) == ("column", name)
        for factor in design.modifiers.terms.factors
        for node in factor.tree.walk()
    )


def continuous(design: Design) -> list[str]:
    """Name the modifiers along which the effect is a curve, and not a few steps."""
    terms, book = design.modifiers.terms, design.codebook
    smooth = {
        name
        for term in terms.products
        for product in term
        for coded in product
        if coded.levels is None
        and book.heading(coded.factor.label) == book.variable(coded.factor.label)
        for name in coded.factor.columns
    }
    return [
        name
        for name, kind in design.modifiers.types.items()
        if name in smooth
        and kind.kind != "labels"
        and observed(design, name).nunique() > _FEW_VALUES
    ]


def observed(design: Design, name: str) -> pd.Series:
    """Give a column's value in each row of the sample."""
    return Selection.of(
        Table(design.frame), [name], design.rows, fitting=False
    ).columns[name]


def rug(design: Design, name: str) -> pd.Series | None:
    """Pick values that show where a column's rows lie, within the range of its grid."""
    if (column := observed(design, name)).dtype.kind not in "f" + _TIMES:
        return None
    return column.quantile(
        np.linspace(0.01, 0.99, _RUG), interpolation="nearest"
    ).drop_duplicates()


def interaction(model: Model, name: str) -> Test | None:
    """Test that the effect does not vary with one column, given the other modifiers."""
    terms = model.spec.modifiers.terms
    involved = [
        i
        for i, term in enumerate(terms.products)
        if any(name in coded.factor.columns for product in term for coded in product)
    ]
    if model.withheld:
        return None
    if len(involved) == len(terms.products) and model.heterogeneity:
        test = heterogeneity(model)
    else:
        picked = np.isin(np.tile(terms.term_of, len(model.spec.arms) - 1), involved)
        contrasts = np.eye(len(picked))[:, picked]
        if not (terms.intercept and model.estimate.estimable(contrasts).all()):
            return None
        test = Test.wald(model.estimate, contrasts)
    return None if np.isnan(test.pvalue) else test


def _evenly_spaced(times: pd.Series) -> Any:
    """Pick observed dates or durations at about even steps.

    One in between could fall on an hour or a weekday that the fit never saw.
    """
    low, high = times.quantile([0.01, 0.99], interpolation="nearest")
    seen = pd.Index(times.drop_duplicates().sort_values())
    steps = pd.Index([low + (high - low) * share for share in np.linspace(0, 1, _GRID)])
    return seen[np.unique(seen.get_indexer(steps, method="nearest"))].array


def as_rows(grid: pd.DataFrame) -> pd.DataFrame:
    """Give a grid as new data: dates that are drawn as levels are dates again."""
    x = grid.iloc[:, 0]
    if x.dtype == "category" and x.cat.categories.dtype.kind in _TIMES:
        return grid.astype({x.name: x.cat.categories.dtype})
    return grid


def effect_histograms(
    model: Model, design: Design, pairs: list[tuple[int, int]]
) -> pd.DataFrame:
    """Give the percentage of rows by bin of estimated effect, with a column for each pair."""
    sample = design.sample
    tau = np.array(
        [
            model.estimate.values(model.difference(*pair).T @ sample.modifiers)
            for pair in pairs
        ]
    )
    if not len(known := tau[np.isfinite(tau)]):
        raise DinaError(
            "No row's effect is estimable, so there is nothing to draw. Use fewer modifiers, "
            "or merge rare levels."
        )
    margin = 0.02 * (np.ptp(known) or 1)
    edges = np.linspace(known.min() - margin, known.max() + margin, 41)
    counts = [
        np.histogram(effects, edges, weights=sample.weights)[0] for effects in tau
    ]
    bins = pd.IntervalIndex.from_breaks(
        np.exp(edges) if model.spec.estimand.ratio else edges
    )
    return pd.DataFrame(100 * np.transpose(counts) / sample.outcome.size, bins)


def propensity_histograms(fitted: FrameFit, shown: int) -> pd.DataFrame:
    """Give the percentage of each arm by bin of the propensity of the arm `shown`."""
    sample, edges = fitted.design.sample, np.linspace(0, 1, 52)
    propensity = fitted.splits[0].fitted.propensity[0, shown]
    counts = np.histogram2d(
        propensity,
        sample.arm,
        [edges, np.arange(sample.arms + 1)],
        weights=sample.weights,
    )[0]
    return pd.DataFrame(
        100 * counts / counts.sum(axis=0), pd.IntervalIndex.from_breaks(edges)
    )
