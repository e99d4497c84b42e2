"""The twin's data, and the derivatives of each likelihood in the predictors u."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Study:
    """Data, with the outcome's basis and ridges; and the propensity, or its basis and ridges.

    `offset` is each row's in (N2). `exposure` is what V adds to each arm's natural parameter:
    the offset that the row is expected to have in that arm, less the one that the formula gives.
    """

    family: str
    y: np.ndarray
    arm: np.ndarray
    x: np.ndarray
    weights: np.ndarray
    cluster: np.ndarray
    basis: np.ndarray
    ridge: np.ndarray
    time: np.ndarray | None = None
    efron: bool = False
    strata: np.ndarray | None = None
    offset: np.ndarray | float = 0.0
    exposure: np.ndarray | float = 0.0
    propensity: np.ndarray | None = None
    propensity_basis: np.ndarray | None = None
    propensity_ridge: np.ndarray | None = None

    @property
    def members(self):
        return np.eye(self.arm.max() + 1)[self.arm]

    @property
    def same_stratum(self):
        """Mark the pairs of rows that share an intercept which the likelihood removes."""
        if self.strata is None:
            return np.full((len(self.y), len(self.y)), self.family == "cox")
        return self.strata[:, None] == self.strata


def ratio(top, bottom):
    """Divide, with zero where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)


def expit(u):
    return 1 / (1 + np.exp(-u))


def variance_function(family, u):
    if family == "binomial":
        return expit(u) * expit(-u)
    return np.exp(u) if family == "poisson" else np.ones(u.shape)


def centred(study, z, working):
    """Take from each column its mean in the row's stratum, under the working weights."""
    same = study.same_stratum * working
    return z - ratio(same, same.sum(axis=1, keepdims=True)) @ z


def derivatives(study, u, w):
    """Give the residuals r, the matrix W and the working weights v."""
    if study.family == "cox":
        return partial(risk_sets(study, u, w))
    if study.strata is None:
        mean = {"gaussian": u, "binomial": expit(u), "poisson": np.exp(u)}[study.family]
        working = w * variance_function(study.family, u)
        return w * (study.y - mean), np.diag(working), working
    if study.family == "binomial":
        return conditional_logistic(study, u, w)
    # Conditioning on a set's total is here the same as fitting its intercept.
    same = study.same_stratum
    if study.family == "gaussian":
        mean, working = u + same @ (w * (study.y - u)) / (same @ w), w
    else:
        mean = np.exp(u) * (same @ (w * study.y)) / (same @ (w * np.exp(u)))
        working = w * mean
    hessian = working[:, None] * centred(study, np.eye(len(u)), working)
    return w * (study.y - mean), hessian, working


def score_residuals(study, z, u, w):
    """Give each row's share of the score of the columns z: for Cox, Lin and Wei's."""
    if study.family != "cox":
        residual, _, working = derivatives(study, u, w)
        return centred(study, z, working) * residual[:, None]
    sets = risk_sets(study, u, w)
    martingale = sets.seen - sets.shares * sets.weight
    return martingale.sum(axis=1)[:, None] * z - martingale @ (sets.shares.T @ z)


def conditional_logistic(study, u, w):
    """Give r, W and v from the outcomes' moments, given each set's total."""
    both = np.zeros((len(u), len(u)))
    for stratum in np.unique(study.strata):
        rows = np.flatnonzero(study.strata == stratum)
        both[np.ix_(rows, rows)] = chance_of_both(u[rows], int(study.y[rows].sum()))
    mean, size = both.diagonal(), study.same_stratum.sum(axis=1)
    covariance = (both - np.outer(mean, mean)) * study.same_stratum
    working = w * mean * (1 - mean) * ratio(size, size - 1)
    return w * (study.y - mean), w[:, None] * covariance, working


def chance_of_both(u, total):
    """Give the chance that rows i and j of a set both have the event, given the total.

    The coefficient of t^total in the product of the 1 + t exp(u) sums over all the ways to have
    that total. Leaving out a row's 1 keeps the ways in which that row has the event.
    """
    if total in (0, len(u)):
        return np.full((len(u), len(u)), total / len(u))
    ways = np.zeros((total + 1, len(u), len(u)))
    ways[0] = 1
    for row, odds in enumerate(np.exp(u - u.mean())):
        with_event = odds * ways[:-1]
        ways[:, row, :] = ways[:, :, row] = 0
        ways[1:] += with_event
    return ways[total] * total / np.trace(ways[total])


@dataclass
class RiskSets:
    """The terms of the partial likelihood: a column for each event.

    Under Efron's rule the k-th of d tied events, from zero, has each of those d rows `present`
    for 1 - k / d. It has their mean `weight`, and 1 / d of each one's event is `seen` at it.
    """

    risk: np.ndarray
    present: np.ndarray
    seen: np.ndarray

    @property
    def weight(self):
        return self.seen.sum(axis=0)

    @property
    def total(self):
        return self.risk @ self.present

    @property
    def shares(self):
        return self.risk[:, None] * self.present / self.total


def risk_sets(study, u, w):
    events = np.flatnonzero(study.y)
    same, later = (
        study.same_stratum[:, events],
        study.time[:, None] - study.time[events],
    )
    tied = np.arange(len(u))[:, None] == events
    if study.efron:
        tied = same & (later == 0) & (study.y == 1)[:, None]
    size, rank = tied.sum(axis=0), np.triu(tied[events], 1).sum(axis=0)
    present = (same & (later >= 0)) - tied * rank / size
    return RiskSets(w * np.exp(u), present, w[:, None] * tied / size)


def partial(sets):
    """Give r, W and v of Cox's partial likelihood."""
    expected = sets.shares @ sets.weight
    hessian = np.diag(expected) - sets.shares * sets.weight @ sets.shares.T
    return sets.seen.sum(axis=1) - expected, hessian, expected
