"""The default estimator once more, from the equations of docs/methods.md alone.

It is dense, slow and plain on purpose, and imports nothing from the package. Rows run down the
first axis. The labels in the comments are those of the equations.
"""

from dataclasses import dataclass

import numpy as np


@dataclass
class Study:
    """Data, with the outcome's basis and ridges; and the propensity, or its basis and ridges."""

    family: str
    y: np.ndarray
    time: np.ndarray | None
    arm: np.ndarray
    x: np.ndarray
    weights: np.ndarray
    cluster: np.ndarray
    basis: np.ndarray
    ridge: np.ndarray
    propensity: np.ndarray | None = None
    propensity_basis: np.ndarray | None = None
    propensity_ridge: np.ndarray | None = None

    @property
    def members(self):
        return np.eye(self.arm.max() + 1)[self.arm]


def derivatives(study, u, w):
    """Give the log-likelihood's gradient and minus its Hessian in u, and the working weights."""
    if study.family == "cox":
        # Breslow's form: row i's share of the risk set of each event.
        events = np.flatnonzero(study.y)
        shares = (study.time[:, None] >= study.time[events]) * (w * np.exp(u))[:, None]
        shares /= shares.sum(axis=0)
        expected = shares @ w[events]
        hessian = np.diag(expected) - shares * w[events] @ shares.T
        return w * study.y - expected, hessian, expected
    mean = {"gaussian": u, "binomial": 1 / (1 + np.exp(-u)), "poisson": np.exp(u)}[
        study.family
    ]
    working = w * variance(study, u, None)
    return w * (study.y - mean), np.diag(working), working


def score_residuals(study, z, u, w):
    """Give each row's share of the score of the columns z: for Cox, Lin and Wei's."""
    if study.family != "cox":
        return z * derivatives(study, u, w)[0][:, None]
    total = np.zeros(z.shape)
    for j in np.flatnonzero(study.y):
        share = (study.time >= study.time[j]) * w * np.exp(u)
        share /= share.sum()
        total += (w[j] * ((np.arange(len(u)) == j) - share))[:, None] * (z - share @ z)
    return total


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


def variance(study, eta, own):
    """Give V (D1). For Cox it is the chance of an event before censoring (D4), by arm."""
    if study.family != "cox":
        p = 1 / (1 + np.exp(-eta))
        return {
            "gaussian": 1 + 0 * eta,
            "binomial": p * (1 - p),
            "poisson": np.exp(eta),
        }[study.family]
    time, w, found = study.time, study.weights, np.empty(eta.shape)
    steps = w * study.y / ((time[:, None] >= time).T @ (w * np.exp(own)))
    for arm in range(eta.shape[1]):
        mine = np.flatnonzero(study.arm == arm)
        mine = mine[np.argsort(time[mine])]
        at_risk = np.cumsum(w[mine][::-1])[::-1]
        censored = 1 - np.cumprod(1 - w[mine] * (1 - study.y[mine]) / at_risk)
        places = np.searchsorted(censored, (np.arange(48) + 0.5) / 48 - 1e-9)
        nodes = time[mine][np.minimum(places, len(mine) - 1)]
        hazard = (time <= nodes[:, None]) @ steps
        found[:, arm] = np.mean(
            1 - np.exp(-np.outer(np.exp(eta[:, arm]), hazard)), axis=1
        )
    return found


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
    e = np.maximum(e, 0.002 * (w @ members) / w.sum())
    return e / e.sum(axis=1, keepdims=True)


def by_arm(contrast, x):
    """Multiply the modifiers by each arm's column but the reference's."""
    return np.hstack([column[:, None] * x for column in contrast.T[1:]])


def effects(study, beta):
    """Give each row's tau, with zero for the reference arm."""
    return np.c_[np.zeros(len(study.y)), study.x @ beta.reshape(-1, study.x.shape[1]).T]


def outcome_model(study, w):
    """Fit the partially linear model (N2). Give its columns, ridges and coefficients."""
    # The partial likelihood has no intercept, which is the first modifier.
    free = np.c_[by_arm(study.members, study.x), study.x[:, study.family == "cox" :]]
    z, ridge = np.c_[free, study.basis], np.append(np.zeros(free.shape[1]), study.ridge)
    return z, ridge, maximise(study, z, 0, ridge, w)


def estimate(study, w=None, a=None):
    """Do both steps. Give beta, a and the last predictor; a given `a` stays as it is."""
    w = study.weights if w is None else w
    z, _, theta = outcome_model(study, w)
    own, members = z @ theta, study.members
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


def linearised(study, a, u):
    """Give the loadings, the influence function and the prior's variance (V1, V2)."""
    w, columns = study.weights, by_arm(study.members - a, study.x)
    z, ridge, theta = outcome_model(study, w)
    hessian = derivatives(study, u, w)[1]
    second = columns @ np.linalg.inv(columns.T @ hessian @ columns)
    gradient = np.eye(z.shape[1], second.shape[1]) - z.T @ hessian @ second
    moves = np.linalg.solve(
        z.T @ derivatives(study, z @ theta, w)[1] @ z + np.diag(ridge), gradient
    )
    influence = score_residuals(study, second, u, w) + score_residuals(
        study, z @ moves, z @ theta, w
    )
    return second + z @ moves, influence, moves.T * ridge @ moves


def inverse_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(values) @ vectors.T


def inference(study, a, u):
    """Give the covariance (V3 to V5), and each coefficient's degrees of freedom (F1)."""
    w, same = study.weights, study.cluster[:, None] == study.cluster
    loadings, influence, prior = linearised(study, a, u)
    z, ridge, theta = outcome_model(study, w)
    residual, _, working = derivatives(study, z @ theta, w)
    root, level = np.sqrt(working), np.zeros(same.shape)
    if study.family == "cox":
        # The baseline hazard counts as an intercept.
        z, loadings = (one - working @ one / working.sum() for one in (z, loadings))
        level = np.outer(root, root) / working.sum()
    white = root[:, None] * z
    hat = white @ np.linalg.solve(white.T @ white + np.diag(ridge), white.T)  # (H1)
    left = np.eye(len(w)) - level - hat
    first = inverse_root(np.eye(len(w)) - level * same)
    adjust = first @ inverse_root(first @ (left * same) @ first)  # (H2)
    whitened = root[:, None] * loadings
    errors = residual / np.where(root > 0, root, np.inf)
    influence = influence + (adjust @ whitened - whitened) * errors[:, None]
    if study.family == "cox":
        influence *= risk_set_factor(study, z @ theta, working)[:, None]
    units = np.unique(study.cluster)[:, None] == study.cluster
    free = left.diagonal() * (working > 0)
    dispersion = working @ w / working.sum()
    if study.family in ("gaussian", "poisson"):
        dispersion = residual @ residual / (working @ free)
    covariance = (units @ influence).T @ (units @ influence) + dispersion * prior

    df = []
    for line in (adjust @ (whitened * np.sqrt(w)[:, None])).T:
        pairs = (units * line) @ left @ (units * line).T
        df.append(min(np.trace(pairs) ** 2 / np.square(pairs).sum(), free.sum()))
    return covariance, np.array(df)


def risk_set_factor(study, u, working):
    """Allow for a unit's share of the risk sets, beyond its share of the sample (V5)."""
    same, events = study.cluster[:, None] == study.cluster, np.flatnonzero(study.y)
    risks = (study.time[:, None] >= study.time[events]) * (study.weights * np.exp(u))[
        :, None
    ]
    shares = same @ risks / risks.sum(axis=0)
    mean = (
        np.square(shares)
        @ study.weights[events]
        / np.maximum(shares @ study.weights[events], 1e-300)
    )
    return np.sqrt((1 - same @ working / working.sum()) / (1 - mean))
