"""The preset "stack": a blend of learners on the link scale."""

from dataclasses import dataclass

import numpy as np

from dina.constants import STACK_FOLDS
from dina.learners.base import FittedLearner, Learner, Task
from dina.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stack(Learner):
    """A super learner: weights that sum to one, chosen by cross-validated deviance."""

    members: tuple[Learner, ...]
    seed: int
    shares: tuple[float, ...] = ()
    name = "stack"

    def tune(self, task: Task) -> "Stack":
        members = [member.tune(task) for member in self.members]
        rows = np.random.default_rng(self.seed).permutation(
            np.flatnonzero(task.weights)
        )
        rows = rows[np.lexsort((task.outcome.y[rows], task.arm[rows]))]
        if task.outcome.unit is None:
            fold = np.arange(len(rows)) % STACK_FOLDS
        else:
            fold = task.outcome.unit[rows] % STACK_FOLDS
        held_out = []
        for k in np.unique(fold):
            train, test = np.sort(rows[fold != k]), np.sort(rows[fold == k])
            part = task.take(test)
            eta = [
                part.in_own_arm(member.fit(task, train, test).predict())
                for member in members
            ]
            held_out.append((part, np.concatenate(eta)))
        shares = _blend(held_out)
        kept = [(member, s) for member, s in zip(members, shares, strict=True) if s > 0]
        return Stack(
            tuple(member for member, _ in kept), self.seed, tuple(s for _, s in kept)
        )

    def find_rules(self, task: Task) -> Floats | None:
        return self.members[0].find_rules(task)

    def fit(self, task: Task, train: Ints, test: Ints) -> "_Blend":
        return _Blend(
            [member.fit(task, train, test) for member in self.members], self.shares
        )


def _blend(held_out: list[tuple[Task, Floats]]) -> list[float]:
    from scipy.optimize import minimize

    parts = [
        (task.response.likelihood(task.outcome), eta, task.weights[None, None])
        for task, eta in held_out
    ]

    def loss(shares: Floats) -> tuple[float, Floats]:
        total, gradient = 0.0, np.zeros(len(shares))
        for likelihood, eta, weights in parts:
            u = np.tensordot(shares, eta, 1)[None]
            total -= likelihood.value(u, weights)[0]
            gradient -= (eta * likelihood.residual(u, weights)).sum(axis=(1, 2))
        return total, gradient

    members = len(held_out[0][1])
    equal = np.full(members, 1 / members)
    # The optimiser's tolerances are absolute, and a deviance has the outcome's units.
    base, slope = loss(equal)
    unit = max(float(np.ptp(slope)), 1e-300)

    def scaled(shares: Floats) -> tuple[float, Floats]:
        value, gradient = loss(shares)
        return (value - base) / unit, gradient / unit

    best = minimize(
        scaled,
        equal,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * members,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
    ).x
    best[best < 0.02] = 0
    return [float(share) for share in best / best.sum()]


@dataclass(frozen=True, eq=False)
class _Blend:
    fits: list[FittedLearner]
    shares: tuple[float, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(text for fit in self.fits for text in fit.warnings)

    def predict(self, weights: Floats | None = None) -> Floats:
        return np.tensordot(self.shares, [fit.predict(weights) for fit in self.fits], 1)
