"""The default estimator once more, from the equations of docs/methods.md alone.

It is dense, slow and plain on purpose, and imports nothing from the package. Rows run down the
first axis. The labels in the comments are those of the equations. This file has the two steps,
`likelihoods.py` their derivatives, and `covariance.py` the inference.
"""

from dataclasses import replace

import numpy as np

from tests.oracle.likelihoods import (
    centred,
    derivatives,
    expit,
    ratio,
    risk_sets,
    variance_function,
)

CENSORING_NODES = 48
STRATUM_PRIOR_EVENTS = 2
PROPENSITY_FLOOR = 0.002
SMALL_SET = 20


def maximise(study, z, offset, ridge, w):
    theta = np.zeros(z.shape[1])
    for _ in range(50):
        gradient, hessian, _ = derivatives(study, offset + z @ theta, w)
        step = np.linalg.solve(
            z.T @ hessian @ z + np.diag(ridge), z.T @ gradient - ridge * theta
        )
        theta += step / max(np.abs(z @ step).max() / 2, 1)
        if np.abs(step).max() < 1e-13:
            break
    return theta


def stratum_level(study, seen, expected):
    """Give the log ratio of seen to expected events in each row's stratum, shrunken."""
    if study.strata is None:
        return np.zeros(len(seen))
    totals = study.same_stratum * study.weights @ np.c_[seen, expected]
    totals += STRATUM_PRIOR_EVENTS
    return np.log(totals[:, 0] / totals[:, 1])


def censoring_times(study, arm):
    """Give quantiles of an arm's Kaplan-Meier distribution of censoring."""
    mine = study.arm == arm
    time, w, censored = study.time[mine], study.weights[mine], study.y[mine] == 0
    moments = np.unique(time)[:, None]
    # At a tie the events come first.
    leaving = ((time == moments) & censored) @ w
    gone = 1 - np.cumprod(1 - ratio(leaving, leaving + (time > moments) @ w))
    levels = (np.arange(CENSORING_NODES) + 0.5) / CENSORING_NODES
    return moments[np.minimum(np.searchsorted(gone, levels - 1e-9), len(gone) - 1), 0]


def not_censored(study, eta, own):
    """Give the chance of an event before censoring (D4), by arm."""
    pooled = risk_sets(replace(study, strata=None), own, study.weights)
    steps, moments = pooled.weight / pooled.total, study.time[study.y == 1]
    level = stratum_level(study, study.y, np.exp(own) * (pooled.present @ steps))
    found = np.empty(eta.shape)
    for arm in range(eta.shape[1]):
        hazard = (moments <= censoring_times(study, arm)[:, None]) @ steps
        survival = np.exp(-np.outer(np.exp(eta[:, arm] + level), hazard))
        found[:, arm] = 1 - survival.mean(axis=1)
    return found


def variance(study, eta, own):
    """Give V (D1), by arm. `own` is the outcome model's predictor of each row."""
    eta = eta + study.exposure
    if study.family == "cox":
        return not_censored(study, eta, own)
    if study.family == "binomial" and study.strata is not None:
        # The conditional fit has no intercepts, and V needs them.
        pooled, ones = replace(study, strata=None), np.ones((len(own), 1))
        intercept = maximise(pooled, ones, own, np.zeros(1), study.weights)
        y, p = study.y, expit(own + intercept)
        level = stratum_level(study, y, p) - stratum_level(study, 1 - y, 1 - p)
        eta = eta + intercept + level[:, None]
    return variance_function(study.family, eta)


def propensity(study):
    """Fit the arms by a penalised multinomial regression (N1)."""
    if study.propensity is not None:
        return study.propensity
    z, w, members = study.propensity_basis, study.weights, study.members
    # Any orthogonal coding that puts every two arms one unit apart.
    arms = members.shape[1]
    coding = np.linalg.svd(np.eye(arms) - 1 / arms)[0][:, :-1] / np.sqrt(2)
    ridge, theta = (
        np.tile(study.propensity_ridge, arms - 1),
        np.zeros((arms - 1, z.shape[1])),
    )
    for _ in range(30):
        odds = np.exp(z @ theta.T @ coding.T)
        e = odds / odds.sum(axis=1, keepdims=True)
        each = np.einsum("tj,nt,tk->njk", coding, e, coding) - np.einsum(
            "nj,nk->njk", e @ coding, e @ coding
        )
        information = np.einsum(
            "n,njk,na,nb->jakb", w, each, z, z, optimize=True
        ).reshape(theta.size, -1)
        gradient = (((members - e) @ coding).T * w @ z).ravel() - ridge * theta.ravel()
        theta += np.linalg.solve(information + np.diag(ridge), gradient).reshape(
            theta.shape
        )
    e = np.maximum(e, PROPENSITY_FLOOR * (w @ members) / w.sum())
    return e / e.sum(axis=1, keepdims=True)


def by_arm(contrast, x):
    """Multiply the modifiers by each arm's column but the reference's."""
    return np.hstack([column[:, None] * x for column in contrast.T[1:]])


def effects(study, beta):
    """Give each row's tau, with zero for the reference arm."""
    return np.c_[np.zeros(len(study.y)), study.x @ beta.reshape(-1, study.x.shape[1]).T]


def outcome_model(study, w):
    """Fit the partially linear model (N2). Give its columns, ridges, theta and predictor."""
    # The likelihood may remove the intercept, and with it any modifier that sets are matched on.
    identified = np.abs(centred(study, study.x, w)).max(axis=0) > 1e-9
    free = np.c_[by_arm(study.members, study.x), study.x[:, identified]]
    z, ridge = np.c_[free, study.basis], np.append(np.zeros(free.shape[1]), study.ridge)
    theta = maximise(study, z, study.offset, ridge, w)
    return z, ridge, theta, z @ theta + study.offset


def estimate(study, w=None, a=None):
    """Do both steps. Give beta, a and the last predictor; a given `a` stays as it is."""
    w = study.weights if w is None else w
    _, _, theta, own = outcome_model(study, w)
    members = study.members
    tau = effects(study, theta[: (members.shape[1] - 1) * study.x.shape[1]])
    eta = (own - (members * tau).sum(axis=1))[:, None] + tau
    e = propensity(study) if a is None else None

    def tilted(eta):
        weights = e * variance(study, eta, own)
        return weights / weights.sum(axis=1, keepdims=True)

    def step_two(eta, a):  # (D2)
        nu, columns = (a * eta).sum(axis=1), by_arm(members - a, study.x)
        beta = maximise(study, columns, nu, np.zeros(columns.shape[1]), w)
        return beta, a, nu + columns @ beta

    if a is not None:
        return step_two(eta, a)
    first = tilted(eta)
    beta, nu = step_two(eta, first)[0], (first * eta).sum(axis=1)
    for _ in range(60):  # (D3)
        tau = effects(study, beta)
        eta = (nu - (first * tau).sum(axis=1))[:, None] + tau
        before, (beta, a, u) = beta, step_two(eta, tilted(eta))
        if np.abs(beta - before).max() < 1e-13:
            break
    return beta, a, u


def attenuation(study, working):
    """Give each row's rho (D5), from the outcome model's working weights."""
    if study.family == "cox":
        return study.y
    if study.strata is None:
        return working / study.weights
    size = study.same_stratum.sum(axis=1)
    return working / study.weights * ratio(size, size - 1)


def design_effect(study, white, ridge, own):
    """Compare the scores' variance by cluster with that of unweighted rows or small sets (D6)."""
    residual, _, working = derivatives(study, own, study.weights)
    scores = white * ratio(residual, np.sqrt(working))[:, None]
    products = scores @ np.linalg.solve(white.T @ white + np.diag(ridge), scores.T)
    apart = np.eye(len(own), dtype=bool)
    if study.strata is not None:
        apart |= study.same_stratum & (study.same_stratum.sum(axis=1) <= SMALL_SET)
    together = apart | (study.cluster[:, None] == study.cluster)
    for _ in range(8):  # Small sets join the clusters that they span.
        together = 1.0 * together @ together > 0
    unweighted = products / np.sqrt(np.outer(study.weights, study.weights))
    return products[together].sum() / unweighted[apart].sum()


def feedback(study, beta, a, u, own, step=1e-4):
    """Give K (D8) by moving each arm's effect in turn, with the residuals held."""
    members, tau, e = study.members, effects(study, beta), propensity(study)
    eta = (u - (members * tau).sum(axis=1))[:, None] + tau
    residual = derivatives(study, u, study.weights)[0]

    def tilted(eta):
        weights = e * variance(study, eta, own)
        return by_arm(weights / weights.sum(axis=1, keepdims=True), study.x)

    blocks = []
    for arm in range(1, a.shape[1]):
        change = step * (np.eye(a.shape[1])[arm] - a[:, [arm]])
        slope = (tilted(eta + change) - tilted(eta - change)) / (2 * step)
        blocks.append(slope.T * residual @ study.x)
    return np.hstack(blocks)


def bias_correction(study, beta, a, u):
    """Give the matrices that multiply the coefficients (D7), and their errors (D8)."""
    w, one = study.weights, np.eye(len(beta))
    if study.family in ("gaussian", "poisson"):
        return one, one
    z, ridge, _, own = outcome_model(study, w)
    _, hessian, working = derivatives(study, own, w)
    kept = 1 - ridge * np.linalg.inv(z.T @ hessian @ z + np.diag(ridge)).diagonal()
    share = min(kept[ridge > 0].sum(), 1)
    white = np.sqrt(working)[:, None] * centred(study, z, working)
    hat = white @ np.linalg.solve(white.T @ white + np.diag(ridge), white.T)
    columns = by_arm(study.members - a, study.x)
    inverse = np.linalg.inv(columns.T @ derivatives(study, u, w)[1] @ columns)
    d = centred(study, columns, working)
    inflation = d.T * (attenuation(study, working) * hat.diagonal()) @ d  # (D6)
    inflation *= design_effect(study, white, ridge, own)
    of_estimate = np.linalg.inv(one + share * inverse @ inflation)
    rounds = np.linalg.inv(one + share * inverse @ feedback(study, beta, a, u, own))
    return of_estimate, of_estimate @ rounds
