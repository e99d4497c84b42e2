"""The twin's covariance and degrees of freedom: (V1) to (V5), and (F1)."""

from dataclasses import replace

import numpy as np

from tests.oracle.likelihoods import (
    centred,
    derivatives,
    partial,
    ratio,
    risk_sets,
    score_residuals,
)
from tests.oracle.twin import by_arm, outcome_model


def linearised(study, a, u):
    """Give the loadings, the influence function and the prior's variance (V1, V2)."""
    w, columns = study.weights, by_arm(study.members - a, study.x)
    z, ridge, _, own = outcome_model(study, w)
    # Each step has its own W, at its own predictor.
    first_w, second_w = derivatives(study, own, w)[1], derivatives(study, u, w)[1]
    second = columns @ np.linalg.inv(columns.T @ second_w @ columns)
    gradient = np.eye(z.shape[1], second.shape[1]) - z.T @ second_w @ second
    moves = np.linalg.solve(z.T @ first_w @ z + np.diag(ridge), gradient)
    influence = score_residuals(study, second, u, w)
    influence += score_residuals(study, z @ moves, own, w)
    return second + z @ moves, influence, moves.T * ridge @ moves


def inverse_root(matrix):
    """Give the root of the pseudo-inverse: a unit may hold the whole of a stratum."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-9
    return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T


def informative_events(study, z, u):
    """With strata, leave out the events at which everyone at risk has the same columns."""
    sets = risk_sets(study, u, study.weights)
    if study.strata is None:
        return sets
    kept = [np.ptp(z[present > 0], axis=0).any() for present in sets.present.T]
    return replace(sets, present=sets.present[:, kept], seen=sets.seen[:, kept])


def inference(study, a, u, correction):
    """Give the covariance (V3 to V5), and each coefficient's degrees of freedom (F1)."""
    w, same = study.weights, study.cluster[:, None] == study.cluster
    loadings, influence, prior = linearised(study, a, u)
    loadings, influence = loadings @ correction.T, influence @ correction.T  # (D8)
    prior = correction @ prior @ correction.T
    z, ridge, _, own = outcome_model(study, w)
    if study.family == "cox":
        sets = informative_events(study, z, own)
        residual, _, working = partial(sets)
    else:
        residual, _, working = derivatives(study, own, w)
    root = np.sqrt(working)
    white, whitened = (
        root[:, None] * centred(study, m, working) for m in (z, loadings)
    )
    level = ratio(
        study.same_stratum * np.outer(root, root), study.same_stratum @ working
    )
    hat = white @ np.linalg.solve(white.T @ white + np.diag(ridge), white.T)  # (H1)
    left = np.eye(len(w)) - level - hat
    first = inverse_root(np.eye(len(w)) - level * same)
    adjust = first @ inverse_root(first @ (left * same) @ first)  # (H2)
    influence += (adjust @ whitened - whitened) * ratio(residual, root)[:, None]  # (V3)
    if study.family == "cox":
        influence *= risk_set_factor(study, sets, working)[:, None]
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


def risk_set_factor(study, sets, working):
    """Allow for a unit's share of the risk sets, beyond its share of the stratum (V5)."""
    same = (study.cluster[:, None] == study.cluster) & study.same_stratum

    def share(present):
        return same @ (sets.risk[:, None] * present) / sets.total

    # Under Efron's rule the tied rows are there, together, for a part of each event's term.
    part = np.where(sets.present > 0, sets.present, 1).min(axis=0)
    squares = part * share(sets.present > 0) ** 2
    squares += (1 - part) * share(sets.present == 1) ** 2
    of_risk_sets = ratio(squares @ sets.weight, share(sets.present) @ sets.weight)
    of_stratum = ratio(same @ working, study.same_stratum @ working)
    # A unit that is the whole of its stratum keeps its contribution as it is.
    whole = of_stratum > 1 - 1e-9
    return np.sqrt(np.where(whole, 1, ratio(1 - of_stratum, 1 - of_risk_sets)))
