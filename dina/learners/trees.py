"""The presets "forest" and "boosting", tuned for low bias in the effect's estimate."""

from dataclasses import dataclass

import numpy as np

from dina.learners.adapter import Adapter
from dina.learners.base import FittedLearner, Learner, Task
from dina.learners.external import External
from dina.learners.gam import Gam
from dina.numerics.arrays import Ints


@dataclass(frozen=True, eq=False)
class Trees(Learner):
    """Chooses an estimator's settings from the size of the task.

    Trees flatten smooth trends, and what they lose of one confounds the effect: grown
    from nothing, a forest biased log hazard ratios by up to one standard error. So the
    trees start from the additive model, and learn what it misses.
    """

    name: str
    seed: int

    def tune(self, task: Task) -> Adapter:
        build = _forest if self.name == "forest" else _boosting
        estimator = External.of(build(task, *_size(task)), "learner", self.seed)
        return Adapter(self.name, estimator, Gam().tune(task)).tune(task)

    def fit(self, task: Task, train: Ints, test: Ints) -> FittedLearner:
        return self.tune(task).fit(task, train, test)


def _size(task: Task) -> tuple[float, float]:
    """Give the number of rows, and how many it takes to expect one event."""
    y = task.outcome.y[task.weights > 0]
    if task.response.loss == "log_loss":
        share = np.bincount(y.round().astype(int), minlength=2).min() / len(y)
    else:
        share = np.mean(y > 0) if task.response.loss == "poisson" else 0.5
    return len(y), 1 / np.clip(share, 1 / len(y), 0.5)


def _forest(task: Task, rows: float, rarity: float) -> object:
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    classes = task.response.loss == "log_loss"
    forest = RandomForestClassifier if classes else RandomForestRegressor
    # A leaf must expect a few events, or its logarithm is mostly noise.
    leaf = np.clip(8 * rarity * max(rows / 4_000, 1) ** 0.5, 5, max(rows / 12, 5))
    return forest(
        n_estimators=50,
        min_samples_leaf=int(leaf),
        max_features=0.5,
        max_samples=0.5,
    )


def _boosting(task: Task, rows: float, rarity: float) -> object:
    from sklearn import ensemble

    settings = {
        "max_iter": int(np.clip((2 * rows / rarity) ** 0.5, 15, 300)),
        "learning_rate": 0.1,
        "max_depth": 3,
        "max_bins": 31,
        "min_samples_leaf": int(np.clip(20 * rarity, 5, max(rows / 12, 5))),
        "l2_regularization": 5.0,
        "early_stopping": False,
    }
    if task.response.loss == "log_loss":
        return ensemble.HistGradientBoostingClassifier(**settings)
    return ensemble.HistGradientBoostingRegressor(loss=task.response.loss, **settings)
