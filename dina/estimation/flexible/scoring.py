"""Local scoring: Newton's method, with a regressor fitted to each working response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from dina.errors import DinaError, Notes
from dina.estimation.flexible.constants import (
    LARGEST_DEPARTURE,
    REGRESSOR_FOLDS,
    REGRESSOR_ROWS,
    SCORING_ROUNDS,
)
from dina.estimation.flexible.folds import Flexible, Fold, constant_effect
from dina.learners.external import External, guarded
from dina.numerics.arrays import Floats, Ints
from dina.numerics.parallel import Runner
from dina.numerics.problem import Problem


@dataclass(frozen=True, eq=False)
class _Scored:
    """For each arm a constant effect, and a regressor's departure from it.

    Attributes
    ----------
    unit
        The scale of the regressors' targets, which a neural network needs near one.
    """

    constant: Floats
    regressors: tuple[Any, ...]
    unit: Floats
    bound: float

    def __call__(self, x: Floats) -> Floats:
        """Give ``(arms - 1, rows)`` effects for standardised modifiers."""
        departures = [
            np.zeros(x.shape[1])
            if regressor is None
            else np.ravel(regressor.predict(features(x)))
            for regressor in self.regressors
        ]
        if not np.isfinite(departures).all():
            raise DinaError(
                "The regressor for the effect predicted missing or infinite values. Check the "
                "settings of effect=, or choose another regressor."
            )
        return self.constant + np.clip(self.unit * departures, -self.bound, self.bound)


def features(x: Floats) -> Floats:
    """Lay out the modifiers, without their intercept, for scikit-learn."""
    return np.ascontiguousarray(x[1:].T)


def regressors_for(effect: object, seed: int) -> list[External]:
    """Give the user's regressor, or a preset's settings to choose among."""
    settings = [effect]
    if effect == "local":
        from dina.estimation.flexible.local import LocalLinear

        settings = [LocalLinear(span) for span in (1.0, 0.5, 0.25, 0.1, 0.04)]
    elif effect == "boosting":
        from sklearn.ensemble import HistGradientBoostingRegressor

        settings = [
            HistGradientBoostingRegressor(
                max_iter=trees,
                max_depth=depth,
                max_bins=63,
                min_samples_leaf=40,
                early_stopping=False,
            )
            for trees, depth in ((8, 1), (30, 1), (90, 1), (20, 3), (60, 3))
        ]
    regressors = [External.of(setting, "effect", seed) for setting in settings]
    if regressors[0].classifies or not hasattr(regressors[0].template, "predict"):
        raise DinaError(
            f"effect must be a regressor, but {regressors[0].name} is not one."
        )
    regressors[0].require_weights("fitting working responses needs")
    return regressors


def by_scoring(
    whole: Problem,
    folds: Sequence[Fold],
    cluster: Ints | None,
    regressors: Sequence[External],
    runner: Runner,
    notes: Notes,
) -> Flexible:
    """Fit the regressor by local scoring, choosing the number of rounds by held-out loss."""
    by_fold = runner.map(_rounds, regressors, folds, "effect", threads=False)
    rounds = int(np.sum([losses for _, losses in by_fold], axis=0).argmin())
    with guarded(regressors[0].name, "fitting the effect") as said:
        surface = next(islice(surfaces(whole, regressors), rounds, None))
        fitted = [surface, *(by_round[rounds] for by_round, _ in by_fold)]
        fit = Flexible.of(whole, cluster, folds, fitted, {})
    for text in said:
        notes.warn(text)
    return fit


def _rounds(
    regressors: Sequence[External], fold: Fold
) -> tuple[list[_Scored], list[float]]:
    with guarded(regressors[0].name, "fitting the effect"):
        fitted = list(surfaces(fold.train, regressors))
        return fitted, [fold.loss(surface(fold.test.x)) for surface in fitted]


def surfaces(problem: Problem, regressors: Sequence[External]) -> Iterator[_Scored]:
    """Yield the surface after each Newton round, which takes the arms in turn."""
    likelihood, x = problem.likelihood, features(problem.x)
    arms, exact = likelihood.predictors, likelihood.quadratic
    fits: list[Any] = [None] * arms
    bound, unit = np.inf if exact else LARGEST_DEPARTURE, np.ones((arms, 1))
    surface, chosen = _Scored(constant_effect(problem), tuple(fits), unit, bound), {}
    for _ in range(1 if exact and arms == 1 else SCORING_ROUNDS):
        for arm in range(arms):
            tau = surface(problem.x)[None]
            slope = likelihood.residual(tau, problem.weights)[0, arm]
            weights = likelihood.curvature(tau, problem.weights)[0, arm]
            weights = np.maximum(weights, 1e-8 * weights.mean())
            target = tau[0, arm] - surface.constant[arm] + slope / weights
            unit = unit.copy()
            unit[arm] = np.sqrt(np.average(np.square(target), weights=weights)) or 1.0
            if arm not in chosen:
                chosen[arm] = _best(regressors, x, target / unit[arm], weights)
            fits[arm] = chosen[arm].fit(x, target / unit[arm], weights)
            surface = replace(surface, regressors=tuple(fits), unit=unit)
        yield surface


def _best(
    regressors: Sequence[External], x: Floats, y: Floats, weights: Floats
) -> External:
    """Choose by cross-validation within the training rows."""
    if len(regressors) == 1:
        return regressors[0]
    rows = np.random.default_rng(0).permutation(len(y))[:REGRESSOR_ROWS]
    errors = np.zeros(len(regressors))
    for test in np.array_split(rows, REGRESSOR_FOLDS):
        train = np.setdiff1d(rows, test)
        for i, regressor in enumerate(regressors):
            predicted = regressor.fit(x[train], y[train], weights[train]).predict(
                x[test]
            )
            errors[i] += np.square(y[test] - predicted) @ weights[test]
    return regressors[int(errors.argmin())]
