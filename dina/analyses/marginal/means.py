"""Each arm's mean outcome in a population, by targeted g-computation (M2).

The outcome model predicts every row under every arm. Its intercept is then moved in each
group and arm until the inverse-weighted residuals sum to zero, as in TMLE. That makes the
means doubly robust, and keeps them in the outcome's range.
"""

from dataclasses import dataclass, replace

import numpy as np

from dina.analyses.marginal.populations import Population, small_sets
from dina.families import Family
from dina.numerics.arrays import Floats
from dina.numerics.groups import cross, renumber, total_by
from dina.numerics.sample import Outcome

_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Standardised:
    """Each row's mean under each arm, and how the row moves its group's weighted totals.

    Attributes
    ----------
    means
        ``(arms, rows)``.
    residuals
        They sum, in a group and an arm, to the error of the total.
    sensitivity
        ``(causes, arms, rows)``: each arm's total's derivative by the row's natural parameter.
    extrapolated
        ``(arms, rows)``: how much of each risk lies beyond the follow-up.
    """

    means: Floats
    residuals: Floats
    sensitivity: Floats
    extrapolated: Floats | None = None


def standardised_means(
    family: Family, population: Population, eta: Floats
) -> Standardised:
    """Give each arm's means, from ``(arms, rows)`` natural parameters."""
    sample = population.sample

    def own(by_arm: Floats) -> Floats:
        return sample.own(by_arm[None])[0, 0]

    if (
        levels := family.baseline(_with_intercepts(population), lambda: own(eta))
    ) is not None:
        eta = eta + levels
    shifts = family.baseline(population.by_cell(), lambda: own(eta))
    eta = eta + population.under_each_arm(np.asarray(shifts))
    slope = (family.mean(eta + _DIFFERENCE) - family.mean(eta - _DIFFERENCE)) / (
        2 * _DIFFERENCE
    )
    direct = slope * population.weights
    # A residual moves its cell's intercept, and the intercept moves the group's total.
    information = total_by(population.inverse * own(slope), population.cell)
    loading = own(total_by(direct, population.group)) / np.where(
        information > 0, information, np.inf
    )
    residuals = (
        loading * population.inverse * (sample.outcome.y - family.mean(own(eta)))
    )
    sensitivity = population.net_of_cells(direct, population.inverse * own(slope))
    return Standardised(family.mean(eta), residuals, sensitivity[None])


def _with_intercepts(population: Population) -> Outcome:
    """Let the matched sets that the groups cut share one intercept.

    Such a set's own would absorb part of the difference between its groups' effects.
    """
    outcome = population.sample.outcome
    if (strata := outcome.strata) is None:
        return outcome
    ones = np.ones(len(strata))
    cut = total_by(ones, cross(strata, population.group)) < total_by(ones, strata)
    return replace(
        outcome, strata=renumber(np.where(cut & small_sets(outcome), -1, strata))
    )
