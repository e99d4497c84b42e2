"""The inflation of a ratio by covariates that were fitted to the same rows, and its removal.

An omitted covariate draws an odds or hazard ratio towards one. The error of a fitted predictor
pushes it away by as much, since it follows each row's own outcome. See (D5) to (D7) of the methods.
"""

import numpy as np

from dina.estimation.outcome_model import OutcomeModel
from dina.families import Family
from dina.numerics.arrays import Floats
from dina.numerics.columns import gram
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Optimum


def bias_correction(
    model: OutcomeModel, family: Family, step_two: Optimum
) -> Floats | None:
    """Give the matrix that takes the inflation out of step two's coefficients, if any."""
    problem, u = model.optimum.problem, model.optimum.predictor
    attenuation = family.attenuation(model.sample.outcome, problem.likelihood, u)
    if attenuation is None or not model.covariate_df:
        return None
    arms, hat = step_two.problem.likelihood, model.hat
    assert isinstance(arms, Contrasted)
    leverage = hat.leverage
    if problem.factor:
        leverage = leverage + hat.level_moves(hat.root, None)
    d = problem.likelihood.centred(arms.expand(step_two.problem.x), hat.weights)
    # The textbook's estimate stays as it is, and the first covariate brings no jump.
    share = min(model.covariate_df, 1.0)
    inflation = share * step_two.solve(gram(d, attenuation * leverage)).T
    return np.linalg.inv(np.eye(len(d)) + inflation)
