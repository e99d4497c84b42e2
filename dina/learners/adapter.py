"""Any scikit-learn estimator as a learner: one copy for each arm."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dina.arrays import Floats, Ints, indicators, take
from dina.errors import DinaError
from dina.learners.base import Learner, Task
from dina.learners.external import External, guarded
from dina.learners.gam import Gam


@dataclass(frozen=True, eq=False)
class Adapter(Learner):
    """Fits the mean, and passes it through the link.

    A count with an exposure is fitted as a rate, with the exposure for its weight.
    Survival takes that form too, the exposure being the baseline cumulative hazard.
    """

    name: str
    estimator: External
    exposure: Floats | None = None

    def check(self, task: Task, *, reweighted: bool) -> None:
        estimator, loss = self.estimator, task.response.loss
        if estimator.classifies and loss != "log_loss":
            raise DinaError(
                f"{self.name} is a classifier, but the {task.role} is a mean or a rate. "
                "Use a regressor."
            )
        needed = "predict_proba" if estimator.classifies else "predict"
        if not hasattr(estimator.template, needed):
            raise DinaError(
                f"{self.name} has no {needed}, so it cannot give the probabilities or "
                f"means that the {task.role} needs. Choose an estimator that can, or "
                "wrap a classifier in CalibratedClassifierCV."
            )
        if reweighted:
            estimator.require_weights("the refitting bootstrap needs")
        if np.ptp(task.weights[task.weights > 0]):
            estimator.require_weights("a weighted fit needs")
        if loss == "poisson" and (
            task.offset is not None or task.outcome.time is not None
        ):
            estimator.require_weights("exposures and survival times need")

    def tune(self, task: Task) -> "Adapter":
        rows = np.flatnonzero(task.weights)
        used = task.take(rows)

        def pilot() -> Floats:
            every = np.arange(len(rows))
            eta = Gam().tune(used).fit(used, every, every).predict()
            return np.ravel(used.own(eta))

        exposure = task.response.exposure(used.outcome, used.weights, pilot)
        if exposure is None:
            return self
        everywhere = np.zeros(len(task.arm))
        everywhere[rows] = exposure
        return replace(self, exposure=everywhere)

    def fit(self, task: Task, train: Ints, test: Ints) -> "_AdapterFit":
        eta, said = self.learn(task, train, test, task.weights)
        return _AdapterFit(self, task, train, test, eta[None], tuple(said))

    def learn(
        self, task: Task, train: Ints, test: Ints, weights: Floats
    ) -> tuple[Floats, list[str]]:
        """Fit under one weight vector, and predict ``(arms or k, rows)``."""
        x, y, scale, offset = self._regression(task)
        weights = weights * scale
        train = train[weights[train] > 0]
        classes = max(int(y.max()) + 1, 2) if task.response.loss == "log_loss" else 0
        # The mean of each class's indicator, or of the outcome itself.
        targets = indicators(y.astype(int), classes) if classes else y[None]
        typical = np.average(targets[:, train], axis=1, weights=weights[train])[:, None]
        names, parts = (*task.names, "offset")[: len(x)], []
        with guarded(self.name, f"fitting the {task.role}") as said:
            held_out = self.estimator.table(take(x, test), names)
            for arm in range(task.arms):
                rows = train[task.arm[train] == arm]
                if len(task.covariates) and len(rows) and np.ptp(y[rows]):
                    table = self.estimator.table(take(x, rows), names)
                    mean = self._mean(table, targets[:, rows], weights[rows], held_out)
                else:
                    own = (
                        targets[:, rows]
                        @ weights[rows]
                        / max(weights[rows].sum(), 1e-300)
                    )
                    mean = np.repeat(own[:, None], len(test), axis=1)
                parts.append(task.response.link(mean, np.maximum(typical, 1e-12)))
        eta = np.vstack(parts) + (0.0 if offset is None else offset[test])
        if not np.isfinite(eta).all():
            raise DinaError(
                f"{self.name} predicted missing or infinite values for the {task.role}. "
                "Check its settings, or choose another learner."
            )
        return eta, said

    def _regression(self, task: Task) -> tuple[Floats, Floats, Any, Floats | None]:
        """Give features, target, a factor on the weights, and the offset to add back."""
        x, y, offset = task.covariates, task.outcome.y, task.offset
        if task.response.loss == "poisson":
            exposure = np.ones(len(y)) if self.exposure is None else self.exposure
            exposure = exposure if offset is None else exposure * np.exp(offset)
            return x, y / np.where(exposure > 0, exposure, np.inf), exposure, offset
        if offset is None:
            return x, y, 1.0, None
        if task.response.loss == "log_loss":
            return np.vstack([x, offset]), y, 1.0, None
        return x, y - offset, 1.0, offset

    def _mean(self, x: Any, targets: Floats, weights: Floats, held_out: Any) -> Floats:
        estimator = self.estimator
        if estimator.classifies:
            model = estimator.fit(x, targets.argmax(axis=0), weights)
            seen = np.flatnonzero(targets.any(axis=1))
            mean = np.zeros((len(targets), len(held_out)))
            mean[seen] = model.predict_proba(held_out).T
            return mean
        two_classes = len(targets) == 2
        mean = np.array(
            [
                np.ravel(
                    estimator.fit(x, line.astype(float), weights).predict(held_out)
                )
                for line in targets[int(two_classes) :]
            ]
        )
        return np.vstack([1 - mean, mean]) if two_classes else mean


@dataclass(frozen=True, eq=False)
class _AdapterFit:
    learner: Adapter
    task: Task
    train: Ints
    test: Ints
    prediction: Floats
    warnings: tuple[str, ...]

    def predict(self, weights: Floats | None = None) -> Floats:
        if weights is None:
            return self.prediction
        rows = (self.task, self.train, self.test)
        return np.stack([self.learner.learn(*rows, line)[0] for line in weights[:, 0]])
