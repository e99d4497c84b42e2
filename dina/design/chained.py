"""Chained equations with predictive mean matching, for rows or for whole groups of rows.

Each arm is imputed apart and with its outcome among the predictors, or the imputed values
would wash out the interactions with the treatment. scikit-learn's `IterativeImputer` cannot
serve: it knows neither factors nor clusters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.constants import (
    DENSE_LEVELS,
    DONORS,
    IMPUTATION_RIDGE,
    IMPUTATION_ROUNDS,
    IMPUTED_FRAMES,
    MATCHING_NOISE,
)
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import gram
from dina.numerics.groups import indicators, is_constant_within, mean_by, total_by


@dataclass(frozen=True, eq=False)
class Incomplete:
    """A column with gaps.

    Attributes
    ----------
    features
        ``(features, rows)``: the numbers that stand for its value, in the rows that are `seen`.
    groups
        The groups of rows that share one value; by default each row has its own.
    """

    name: str
    seen: Bools
    features: Floats
    groups: Ints | None = None


@dataclass(frozen=True, eq=False)
class Imputer:
    """The imputation model.

    Attributes
    ----------
    response, predictors
        ``(columns, rows)``: the outcome, and the other complete numbers.
    factors
        The codes of the complete factors, clusters and strata.
    known
        The columns of the data that all these stand for.
    """

    incomplete: tuple[Incomplete, ...]
    arm: Ints
    response: Floats
    predictors: Floats
    factors: tuple[Ints, ...]
    known: frozenset[str]
    seed: int

    def donors(self) -> Iterator[dict[str, Ints]]:
        """Yield for each frame, by column, each row's donor: the row whose value it takes."""
        by_groups = {id(column.groups): column.groups for column in self.incomplete}
        units = {key: _Units.of(self, groups) for key, groups in by_groups.items()}
        equations = [(column, units[id(column.groups)]) for column in self.incomplete]
        rng = np.random.default_rng([self.seed, 4])
        for _ in range(IMPUTED_FRAMES):
            donors: dict[str, Ints] = {}
            # The first round predicts from the columns that it has filled so far.
            for _ in range(IMPUTATION_ROUNDS if len(equations) > 1 else 1):
                for column, equation in equations:
                    others = [
                        other.features[:, donors[other.name]]
                        for other in self.incomplete
                        if other is not column and other.name in donors
                    ]
                    donors[column.name] = equation.donors(column, others, rng)
            yield donors


def imputed_together(arm: Ints, groups: Ints | None) -> Ints:
    """Give each row's imputation stratum: its arm, unless groups span the arms."""
    return arm if groups is None or is_constant_within(arm, groups) else 0 * arm


def standardised(columns: Floats) -> Floats:
    """Centre and scale each column; one that is constant becomes zero."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    sd = centred.std(axis=1, keepdims=True)
    varies = sd > 1e-12 * np.abs(columns).max(axis=1, keepdims=True)
    return centred / np.where(varies, sd, np.inf)


@dataclass(frozen=True, eq=False)
class _Units:
    """What is imputed as one, a row or a group, with its means of the complete predictors.

    Attributes
    ----------
    of_row
        Each row's unit.
    parts
        The units of each arm, in an order of their content and not of the rows.
    """

    of_row: Ints
    predictors: Floats
    parts: list[Ints]

    @classmethod
    def of(cls, imputer: Imputer, groups: Ints | None) -> Self:
        """Gather the predictors."""
        unit = np.arange(len(imputer.arm)) if groups is None else groups
        first = np.unique(unit, return_index=True)[1]
        part = imputed_together(imputer.arm, groups)
        arms = 1.0 * indicators(imputer.arm, int(imputer.arm.max()) + 1)[1:]
        response = standardised(imputer.response)
        columns = [response, imputer.predictors]
        if not part.any():
            # A group's own treatment effect tells of what modifies it.
            contrasts = arms - _means(arms, unit)[:, unit]
            columns += [arms, *(contrast * response for contrast in contrasts)]
        blocks = [_means(np.vstack(columns), unit), np.log(np.bincount(unit))[None]]
        for codes in imputer.factors:
            if is_constant_within(unit, codes):
                continue
            if codes.max() < DENSE_LEVELS:
                dummies = indicators(codes, int(codes.max()) + 1)[1:]
                blocks.append(_means(1.0 * dummies, unit))
            elif is_constant_within(codes, unit):
                # Too many levels for a column each: the means of a level's other units stand in.
                shared = [(np.vstack([response, arms]), np.ones(len(unit), dtype=bool))]
                shared += [
                    (column.features, column.seen)
                    for column in imputer.incomplete
                    if column.groups is None
                    or not is_constant_within(column.groups, codes)
                ]
                blocks += [
                    _means_of_others(*features_and_seen, unit, codes[first])
                    for features_and_seen in shared
                ]
        predictors = standardised(np.vstack(blocks))
        values = [
            _means(np.vstack([column.features, column.seen]) * column.seen, unit)
            for column in imputer.incomplete
        ]
        order = np.lexsort(np.vstack([*values, predictors]).round(9))
        parts = [order[part[first][order] == k] for k in range(part.max() + 1)]
        return cls(unit, predictors, parts)

    def donors(
        self, column: Incomplete, others: Sequence[Floats], rng: np.random.Generator
    ) -> Ints:
        """Give each row a donor in which the column was observed: from its own unit, if any."""
        source = np.full(self.predictors.shape[1], -1)
        source[self.of_row[column.seen]] = np.flatnonzero(column.seen)
        x = np.vstack(
            [
                np.ones(len(source)),
                self.predictors,
                *(_means(other, self.of_row) for other in others),
            ]
        )
        for part in self.parts:
            seen, gaps = part[source[part] >= 0], part[source[part] < 0]
            if len(gaps):
                y = column.features[:, source[seen]]
                source[gaps] = source[seen[_match(x[:, seen], y, x[:, gaps], rng)]]
        return source[self.of_row]


def _means(values: Floats, unit: Ints) -> Floats:
    return mean_by(values, np.ones(len(unit)), unit)


def _means_of_others(values: Floats, seen: Bools, unit: Ints, level: Ints) -> Floats:
    """Give each unit the leave-one-out mean of the observed values in its level, shrunk."""
    centred = values - values[:, seen].mean(axis=1, keepdims=True)
    unit_means = mean_by(np.vstack([centred, np.ones(len(seen))]), 1.0 * seen, unit)
    others = total_by(unit_means, level) - unit_means
    return others[:-1] / (others[-1] + 1)


def _match(x: Floats, y: Floats, wanted: Floats, rng: np.random.Generator) -> Ints:
    """Do predictive mean matching: give each missing value a donor with a near prediction.

    The missing values are predicted by a fit under random weights (the Bayesian bootstrap),
    which carries the uncertainty of the coefficients into the imputations.
    """
    from scipy.spatial import KDTree

    size, gaps = x.shape[1], wanted.shape[1]
    ridge = IMPUTATION_RIDGE * np.eye(len(x))

    def coefficients(weights: Floats) -> Floats:
        return np.linalg.solve(gram(x, weights) + ridge, x * weights @ y.T).T

    fitted = coefficients(np.ones(size)) @ x
    drawn = coefficients(np.asarray(rng.standard_exponential(size))) @ wanted
    noise = MATCHING_NOISE * fitted.std() + 1e-9
    fitted, drawn = (
        prediction + rng.normal(0, noise, prediction.shape)
        for prediction in (fitted, drawn)
    )
    donors = min(DONORS, size)
    nearest = KDTree(fitted.T).query(drawn.T, list(range(1, donors + 1)))[1]
    return np.asarray(nearest)[np.arange(gaps), rng.integers(donors, size=gaps)]
