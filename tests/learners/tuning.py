"""The default learner alone, on plain arrays."""

import numpy as np

import dina
from dina.learners.base import Task
from dina.learners.gam import Gam
from dina.numerics.sample import Covariates, Outcome

FAMILIES = {
    "gaussian": dina.Gaussian(),
    "binomial": dina.Binomial(),
    "poisson": dina.Poisson(),
    "cox": dina.Cox(),
}


def task_of(family, x, y, time=None):
    """Pose the task of ``(columns, rows)`` numbers."""
    terms = tuple(range(len(x)))
    fences = ((-np.inf, np.inf),) * len(x)
    return Task(
        role="outcome model",
        response=FAMILIES[family],
        outcome=Outcome.of(np.asarray(y, dtype=float), time),
        covariates=Covariates(x, tuple(map(str, terms)), terms, fences),
        arm=np.zeros(len(y), dtype=int),
        arms=1,
        modifiers=np.empty((0, len(y))),
    )


def learn(family, x, y, time=None):
    """Tune and fit. Give the centred predictor, and the basis."""
    task, rows = task_of(family, x, y, time), np.arange(len(y))
    learner = Gam().tune(task)
    eta = learner.fit(task, rows, rows).predict()[0, 0]
    return eta - eta.mean(), learner.basis(task)


def distance(eta, other):
    """Give the root mean square of the difference, apart from a constant."""
    return np.std(eta - other)
