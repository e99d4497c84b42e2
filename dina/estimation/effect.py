"""Step two: the coefficients of the effect, given the nuisances of one split."""

from dataclasses import dataclass, field, replace

import numpy as np

from dina.constants import (
    MOST_ROUNDS,
    REFINEMENT_TOLERANCE,
    REPLICATE_ROUNDS,
    RUNAWAY_RATE,
    TRACE_RIDGE,
)
from dina.estimation.folds import fold_rows
from dina.estimation.methods import Centring, Subsample, TwoStep
from dina.estimation.nuisances import Nuisances, Split
from dina.estimation.overfitting import BiasCorrection
from dina.estimation.shrinkage import Shrinkage
from dina.families import Family
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.newton import Optimum, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Sample

_MEMORY = 6


class DivergenceError(ArithmeticError):
    """Step two has no maximum; the argument is the coefficient that diverges."""


@dataclass(frozen=True, eq=False)
class Effect:
    """A solved step two.

    Attributes
    ----------
    eta
        The natural parameters; after refinement they differ by the fitted effect.
    optima
        The last round's solution on each part of the rows.
    rounds
        The optima of the first few rounds, if the bootstrap will retrace them.
    correction
        That for the bias of an outcome model fitted to the same rows, if it has one.
    """

    eta: Floats
    optima: list[Optimum]
    rounds: list[list[Optimum]] = field(default_factory=list)
    stable: bool = True
    correction: BiasCorrection | None = None

    @property
    def beta(self) -> Floats:
        """Average the parts' coefficients."""
        return self.corrected(_average(self.optima)[0])

    def corrected(self, beta: Floats) -> Floats:
        """Apply the bias correction (D7) along the last axis."""
        return beta if self.correction is None else beta @ self.correction.of_estimate.T


@dataclass(frozen=True, eq=False)
class StepTwo:
    """Step two of one method on one split.

    Attributes
    ----------
    undetermined
        Orthonormal directions of the coefficients in which the effect is not estimable.
    """

    sample: Sample
    family: Family
    method: TwoStep
    parts: list[Subsample]
    refine: bool
    undetermined: Floats
    shrinkage: Shrinkage | None = None

    def problem(self, centring: Centring, part: Subsample, weights: Floats) -> Problem:
        """Pose the problem of one part of the rows."""
        weights = take(weights, part.rows)
        likelihood = self.method.likelihood(centring, part, self.family, weights)
        penalty = self.shrinkage.penalty(weights.sum()) if self.shrinkage else Penalty()
        return Problem(likelihood, part.modifiers, weights, penalty=penalty)

    def solve(
        self, nuisances: Nuisances, start: Floats | None = None, *, keep: bool = False
    ) -> Effect:
        """Maximise (D2), and refine until the coefficients converge (D3).

        If the refinement diverges, as it can near separation, the first solution is kept.
        """
        first = self.method.centring(nuisances, nuisances.eta)
        origin = (
            np.zeros((1, self.undetermined.shape[1])) if start is None else start[None]
        )
        optima = self._round(first, [origin] * len(self.parts), origin)
        betas = unrefined = [optimum.solution.beta for optimum in optima]
        rounds, history = [optima] * keep, list[tuple[Floats, Floats]]()
        while self.refine and nuisances.variance is not None:
            del optima
            try:
                optima = self._round(
                    self._refined(first, nuisances, betas), betas, origin
                )
            except DivergenceError:
                return self._unrefined(first, unrefined, origin, keep=keep)
            rounds += [optima] * (keep and len(rounds) < REPLICATE_ROUNDS)
            solved = np.array([optimum.solution.beta for optimum in optima])
            history.append((solved, self._determined(solved - betas)))
            if np.abs(history[-1][1]).max() < REFINEMENT_TOLERANCE:
                break
            if len(history) == MOST_ROUNDS or _diverges(history):
                return self._unrefined(first, unrefined, origin, keep=keep)
            # The bootstrap retraces the first rounds, so those stay plain.
            betas = list(
                solved if len(history) < REPLICATE_ROUNDS else _accelerated(history)
            )
        tau = self._tau([optimum.solution.beta for optimum in optima])
        return Effect(
            first.with_effect(tau) if self.refine else first.eta, optima, rounds
        )

    def corrected(self, effect: Effect, split: Split) -> Effect:
        """Remove the bias of an outcome model that was fitted to the rows that it predicts."""
        refined = effect.eta if self.refine and effect.stable else None
        correction = BiasCorrection.of(split, self.family, effect.optima[0], refined)
        if correction is None:
            return effect
        effect = replace(effect, correction=correction)
        first = self.method.centring(split.fitted, split.fitted.eta)
        return replace(effect, eta=first.with_effect(self._tau([effect.beta[None]])))

    def _unrefined(
        self, first: Centring, betas: list[Floats], origin: Floats, *, keep: bool
    ) -> Effect:
        optima = self._round(first, betas, origin)
        return Effect(first.eta, optima, [optima] * keep, stable=False)

    def _round(
        self, centring: Centring, starts: list[Floats], origin: Floats
    ) -> list[Optimum]:
        """Maximise on each part. Only what is estimable has to converge."""
        optima = []
        for part, start in zip(self.parts, starts, strict=True):
            problem = self._steadied(
                self.problem(centring, part, self.sample.weights[None, None]), origin
            )
            solution = maximise(problem, start)
            last = np.abs(np.nan_to_num(self._determined(solution.step[0])))
            if not (
                solution.converged[0] or (len(self.undetermined) and last.max() < 1e-5)
            ):
                flattest = np.linalg.eigh(
                    np.nan_to_num(np.asarray(solution.information))
                )[1][:, 0]
                raise DivergenceError(
                    int((last if last.any() else np.abs(flattest)).argmax())
                )
            optima.append(Optimum(problem, solution))
        return optima

    def _determined(self, moves: Floats) -> Floats:
        return moves - moves @ self.undetermined.T @ self.undetermined

    def replicate(
        self, effect: Effect, nuisances: Nuisances, weights: Floats
    ) -> Floats:
        """Retrace `solve` for a block of weights; a replicate that fails is NaN."""
        betas = self._retrace(effect, nuisances, weights)
        fitted_betas = [optimum.solution.beta for optimum in effect.rounds[-1]]
        return effect.beta + effect.corrected(
            np.subtract(betas, fitted_betas).mean(axis=0)
        )

    def cross_validation(
        self, centring: Centring, crossed: Ints | None, fold: Ints
    ) -> tuple[Problem, list[tuple[Problem, Problem]]]:
        """Pose the problem of all the rows, and each fold's training and test problems.

        `crossed` gives the folds of the nuisances, if they had any.
        """

        def problem(rows: Rows) -> Problem:
            part = make_part(self.sample, self.family, crossed, rows)
            return self.problem(centring, part, self.sample.weights[None, None])

        return problem(ALL), [
            (problem(np.flatnonzero(fold != k)), problem(test))
            for k, test in enumerate(fold_rows(fold))
        ]

    def _retrace(
        self, effect: Effect, nuisances: Nuisances, weights: Floats
    ) -> list[Floats]:
        """Give each part's coefficients in the last round."""
        first = centring = self.method.centring(nuisances, nuisances.eta)
        moves = [np.zeros((1, 1))] * len(self.parts)
        converged = np.ones(len(weights), dtype=bool)
        betas: list[Floats] = []
        for optima in effect.rounds:
            if betas:
                centring = self._refined(first, nuisances, betas)
            solutions = [
                maximise(
                    replace(
                        self.problem(centring, part, weights),
                        penalty=optimum.problem.penalty,
                    ),
                    optimum.solution.beta + move,
                    warm_start=optimum,
                )
                for part, optimum, move in zip(self.parts, optima, moves, strict=True)
            ]
            betas = [solution.beta for solution in solutions]
            moves = [
                b - optimum.solution.beta
                for b, optimum in zip(betas, optima, strict=True)
            ]
            converged &= np.all([solution.converged for solution in solutions], axis=0)
        return [np.where(converged[:, None], beta, np.nan) for beta in betas]

    def _refined(
        self, first: Centring, nuisances: Nuisances, betas: list[Floats]
    ) -> Centring:
        return self.method.centring(nuisances, first.with_effect(self._tau(betas)))

    def _steadied(self, problem: Problem, start: Floats) -> Problem:
        """Add a tiny ridge penalty if some coefficient would be infinite or undefined."""
        if not len(self.undetermined):
            return problem
        information = problem.information(start).diagonal().max()
        return replace(
            problem, penalty=Penalty(TRACE_RIDGE * max(information, 1.0), start)
        )

    def _tau(self, betas: list[Floats]) -> Floats:
        """Give each row the effects that its own part found."""
        columns, rows = self.sample.modifiers.shape
        tau = np.empty((len(betas[0]) * (self.sample.arms - 1), rows))
        for part, beta in zip(self.parts, betas, strict=True):
            tau[:, part.rows] = beta.reshape(-1, columns) @ part.modifiers
        return tau.reshape(len(betas[0]), -1, rows)


def make_parts(
    sample: Sample, family: Family, fold: Ints | None, *, pool: bool
) -> list[Subsample]:
    """Take all the rows together, or each fold's apart."""
    return [
        make_part(sample, family, fold, rows)
        for rows in ([ALL] if pool or fold is None else fold_rows(fold))
    ]


def make_part(
    sample: Sample, family: Family, fold: Ints | None, rows: Rows
) -> Subsample:
    """Gather what step two needs of some rows."""
    likelihood = family.effect_likelihood(
        sample.outcome.take(rows), None if fold is None else fold[rows]
    )
    return Subsample(rows, likelihood, take(sample.modifiers, rows), sample.arm[rows])


def _diverges(history: list[tuple[Floats, Floats]]) -> bool:
    """Tell whether the last plain round carried on in the direction of the one before."""
    if len(history) != REPLICATE_ROUNDS:
        return False
    (_, before), (_, last) = history[-2:]
    return bool(np.vdot(before, last) > RUNAWAY_RATE * np.vdot(before, before))


def _accelerated(history: list[tuple[Floats, Floats]]) -> Floats:
    """Mix the last rounds' solutions so that their moves cancel: Anderson's acceleration."""
    solved, moves = (np.array(part) for part in zip(*history[-_MEMORY:], strict=True))
    changes = np.diff(moves, axis=0).reshape(len(moves) - 1, -1)
    mix = np.linalg.lstsq(changes.T, moves[-1].ravel(), rcond=1e-8)[0]
    return solved[-1] - np.tensordot(mix, np.diff(solved, axis=0), 1)


def _average(optima: list[Optimum]) -> Floats:
    mean: Floats = np.mean([optimum.solution.beta for optimum in optima], axis=0)
    return mean
