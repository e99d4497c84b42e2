"""Each unit's influence on the estimate, and the sandwich that they sum to.

The paper's sandwich holds the nuisances fixed and takes the residuals as they are. The
corrected one is Bell and McCaffrey's CR2, which for single rows is HC2, for the two
steps together: it follows each outcome through the outcome model into the estimate, and
gives each residual back what the fits took from it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from dina.estimation.effect import Effect, StepTwo
from dina.estimation.folds import resampled_units
from dina.estimation.methods import Part
from dina.inference.reference import Moments, Reference
from dina.numerics.arrays import ALL, Floats, Ints, Rows
from dina.numerics.columns import gram
from dina.numerics.groups import indicators, sum_by
from dina.numerics.hat import Blocks, Hat, Smoother, Working, whitener
from dina.numerics.lazy import Matrix, by_lines, held, inner, mixed, scaled
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Guide
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome, Sample

Solved = Sequence[tuple[StepTwo, Effect]]


@dataclass(frozen=True, eq=False)
class Sandwich:
    """A covariance, and the distribution that goes with it.

    Attributes
    ----------
    influence
        ``(coefficients, rows)`` shares of the estimate's error, whose sums by cluster
        give the covariance. The plain sandwich has them only with `linear`.
    linear
        How each row's weight moves the estimate, if that was asked for.
    """

    covariance: Floats
    reference: Reference
    influence: Floats | None = None
    linear: Floats | None = None


def plain(solved: Solved, *, linear: bool = False) -> Sandwich:
    """Give HC0, or for G clusters its multiple G / (G - 1), with a normal reference."""
    pieces = [
        (part.rows, _shares(guide))
        for step, effect in solved
        for part, guide in zip(step.parts, effect.guides, strict=True)
    ]
    sample = solved[0][0].sample
    if len(solved) == 1 and resampled_units(sample.outcome) is None and not linear:
        # No two pieces share a unit, so they need not be put into one order.
        products = np.sum([gram(shares) for _, shares in pieces], axis=0)
        return Sandwich(products / len(pieces) ** 2, Reference())
    influence = held(_average(pieces, len(sample)))
    covariance = unit_sums(influence, sample.outcome)
    return Sandwich(covariance, Reference(), influence, influence)


def unit_sums(influence: Floats, outcome: Outcome) -> Floats:
    """Sum the products of the units' influences, times G / (G - 1) for G clusters."""
    units = resampled_units(outcome)
    by_unit = sum_by(influence, units)
    factor = 1.0 if units is None else by_unit.shape[1] / max(by_unit.shape[1] - 1, 1)
    return gram(by_unit) * factor


def corrected(solved: Solved, smoother: Smoother, *, linear: bool = False) -> Sandwich:
    """Give CR2, for an outcome model that takes up noise as `smoother` does."""
    step = solved[0][0]
    found = [
        (part.rows, _Corrected.of(step.sample, part, guide, smoother))
        for step, effect in solved
        for part, guide in zip(step.parts, effect.guides, strict=True)
    ]
    del smoother
    sample, steadiness = step.sample, step.family.steadiness
    return _summed(found, sample.weights, sample.cluster, steadiness, linear=linear)


def of_regression(problem: Problem, beta: Floats, cluster: Ints | None) -> Sandwich:
    """Give CR2 for one solved model, whose offset is taken as known."""
    base, x, eta = problem.likelihood, problem.x, problem.predictor(beta)
    if isinstance(arms := problem.likelihood, Contrasted):
        base, x, eta = arms.base, arms.expand(x), arms.combine(eta)
    working = Working.of(base, eta, problem.weights, by_row=cluster is None)
    hat = Hat(Smoother(x), working)
    bread = np.linalg.pinv(problem.information(beta), hermitian=True)
    found = _Corrected(
        bread @ base.centred(x, working.weights) * hat.root,
        None,
        hat.blocks(cluster),
        hat.root,
        partial(base.scores, u=eta, w=problem.weights),
        cluster is None,
    )
    return _summed([(ALL, found)], problem.weights[0, 0], cluster)


def _summed(
    found: Sequence[tuple[Rows, "_Corrected"]],
    sampling: Floats,
    cluster: Ints | None,
    steadiness: float = 1.0,
    *,
    linear: bool = False,
) -> Sandwich:
    def average(of: Callable[[_Corrected], Matrix]) -> Matrix:
        return _average([(rows, of(one)) for rows, one in found], len(sampling))

    # A sampling weight does not make its row more precise, as a working weight does.
    emphasis = sampling if cluster is None else None
    expected = gram(average(lambda one: one.weights), emphasis)
    spread = average(_Corrected.spread)
    if emphasis is not None:
        spread = scaled(spread, np.sqrt(emphasis))
    moments = Moments.of(expected, spread, cluster)
    del spread
    scores = average(lambda one: by_lines(one.scores, one.weights)) if linear else None
    # The weights are needed no more, and make room for the influence.
    influence = held(
        average(lambda one: by_lines(one.influence, one.weights, one.weights))
    )
    return Sandwich(
        gram(sum_by(influence, cluster)),
        Reference(moments, steadiness=steadiness if cluster is None else 1.0),
        influence,
        None if scores is None else held(scores),
    )


@dataclass(frozen=True, eq=False)
class _Corrected:
    """One part of the rows, with the maps from lines of `weights` to what they imply.

    Attributes
    ----------
    weights
        ``(coefficients, rows)``: what the estimate puts on each whitened outcome.
    held_out, both
        The units' leverages in step one, and the clusters' in the two steps together.
    """

    weights: Floats
    held_out: Blocks | None
    both: Blocks
    root: Floats
    unwhitened_scores: Callable[[Floats], Floats]
    by_row: bool

    @classmethod
    def of(cls, sample: Sample, part: Part, guide: Guide, smoother: Smoother) -> Self:
        problem, likelihood = guide.problem, guide.problem.likelihood
        assert isinstance(likelihood, Contrasted)
        outcome, base = sample.outcome.take(part.rows), likelihood.base
        by_row, information = outcome.cluster is None, _information(guide)
        eta = likelihood.combine(problem.predictor(guide.solution.beta))
        working = Working.of(base, eta, problem.weights, by_row=by_row)
        hat = Hat(smoother.take(part.rows), working)

        def columns() -> Floats:
            x = held(likelihood.expand(problem.x))
            return by_lines(lambda y: base.centred(y, working.weights) * hat.root, x, x)

        squares, both = _both_steps(hat, columns(), outcome.cluster)
        # A held-out prediction is made of the other units' outcomes, so the estimate
        # reaches each outcome through those too.
        held_out, x = hat.blocks(outcome.unit), columns()
        x = by_lines(lambda y: held_out.of_fit(y, -1), x, x)
        # An effect in the outcomes reaches the estimate whole, which fixes the scale.
        response = _of_effects(hat, x, part, sample) + (information - squares)
        # The root adds to the noise what the ridges are expected to leave of the covariates.
        weights = held(mixed(np.linalg.inv(response), hat.residuals(x, root=True)), x)
        scores = partial(base.scores, u=eta, w=problem.weights)
        return cls(weights, held_out, both, hat.root, scores, by_row)

    def scores(self, lines: Floats) -> Floats:
        """Give how each row's weight moves the estimate."""
        # Held-out residuals are larger than those of the fit, which CR2 starts from.
        lines = self.held_out.of_fit(lines, 1) if self.held_out else lines
        lines = lines / np.where(self.root > 0, self.root, np.inf)
        return self.unwhitened_scores(lines)

    def influence(self, lines: Floats) -> Floats:
        """Give each row's share of the error, with what the fits took given back."""
        both, lines = self.both, self.both.root(lines, -0.5)
        if self.by_row:
            return both.of_sets(self.scores(lines), -0.5)
        return self.scores(both.of_sets(lines, -0.5))

    def spread(self) -> Matrix:
        """Inflate the weights as far as their unit's share of the sandwich is uncertain."""

        def inflated(lines: Floats) -> Floats:
            return self.both.of_sets(self.both.root(lines, -0.25), -0.25)

        if self.by_row:
            return scaled(self.weights, inflated(np.ones(len(self.root))))
        return by_lines(inflated, self.weights)


def _both_steps(hat: Hat, x: Floats, clusters: Ints | None) -> tuple[Floats, Blocks]:
    """Give the Gram matrix of step two's columns, and the leverages with them in the fit."""
    squares, left = gram(x), hat.residuals(x)
    extra = held(mixed(whitener(inner(left, x)), left), x)
    return squares, hat.blocks(clusters, extra)


def _of_effects(hat: Hat, lines: Floats, part: Part, sample: Sample) -> Floats:
    """Give what the lines make of a unit of each coefficient's effect in the outcomes."""
    left, arms = hat.residuals(lines), indicators(part.arm, sample.arms)
    # Centred arms keep the result the same whichever of them is the reference.
    shares = np.bincount(sample.arm, sample.weights) / sample.weights.sum()
    return np.hstack(
        [
            inner(scaled(left, (flags - share) * hat.root), part.modifiers)
            for flags, share in zip(arms[1:], shares[1:], strict=True)
        ]
    )


def _average(pieces: Sequence[tuple[Rows, Matrix]], rows: int) -> Matrix:
    """Average over the splits and their parts, each of which has some of the rows."""
    if len(pieces) == 1:
        return pieces[0][1]
    total = np.zeros((len(pieces[0][1]), rows))
    for where, values in pieces:
        for line, own in zip(total, held(values), strict=True):
            line[where] += own
    total /= len(pieces)
    return total


def _shares(guide: Guide) -> Matrix:
    scores = guide.problem.scores(guide.solution.beta)
    return mixed(np.linalg.inv(_information(guide)), scores)


def _information(guide: Guide) -> Floats:
    problem, solution = guide.problem, guide.solution
    # The solver's last Hessian is from one step before its answer.
    exact = problem.likelihood.quadratic
    return (
        np.asarray(solution.information)
        if exact
        else problem.information(solution.beta)
    )
