"""Multiple imputation of covariates, by scikit-learn's chained equations.

Each arm is imputed apart and with its outcome among the predictors, or the imputed
values would wash out the interactions with the treatment.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from dina.constants import DENSE_LEVELS
from dina.design.design import Design
from dina.design.table import Table
from dina.errors import DinaError
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import indicators, total_by

FRAMES = 20
_ROUNDS = 5
_DONORS = 5
# The imputer holds one matrix. Standardised numbers stay below this, and a label is
# stored as this plus its code.
_FIRST_CODE = 1e6


def imputed_frames(
    design: Design, table: Table, names: Sequence[str], seed: int
) -> Iterator[pd.DataFrame]:
    """Yield frames in which the gaps of the named columns are filled in the design's rows."""
    sample, rows = design.sample, design.rows
    if design.nobs < len(rows):
        raise DinaError(
            'missing="impute" needs one row for each person, but cbind() holds several. '
            "Expand the rows first."
        )
    if design.heads is not None or sample.outcome.person is not None:
        raise DinaError(
            'missing="impute" needs one row for each person, or it would give one person '
            "several values. Impute before you split the follow-up into rows, and pass the "
            "list of frames as data."
        )
    columns = {name: table[name].take(rows) for name in names}
    gapped = [name for name in names if columns[name].hasnans]
    coded = np.array([_coded(name, columns[name]) for name in gapped])
    known = _predictors(
        design, [c for n, c in columns.items() if n not in gapped], coded
    )
    # In an order of their content, so that the order of the rows does not matter.
    order = np.lexsort(np.vstack([np.nan_to_num(coded, nan=-np.inf), known]).round(9))
    for number in range(FRAMES):
        rng, filled = np.random.default_rng([seed, 4, number]), coded.copy()
        for arm, label in enumerate(design.arms.labels):
            mine = order[sample.arm[order] == arm]
            if (unseen := np.isnan(coded[:, mine]).all(axis=1)).any():
                raise DinaError(
                    f"{gapped[unseen.argmax()]!r} is missing in every row of arm "
                    f"{design.arms.name} = {label}, so it cannot be imputed there. Leave it out."
                )
            filled[:, mine] = _impute(np.vstack([coded[:, mine], known[:, mine]]), rng)[
                : len(coded)
            ]
        yield with_values_of(
            table,
            {
                n: _donors(before, after, rows, len(table))
                for n, before, after in zip(gapped, coded, filled, strict=True)
            },
        )


def with_values_of(table: Table, sources: dict[str, Ints]) -> pd.DataFrame:
    """Copy the frame, with each row of some columns taken from the row that is named."""
    frame = table.frame.copy(deep=False)
    for name, source in sources.items():
        position = table.names.index(name)
        frame.isetitem(position, frame.iloc[source, position].array)
    return frame


def _donors(coded: Floats, filled: Floats, rows: Ints, size: int) -> Ints:
    """Give each row of the frame one that was seen to have its value."""
    seen, gaps = np.flatnonzero(~np.isnan(coded)), np.isnan(coded)
    seen = seen[np.argsort(coded[seen])]
    source = np.arange(size)
    source[rows[gaps]] = rows[seen[np.searchsorted(coded[seen], filled[gaps])]]
    return source


def _coded(name: str, column: pd.Series) -> Floats:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        values = pd.to_numeric(column).where(column.notna()).astype(float)
        return ((values - values.mean()) / (values.std() or 1)).to_numpy()
    codes = column.cat.remove_unused_categories().cat.codes.to_numpy()
    if codes.max() >= DENSE_LEVELS:
        raise DinaError(
            f"{name!r} has gaps and {codes.max() + 1:,} levels, too many to impute. Drop the "
            "rows that lack it first."
        )
    return np.where(codes < 0, np.nan, _FIRST_CODE + codes)


def _predictors(design: Design, complete: list[pd.Series], gapped: Floats) -> Floats:
    """Gather the outcome, the complete covariates, and what groups of rows share."""
    outcome = design.sample.outcome
    response = design.family.imputation_predictors(outcome)
    lines = [
        *response,
        outcome.weights,
        *([] if outcome.offset is None else [outcome.offset]),
    ]
    groups = [codes for codes in (outcome.strata, outcome.cluster) if codes is not None]
    for column in complete:
        if isinstance(column.dtype, pd.CategoricalDtype):
            groups.append(column.cat.remove_unused_categories().cat.codes.to_numpy())
        else:
            lines.append(_coded("", column))
    shared = np.vstack(
        [
            response - response.mean(axis=1, keepdims=True),
            gapped[np.nanmax(gapped, axis=1) < _FIRST_CODE],
        ]
    )
    for codes in groups:
        if codes.max() < DENSE_LEVELS:
            lines.extend(indicators(codes, int(codes.max()) + 1)[1:] * 1.0)
            continue
        # Too many to have a column each: the other rows' shrunken means stand in.
        parts = np.nan_to_num(shared), 1.0 * ~np.isnan(shared)
        sums, counts = (total_by(part, codes) - part for part in parts)
        lines.extend(sums / (counts + 1))
    return np.array([_coded("", pd.Series(line)) for line in lines])


def _impute(matrix: Floats, rng: np.random.Generator) -> Floats:
    imputer = IterativeImputer(
        _Matching(lambda: rng),
        max_iter=_ROUNDS if np.isnan(matrix).any(axis=1).sum() > 1 else 1,
        tol=0,
        initial_strategy="median",
        skip_complete=True,
    )
    # Draws never settle, and are not meant to.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return imputer.fit_transform(matrix.T).T


class _Matching(BaseEstimator):
    """Predictive mean matching: a gap takes the value of a row with a similar prediction.

    The gaps are predicted by a fit under random weights, which carries the uncertainty
    of the coefficients into the imputations.
    """

    def __init__(self, rng: Callable[[], np.random.Generator]) -> None:
        self.rng = rng

    def fit(self, x: Floats, y: Floats) -> Self:
        self.levels_ = [_levels(column) for column in x.T]
        z, targets = self._expand(x), _spread(y, _levels(y))
        fits = []
        for weights in (np.ones(len(y)), self.rng().standard_exponential(len(y))):
            products = z * weights @ z.T + 0.1 * np.eye(len(z))
            fits.append(np.linalg.solve(products, z * weights @ targets.T).T)
        self.drawn_, self.values_, self.predicted_ = fits[1], y, fits[0] @ z
        return self

    def predict(self, x: Floats) -> Floats:
        rng, wanted = self.rng(), self.drawn_ @ self._expand(x)
        # A little noise shares the gaps among all the rows that have one prediction.
        noise = 0.02 * self.predicted_.std() + 1e-9
        seen, wanted = (
            one + rng.normal(0, noise, one.shape) for one in (self.predicted_, wanted)
        )
        donors = min(_DONORS, len(self.values_))
        nearest = KDTree(seen.T).query(wanted.T, list(range(1, donors + 1)))[1]
        return self.values_[
            nearest[np.arange(len(x)), rng.integers(donors, size=len(x))]
        ]

    def _expand(self, x: Floats) -> Floats:
        return np.vstack([np.ones(len(x)), *map(_spread, x.T, self.levels_)])


def _levels(column: Floats) -> int:
    return int(column.max() - _FIRST_CODE) + 1 if column.min() >= _FIRST_CODE else 0


def _spread(column: Floats, levels: int) -> Floats:
    """Give a number as it is, and a label as indicators."""
    return (
        1.0 * indicators((column - _FIRST_CODE).astype(int), levels)
        if levels
        else column[None]
    )
