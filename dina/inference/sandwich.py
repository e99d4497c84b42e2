"""Each unit's influence on the estimate, and the sandwich that they sum to.

The paper's sandwich holds the nuisances fixed and takes the residuals as they are. The
corrected one is Bell and McCaffrey's CR2, which for single rows is HC2, for the two
steps together: it follows each outcome through the outcome model into the estimate, and
gives each residual back what the fits took from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.estimation.effect import Effect, StepTwo
from dina.estimation.folds import resampled_units
from dina.estimation.methods import Part
from dina.inference.reference import Moments, Reference
from dina.numerics.arrays import Floats, Ints, chunks, indicators, sum_by, take
from dina.numerics.columns import gram
from dina.numerics.hat import Hat, Smoother, Working, whitener
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Guide
from dina.numerics.sample import Sample

Solved = Sequence[tuple[StepTwo, Effect]]


@dataclass(frozen=True, eq=False)
class Sandwich:
    """A covariance, and the distribution that goes with it.

    Attributes
    ----------
    influence
        ``(coefficients, rows)`` shares of the estimate's error, whose sums by cluster
        give the covariance.
    linear
        How each row's weight moves the estimate, if that was asked for.
    """

    covariance: Floats
    reference: Reference
    influence: Floats
    linear: Floats | None = None


def plain(solved: Solved) -> Sandwich:
    """Give HC0, or for G clusters its multiple G / (G - 1), with a normal reference."""
    pieces = [
        (part.rows, _mixed(np.linalg.inv(_information(guide)), _scores(guide)))
        for step, effect in solved
        for part, guide in zip(step.parts, effect.guides, strict=True)
    ]
    sample = solved[0][0].sample
    influence, units = _average(pieces, len(sample)), resampled_units(sample.outcome)
    by_unit = sum_by(influence, units)
    factor = 1.0 if units is None else by_unit.shape[1] / max(by_unit.shape[1] - 1, 1)
    return Sandwich(gram(by_unit) * factor, Reference(), influence, influence)


def corrected(solved: Solved, smoother: Smoother, *, linear: bool = False) -> Sandwich:
    """Give CR2, for an outcome model that takes up noise as `smoother` does."""
    sample = solved[0][0].sample
    found = [
        (part.rows, _correct(sample, part, guide, smoother, linear=linear))
        for step, effect in solved
        for part, guide in zip(step.parts, effect.guides, strict=True)
    ]

    def average(name: str) -> Floats:
        return _average(
            [(rows, getattr(one, name)) for rows, one in found], len(sample)
        )

    influence = average("influence")
    weights, spread, steadiness = average("weights"), average("spread"), 1.0
    if sample.cluster is None:
        # A sampling weight does not make its row more precise, as a working weight does.
        weights *= np.sqrt(sample.weights)
        spread *= np.sqrt(sample.weights)
        steadiness = solved[0][0].family.steadiness
    moments = Moments.of(gram(weights), spread, sample.cluster)
    return Sandwich(
        gram(sum_by(influence, sample.cluster)),
        Reference(moments, steadiness=steadiness),
        influence,
        average("linear") if linear else None,
    )


@dataclass(frozen=True, eq=False)
class _Corrected:
    """``(coefficients, rows)`` arrays for one part of the rows.

    Attributes
    ----------
    weights
        What the estimate puts on each whitened outcome.
    spread
        The same, inflated as far as its unit's share of the sandwich is uncertain.
    """

    influence: Floats
    linear: Floats | None
    weights: Floats
    spread: Floats


def _correct(
    sample: Sample, part: Part, guide: Guide, smoother: Smoother, *, linear: bool
) -> _Corrected:
    problem, likelihood = guide.problem, guide.problem.likelihood
    assert isinstance(likelihood, Contrasted)
    outcome, base = sample.outcome.take(part.rows), likelihood.base
    eta = likelihood.combine(problem.predictor(guide.solution.beta))
    working = Working.of(base, eta, problem.weights, by_row=outcome.cluster is None)
    levels = None if smoother.levels is None else take(smoother.levels, part.rows)
    hat = Hat(replace(smoother, x=take(smoother.x, part.rows), levels=levels), working)
    columns = base.centred(likelihood.expand(problem.x), working.weights) * hat.root

    # A held-out prediction is made of the other units' outcomes, so the estimate
    # reaches each outcome through those too.
    held_out = hat.blocks(outcome.unit)
    reach = held_out.of_fit(columns, -1)
    # An effect in the outcomes reaches the estimate whole, which fixes the scale.
    treated, weights = (
        indicators(part.arm, sample.arms)[1:] * hat.root,
        hat.residuals(reach),
    )
    response = np.hstack([(weights * line) @ problem.x.T for line in treated])
    response += _information(guide) - gram(columns)
    # The root adds to the noise what the ridges are expected to leave of the covariates.
    weights = _mixed(np.linalg.inv(response), hat.residuals(reach, root=True))
    free = hat.residuals(columns)
    both = hat.blocks(outcome.cluster, whitener(free @ columns.T) @ free)
    del free, columns, reach

    def scores(lines: Floats) -> Floats:
        # Held-out residuals are larger than those of the fit, which CR2 starts from.
        lines = held_out.of_fit(lines, 1) / np.where(hat.root > 0, hat.root, np.inf)
        return base.scores(lines, eta, problem.weights)

    if outcome.cluster is None:
        influence = both.of_sets(scores(both.root(weights, -0.5)), -0.5)
    else:
        influence = scores(both.of_sets(both.root(weights, -0.5), -0.5))
    spread = both.of_sets(both.root(weights, -0.25), -0.25)
    return _Corrected(influence, scores(weights) if linear else None, weights, spread)


def _average(pieces: Sequence[tuple[Ints | slice, Floats]], rows: int) -> Floats:
    """Average over the splits and their parts, each of which has some of the rows."""
    if len(pieces) == 1:
        return pieces[0][1]
    total = np.zeros((len(pieces[0][1]), rows))
    for where, values in pieces:
        for line, own in zip(total, values, strict=True):
            line[where] += own
    total /= len(pieces)
    return total


def _mixed(matrix: Floats, lines: Floats) -> Floats:
    """Multiply in place."""
    for run in chunks(lines.shape[1], len(lines)):
        lines[:, run] = matrix @ lines[:, run]
    return lines


def _scores(guide: Guide) -> Floats:
    problem = guide.problem
    u = problem.predictor(guide.solution.beta)
    return problem.likelihood.scores(problem.x, u, problem.weights)


def _information(guide: Guide) -> Floats:
    problem, solution = guide.problem, guide.solution
    # The solver's last Hessian is from one step before its answer.
    exact = problem.likelihood.quadratic
    return (
        np.asarray(solution.information)
        if exact
        else problem.information(solution.beta)
    )
