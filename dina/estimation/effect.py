"""Step two: the coefficients of the effect, given the nuisances of one split."""

from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from dina.estimation.folds import fold_rows
from dina.estimation.methods import Method, Part, Stage
from dina.estimation.nuisances import Nuisances
from dina.estimation.shrinkage import Shrinkage
from dina.families import Family
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.lazy import combined, held, select
from dina.numerics.newton import Guide, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Sample

_MOST_ROUNDS = 30
_STABLE = 1e-5
# Later rounds move a replicate and the estimate alike, and add nothing to the spread.
_REPLICATE_ROUNDS = 3


class DivergenceError(ArithmeticError):
    """Step two has no maximum; the argument is the coefficient that runs off."""


@dataclass(frozen=True, eq=False)
class Effect:
    """A solved step two.

    Attributes
    ----------
    eta
        The natural parameters from which the last round took `a` and `nu`.
    guides
        That round's solution on each part of the rows.
    rounds
        The guides of the first few rounds, if the bootstrap will retrace them.
    """

    eta: Floats
    guides: list[Guide]
    rounds: list[list[Guide]] = field(default_factory=list)
    stable: bool = True

    @property
    def beta(self) -> Floats:
        """Average the parts' coefficients."""
        return _average(self.guides)[0]


@dataclass(frozen=True, eq=False)
class StepTwo:
    """Step two of one method on one split."""

    sample: Sample
    family: Family
    method: Method
    parts: list[Part]
    refine: bool
    shrinkage: Shrinkage | None = None

    def problem(self, stage: Stage, part: Part, weights: Floats) -> Problem:
        """Pose the problem of one part of the rows."""
        weights = take(weights, part.rows)
        likelihood = self.method.likelihood(stage, part, self.family, weights)
        penalty = self.shrinkage.penalty(weights.sum()) if self.shrinkage else Penalty()
        return Problem(likelihood, part.modifiers, weights, penalty=penalty)

    def solve(self, nuisances: Nuisances, *, keep: bool = False) -> Effect:
        """Maximise, and refine until the coefficients stand still."""
        nuisances = self.method.nuisances(nuisances, self.sample, self.family)
        weights = self.sample.weights[None, None]
        stage = self.method.stage(nuisances, nuisances.eta)
        rounds: list[list[Guide]] = []
        betas: list[Floats] = []
        while True:
            guides = [
                _solve(self.problem(stage, part, weights), start)
                for part, start in zip_longest(self.parts, betas)
            ]
            rounds.append(guides if keep and len(rounds) < _REPLICATE_ROUNDS else [])
            solved = [guide.solution.beta for guide in guides]
            stable = bool(betas) and np.abs(np.subtract(solved, betas)).max() < _STABLE
            if not self._iterates(nuisances):
                stable = True
                if self.refine and self.method.refines:
                    stage = replace(stage, eta=stage.with_effect(self._tau(solved)))
            if stable or len(rounds) == _MOST_ROUNDS:
                return Effect(stage.eta, guides, list(filter(None, rounds)), stable)
            del guides
            betas, stage = solved, self._refined(stage, nuisances, solved)

    def replicate(
        self, effect: Effect, nuisances: Nuisances, weights: Floats
    ) -> Floats:
        """Retrace `solve` for a block of weights; a replicate that fails is NaN."""
        betas = self._retrace(effect, nuisances, weights)
        own = [guide.solution.beta for guide in effect.rounds[-1]]
        return effect.beta + np.subtract(betas, own).mean(axis=0)

    def cross_validation(
        self, stage: Stage, crossed: Ints | None, fold: Ints
    ) -> tuple[Problem, list[tuple[Problem, Problem]]]:
        """Pose the problem of all the rows, and each fold's training and test problems.

        `crossed` gives the folds of the nuisances, if they had any.
        """

        def problem(rows: Rows) -> Problem:
            part = make_part(self.sample, self.family, crossed, rows)
            # These are passed over too often to be built anew each time.
            part = replace(part, modifiers=held(part.modifiers))
            return self.problem(stage, part, self.sample.weights[None, None])

        return problem(ALL), [
            (problem(np.flatnonzero(fold != k)), problem(test))
            for k, test in enumerate(fold_rows(fold))
        ]

    def _retrace(
        self, effect: Effect, nuisances: Nuisances, weights: Floats
    ) -> list[Floats]:
        """Give each part's coefficients in the last round."""
        stage = self.method.stage(nuisances, nuisances.eta)
        moves = [np.zeros((1, 1))] * len(self.parts)
        converged = np.ones(len(weights), dtype=bool)
        betas: list[Floats] = []
        for guides in effect.rounds:
            if betas:
                stage = self._refined(stage, nuisances, betas)
            solutions = [
                maximise(
                    self.problem(stage, part, weights),
                    guide.solution.beta + move,
                    guide=guide,
                )
                for part, guide, move in zip(self.parts, guides, moves, strict=True)
            ]
            betas = [solution.beta for solution in solutions]
            moves = [
                b - guide.solution.beta for b, guide in zip(betas, guides, strict=True)
            ]
            converged &= np.all([solution.converged for solution in solutions], axis=0)
        return [np.where(converged[:, None], beta, np.nan) for beta in betas]

    def _iterates(self, nuisances: Nuisances) -> bool:
        return self.refine and self.method.refines and nuisances.variance is not None

    def _refined(
        self, stage: Stage, nuisances: Nuisances, betas: list[Floats]
    ) -> Stage:
        return self.method.stage(nuisances, stage.with_effect(self._tau(betas)))

    def _tau(self, betas: list[Floats]) -> Floats:
        """Give each row the effects that its own part found."""
        columns, rows = self.sample.modifiers.shape
        tau = np.empty((len(betas[0]) * (self.sample.arms - 1), rows))
        for part, beta in zip(self.parts, betas, strict=True):
            tau[:, part.rows] = combined(beta.reshape(-1, columns), part.modifiers)
        return tau.reshape(len(betas[0]), -1, rows)


def make_parts(
    sample: Sample, family: Family, fold: Ints | None, *, pool: bool
) -> list[Part]:
    """Take all the rows together, or each fold's apart."""
    return [
        make_part(sample, family, fold, rows)
        for rows in ([ALL] if pool or fold is None else fold_rows(fold))
    ]


def make_part(sample: Sample, family: Family, fold: Ints | None, rows: Rows) -> Part:
    """Gather what step two needs of some rows."""
    likelihood = family.effect_likelihood(
        sample.outcome.take(rows), None if fold is None else fold[rows]
    )
    return Part(rows, likelihood, select(sample.modifiers, rows), sample.arm[rows])


def _solve(problem: Problem, start: Floats | None) -> Guide:
    solution = maximise(problem, start)
    if not solution.converged[0]:
        blame = np.abs(np.nan_to_num(solution.step[0]))
        if not blame.any():
            blame = np.abs(
                np.linalg.eigh(np.nan_to_num(np.asarray(solution.information)))[1][:, 0]
            )
        raise DivergenceError(int(blame.argmax()))
    return Guide(problem, solution)


def _average(guides: list[Guide]) -> Floats:
    mean: Floats = np.mean([guide.solution.beta for guide in guides], axis=0)
    return mean
