"""Any scikit-learn estimator as a learner: one copy for each arm."""

from dataclasses import dataclass, replace

import numpy as np

from dina.errors import DinaError
from dina.learners.base import Learner, Task, with_indicators
from dina.learners.external import External, Features, guarded
from dina.learners.gam import Gam
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import indicators


@dataclass(frozen=True, eq=False)
class Adapter(Learner):
    """Fits the mean with a scikit-learn estimator, and puts it on the link scale.

    A count with an exposure is fitted as a rate, weighted by the exposure. Survival takes
    that form too, the exposure being the baseline cumulative hazard.

    Attributes
    ----------
    pilot
        A first-stage learner whose prediction is the offset, and which the estimator corrects.
        It models the arms' differences, so one copy of the estimator can learn from all arms.
    baseline
        What the strata or the baseline hazard add to each row's natural parameter.
    """

    name: str
    estimator: External
    pilot: Learner | None = None
    baseline: Floats | None = None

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
                f"means that the {task.role} needs. Choose an estimator that can"
                + (
                    ", or wrap it in CalibratedClassifierCV."
                    if estimator.classifies
                    else "."
                )
            )
        if reweighted:
            estimator.require_weights("the refitting bootstrap needs")
        if np.ptp(task.weights[task.weights > 0]):
            estimator.require_weights("a weighted fit needs")
        outcome = task.outcome
        if estimator.classifies and (outcome.y % 1).any():
            estimator.require_weights("fractions need")
        if loss == "poisson" and not (
            outcome.offset is None and outcome.time is None and outcome.strata is None
        ):
            estimator.require_weights("exposures, strata and survival times need")

    def view(self, task: Task) -> Task:
        return task if self.pilot else with_indicators(task, self.name)

    def tune(self, task: Task) -> "Adapter":
        rows = np.flatnonzero(task.weights)
        used = task.take(rows)

        def own_eta() -> Floats:
            every = np.arange(len(rows))
            eta = Gam().tune(used).fit(used, every, every).predict()
            return np.ravel(used.in_own_arm(eta))

        baseline = task.response.baseline(used.outcome, own_eta)
        if baseline is None:
            return self
        if task.response.loss == "log_loss":
            raise DinaError(
                f"{self.name} cannot condition a binary outcome on strata(). Use "
                'learner="gam", or for large strata write C() in place of strata().'
            )
        everywhere = np.zeros(len(task.arm))
        everywhere[rows] = baseline
        return replace(self, baseline=everywhere)

    def find_rules(self, task: Task) -> Floats | None:
        return self.pilot.find_rules(task) if self.pilot else None

    def fit(self, task: Task, train: Ints, test: Ints) -> "_AdapterFit":
        eta, said = self.learn(task, train, test, task.weights)
        return _AdapterFit(self, task, train, test, eta[None], tuple(said))

    def learn(
        self, task: Task, train: Ints, test: Ints, weights: Floats
    ) -> tuple[Floats, list[str]]:
        """Fit under one weight vector, and predict ``(arms or k, rows)``."""
        train = train[weights[train] > 0]
        task = task.weighted(weights)
        with guarded(self.name, f"fitting the {task.role}") as said:
            offsets, arms = self._offsets(task, train), range(task.arms)
            groups = [[arm] for arm in arms] if self.pilot is None else [list(arms)]
            eta = np.vstack(
                [self._learn_arms(task, train, test, g, offsets) for g in groups]
            )
        if not np.isfinite(eta).all():
            raise DinaError(
                f"{self.name} predicted missing or infinite values for the {task.role}. "
                "Check its settings, or choose another learner."
            )
        return eta, said

    def _offsets(self, task: Task, train: Ints) -> Floats:
        """Give ``(arms, k, rows)`` offsets, where k is zero if there are none."""
        rows = len(task.arm)
        if self.pilot is not None:
            eta = self.pilot.fit(task, train, np.arange(rows)).predict()
            return eta.reshape(task.arms, -1, rows)
        offset = task.outcome.offset
        offsets = np.empty((0, rows)) if offset is None else offset[None]
        return np.broadcast_to(offsets, (task.arms, *offsets.shape))

    def _learn_arms(
        self, task: Task, train: Ints, test: Ints, arms: list[int], offsets: Floats
    ) -> Floats:
        """Fit one copy to the rows of some arms, and predict under each of them."""
        classifies, columns = task.response.loss == "log_loss", task.covariates.columns

        def table(rows: Ints, arm: Ints) -> Features:
            # A classifier takes no offset, so it gets it as a covariate.
            extra = [offsets[arm, :, rows].T] if classifies else []
            extra += [arm == other for other in arms[1:]]
            return self.estimator.table(
                np.vstack([take(columns, rows), *extra]), task.covariates.names
            )

        added = offsets.sum(axis=1) * (not classifies)
        targets, weights = self._targets(task, np.ravel(task.in_own_arm(added[None])))
        train = train[weights[train] > 0]
        rows = train[np.isin(task.arm[train], arms)]
        wanted = np.tile(test, len(arms)), np.repeat(arms, len(test))
        if len(columns) and len(rows) and np.ptp(targets[:, rows], axis=1).any():
            x = table(rows, task.arm[rows])
            mean = self._mean(x, targets[:, rows], weights[rows], table(*wanted))
        else:
            arm_mean = (
                targets[:, rows] @ weights[rows] / max(weights[rows].sum(), 1e-300)
            )
            mean = np.repeat(arm_mean[:, None], len(wanted[0]), axis=1)
        typical = np.average(targets[:, train], axis=1, weights=weights[train])[:, None]
        eta = task.response.link(mean, np.maximum(typical, 1e-12)) + added[wanted[::-1]]
        return eta.reshape(-1, len(test))

    def _targets(self, task: Task, offset: Floats) -> tuple[Floats, Floats]:
        """Give the targets whose conditional mean the estimator fits, and their weights."""
        y, weights = task.outcome.y, task.weights
        offset = offset if self.baseline is None else offset + self.baseline
        if task.response.loss == "log_loss":
            if y.max() <= 1:
                return np.array([1 - y, y]), weights
            return 1.0 * indicators(y.astype(int), int(y.max()) + 1), weights
        if task.response.loss == "squared_error":
            return (y - offset)[None], weights
        exposure = np.exp(offset)
        return (y / np.where(exposure > 0, exposure, np.inf))[None], weights * exposure

    def _mean(
        self, x: Features, targets: Floats, weights: Floats, held_out: Features
    ) -> Floats:
        estimator = self.estimator
        if estimator.classifies:
            # A fraction is a row of each class, weighted by its share.
            rows, classes = np.nonzero(targets.T)
            model = estimator.fit(
                x.take(rows, axis=0), classes, (weights * targets)[classes, rows]
            )
            seen = np.flatnonzero(targets.any(axis=1))
            mean = np.zeros((len(targets), len(held_out)))
            mean[seen] = model.predict_proba(held_out).T
            return mean
        two_classes = len(targets) == 2
        mean = np.array(
            [
                np.ravel(
                    estimator.fit(x, vector.astype(float), weights).predict(held_out)
                )
                for vector in targets[int(two_classes) :]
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
        return np.stack(
            [self.learner.learn(*rows, vector)[0] for vector in weights[:, 0]]
        )
