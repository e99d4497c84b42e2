"""The influence function of an effect, and its adjustment for leverage.

The adjustment is Bell and McCaffrey's CR2, which for single rows is HC2. The equations are
(V1) to (V5) of the methods.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.estimation.algorithm import Solved
from dina.estimation.folds import resampled_units
from dina.estimation.plan import Plan
from dina.inference.df import DegreesOfFreedom, Moments
from dina.inference.influence import Influence
from dina.numerics.arrays import Bools, Floats, Ints, Rows, few_columns, take
from dina.numerics.columns import gram
from dina.numerics.groups import cross, renumber, total_by
from dina.numerics.hat import Hat
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Optimum
from dina.numerics.partial import Partial
from dina.numerics.problem import Problem
from dina.numerics.sample import Survey


@dataclass(frozen=True, eq=False)
class Linearised:
    """Estimates that are, to first order, sums of the residuals of one fitted model.

    Attributes
    ----------
    u
        The model's fitted predictor.
    loadings
        ``(estimates, rows)``: what each row's residual is multiplied by.
    derivative
        ``(estimates, rows)``: how each row's weight moves the estimates.
    prior
        The variance that shrunken coefficients add, for a dispersion of one.
    alike
        It marks the rows of levels whose outcomes do not vary, and so show no variance (V7).
    hat
        The model's hat matrix, if it is known already.
    """

    problem: Problem
    u: Floats
    loadings: Floats
    derivative: Floats
    prior: Floats | float = 0.0
    hat: Hat | None = None
    alike: Bools | None = None

    @classmethod
    def of(cls, problem: Problem, u: Floats, gradient: Floats) -> Self:
        """Linearise functions of a model's coefficients that have this gradient."""
        zeros = np.zeros((len(gradient), u.shape[-1]))
        return cls._added(problem, u, gradient, zeros, zeros.copy())

    @classmethod
    def _added(
        cls,
        problem: Problem,
        u: Floats,
        gradient: Floats,
        loadings: Floats,
        derivative: Floats,
    ) -> Self:
        moves = problem.solve(gradient, u)
        for some in few_columns(loadings):
            shift = problem.times(moves[some])
            loadings[some] += shift
            derivative[some] += problem.likelihood.scores(shift, u, problem.weights)
        return cls(problem, u, loadings, derivative, gram(moves, problem.ridge))

    @classmethod
    def of_step_two(cls, optimum: Optimum, picks: Floats) -> Self:
        """Linearise combinations of the effect's coefficients, with step one fixed (V1)."""
        problem, arms = optimum.problem, optimum.problem.likelihood
        if not isinstance(arms, Contrasted):
            # A comparator that regresses predictions has no residuals, and only a derivative.
            shares = arms.scores(problem.x, optimum.predictor, problem.weights)
            return cls(
                problem, optimum.predictor, shares[:0], optimum.solve(picks) @ shares
            )
        expanded = Problem(
            arms.base, arms.expand(problem.x), problem.weights, penalty=problem.penalty
        )
        return cls.of(expanded, arms.combine(optimum.predictor), picks)

    @classmethod
    def of_both_steps(cls, solved: Solved, picks: Floats) -> Self:
        """Follow each row through the outcome model into the effect as well (V2)."""
        model, (optimum,) = solved.split.model, solved.effect.optima
        assert model is not None
        if solved.effect.correction:
            picks = picks @ solved.effect.correction.of_error
        two, problem = cls.of_step_two(optimum, picks), model.optimum.problem
        likelihood, u, loadings, derivative = (
            two.problem.likelihood,
            two.u,
            two.loadings,
            two.derivative,
        )
        del two
        gradient = picks @ model.to_effects
        for some in few_columns(loadings):
            gradient[some] -= problem.transposed_times(
                likelihood.hessian_times(loadings[some], u, problem.weights)
            )
        u = model.optimum.predictor
        both = cls._added(problem, u, gradient, loadings, derivative)
        return replace(both, hat=model.hat)

    def corrected(
        self,
        cluster: Ints | None,
        survey: Survey | None = None,
        frequency: Floats | None = None,
        *,
        with_df: bool = True,
        adjust: bool = True,
    ) -> Influence:
        """Adjust for leverage (V3), and give the degrees of freedom. The estimates are zero.

        A survey's variance has its own factor for few units, so only the rows' leverage is
        adjusted for. It works in place, so the loadings and the derivative are spent.
        """
        likelihood, weights = self.problem.likelihood, self.problem.weights
        hat = self.hat
        if isinstance(likelihood, Partial) and likelihood.sets.any():
            likelihood, hat = likelihood.without_lone_events(self.problem.x), None
        hat = hat or Hat.of(self.problem, self.u, likelihood)
        blocks, residual = (
            hat.blocks(cluster, frequency),
            likelihood.residual(self.u, weights)[0, 0],
        )
        x, contributions = self.loadings, self.derivative
        adjusted = hat.blocks(None) if survey else blocks
        for column, contribution in zip(x, contributions, strict=True):
            column[:] = likelihood.centred(column[None], hat.weights)[0] * hat.root
            if adjust:
                contribution += (adjusted.power(column, -0.5) - column) * hat.whitened(
                    residual
                )
        if adjust and isinstance(likelihood, Partial):
            # A unit's share of the risk sets passes its share of the stratum (V5).
            cells = (
                np.arange(x.shape[1])
                if cluster is None or survey
                else cross(cluster, likelihood.sets)
            )
            whole = total_by(hat.weights, cells) / np.maximum(
                total_by(hat.weights, likelihood.sets), 1e-300
            )
            shares = likelihood.shares(self.u, weights, cells)
            contributions *= np.sqrt(
                np.maximum(1 - whole, 1e-8) / np.maximum(1 - shares, 1e-8)
            )
        uncorrected = Influence(
            np.zeros((1, len(x))),
            contributions,
            cluster,
            survey=survey,
            frequency=frequency,
        )
        alike = self.alike if likelihood.dispersed else None
        if not ((with_df or alike is not None) and x.any()):
            return uncorrected

        # The rows' 1 - h, from blocks that multiply by it.
        left = (blocks if cluster is None else hat.blocks(None, frequency)).power(
            np.ones(x.shape[1]), 1
        )
        left *= hat.weights > 0
        if likelihood.sets is not None:
            # A row that is alone in its set has a leverage of one.
            left *= np.bincount(likelihood.sets)[likelihood.sets] > 1
        counts = 1.0 if frequency is None else frequency
        sampling, most = weights[0, 0] / counts, float((left * counts).sum())
        dispersion = hat.weights @ sampling / hat.weights.sum()
        if likelihood.dispersed and most > 1e-6:
            dispersion = residual @ (residual / counts) / (hat.weights @ left)
        unseen = gram(x - blocks.power(x, 0)) if blocks.singular else 0.0
        borrowed = 0.0 if alike is None else gram(x, 1.0 * alike)
        if not with_df:
            return replace(uncorrected, model_based=dispersion * borrowed)
        # A sampling weight does not make its row more precise, as a working weight does.
        x *= np.sqrt(sampling)
        df = DegreesOfFreedom(Moments.of(x, hat, blocks, cluster, frequency), most)
        return replace(
            uncorrected,
            df=df,
            model_based=dispersion * (self.prior + unseen + borrowed),
        )


def influence(solved: Sequence[Solved], plan: Plan) -> Influence:
    """Give the influence on a two-step effect, of the kind that the plan asks for."""
    step, by_split = (
        solved[0].step,
        np.array([solution.effect.beta for solution in solved]),
    )
    sample, size = step.sample, by_split.shape[1]
    kind = plan.covariance(step.method, step.parts[0].likelihood)
    survey = sample.outcome.survey
    picks = np.eye(size) - step.undetermined.T @ step.undetermined
    units = sample.cluster if kind == "corrected" else resampled_units(sample.outcome)
    whole = Influence(
        by_split,
        np.empty((size, 0)),
        units,
        undetermined=step.undetermined,
        survey=survey,
        frequency=sample.outcome.frequency,
        calibration=sample.outcome.calibration,
    )
    if kind == "none":
        return replace(whole, units=None, survey=None, model_based=np.nan)

    pieces, derivatives = [], []
    without = sample.without_variance() if step.parts[0].likelihood.dispersed else None
    for solution in solved:
        for part, optimum in zip(
            solution.step.parts, solution.effect.optima, strict=True
        ):
            if solution.split.model:
                linear = Linearised.of_both_steps(solution, picks)
            else:
                linear = Linearised.of_step_two(optimum, picks)
            if plan.bootstraps:
                derivatives.append((part.rows, linear.derivative.copy()))
            if kind == "corrected":
                alike = None if without is None else take(without, part.rows)
                piece = replace(linear, alike=alike).corrected(
                    None if units is None else renumber(take(units, part.rows)),
                    survey and survey.take(part.rows),
                    sample.outcome.frequency,
                )
            else:
                piece = replace(whole, contributions=linear.derivative)
            pieces.append((part.rows, piece))
    contributions = _average(
        [(rows, piece.contributions) for rows, piece in pieces], len(sample)
    )
    whole = replace(whole, contributions=contributions)
    if derivatives:
        whole = replace(whole, derivative=_average(derivatives, len(sample)))
    if kind == "corrected":
        first, parts = pieces[0][1], len(step.parts)
        moments = first.df.moments and first.df.moments.for_parts(parts)
        df = DegreesOfFreedom(moments, first.df.most * parts)
        return replace(whole, df=df, model_based=first.model_based / parts)
    count = len(sample) if units is None else int(units.max()) + 1
    df = DegreesOfFreedom(most=max(count - 2, 1) if kind == "comparator" else np.inf)
    return replace(for_clusters(whole), df=df)


def for_clusters(plain: Influence) -> Influence:
    """Scale a plain sandwich by G / (G - 1) for its G clusters, as R's ``vcovCL`` does."""
    if plain.units is None or plain.survey:
        return plain
    clusters = int(plain.units.max()) + 1
    factor = np.sqrt(clusters / max(clusters - 1, 1))
    return replace(plain, contributions=plain.contributions * factor)


def _average(pieces: Sequence[tuple[Rows, Floats]], rows: int) -> Floats:
    """Average over the splits and their parts, each of which has some of the rows."""
    if len(pieces) == 1:
        return pieces[0][1]
    total = np.zeros((len(pieces[0][1]), rows))
    for where, values in pieces:
        total[:, where] += values
    return total / len(pieces)
