"""Penalties on coefficients, each with the Newton step that it implies."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Penalty:
    """``sum(ridge * (beta - centre)**2) / 2 + sum(lasso * abs(beta))``.

    The lasso's weights are zero for free coefficients and equal for the rest.
    """

    ridge: Floats | float = 0.0
    centre: Floats | float = 0.0
    lasso: Floats | None = None

    def gradient(self, beta: Floats) -> Floats:
        """Give the gradient of the ridge."""
        return self.ridge * (beta - self.centre)

    def rise(self, beta: Floats, step: Floats) -> Floats | float:
        """Give what a step adds to the lasso."""
        if self.lasso is None:
            return 0.0
        return (np.abs(beta + step) - np.abs(beta)) @ self.lasso

    def step(self, information: Floats, gradient: Floats, beta: Floats) -> Floats:
        """Step to the top of the penalised quadratic approximation."""
        if self.lasso is None or not self.lasso.any():
            return solve(information, gradient)
        return _lasso(information, information @ beta + gradient, self.lasso) - beta


def solve(information: Floats, right: Floats) -> Floats:
    """Solve a positive definite system; raise `LinAlgError` if it is near singular."""
    from scipy.linalg.lapack import dpotrf, dpotrs

    factor, failed = dpotrf(information)
    if failed or not (factor.diagonal() ** 2 > 1e-13 * information.diagonal()).all():
        raise LinAlgError("The information matrix is singular.")
    solution: Floats = dpotrs(factor, right)[0]
    return solution


def _lasso(information: Floats, linear: Floats, weights: Floats) -> Floats:
    """Minimise ``b' information b / 2 - linear' b + weights' abs(b)``."""
    from sklearn.linear_model import lars_path_gram

    penalised, free = weights > 0, weights == 0
    cross = information[np.ix_(free, penalised)]
    # The free coefficients are profiled out, which leaves a plain lasso.
    profile = solve(information[np.ix_(free, free)], np.c_[linear[free], cross])
    products = information[np.ix_(penalised, penalised)] - cross.T @ profile[:, 1:]
    products += 1e-10 * products.diagonal().max() * np.eye(len(products))
    # LARS has absolute tolerances, so the problem is scaled to a penalty of one.
    strength, size = weights.max(), products.diagonal().max()
    path = lars_path_gram(
        (linear[penalised] - cross.T @ profile[:, 0]) / strength,
        products / size,
        n_samples=1,
        alpha_min=1.0,
        method="lasso",
        max_iter=20 * len(products),
        return_path=False,
    )
    beta = np.empty(len(linear))
    beta[penalised] = path[2] * strength / size
    beta[free] = profile[:, 0] - profile[:, 1:] @ beta[penalised]
    return beta
