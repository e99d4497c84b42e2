"""Cox's partial likelihood, with weights and ties as in R's survival package."""

from dataclasses import dataclass, replace

import numpy as np

from dina.numerics.arrays import Floats, Ints, exp, few_columns, take
from dina.numerics.columns import gram
from dina.numerics.groups import sum_by, total_by
from dina.numerics.likelihoods import Likelihood
from dina.numerics.risksets import RiskSets

# Under complete separation the predictors run off, and their ratios must stay finite.
_LARGEST = 150


@dataclass(frozen=True, eq=False)
class Partial(Likelihood):
    """The partial likelihood.

    Attributes
    ----------
    emphasis
        A factor for each event's term. A function of time here turns the scores into
        those of an effect that changes with time.
    """

    risk_sets: RiskSets
    emphasis: Floats | None = None

    @property
    def sets(self) -> Ints:
        return self.risk_sets.stratum

    def _parts(self, u: Floats, w: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the rows' risks, and the events' weights and total risks."""
        weight = take(w, self.risk_sets.events)
        if self.emphasis is not None:
            weight = weight * self.emphasis
        risk = w * exp(u, within=_LARGEST)
        return risk, weight, self.risk_sets.total_risk(risk)

    def value(self, u: Floats, w: Floats) -> Floats:
        _, weight, total = self._parts(u, w)
        at_events = np.vecdot(weight, take(u, self.risk_sets.events))
        return (at_events - np.vecdot(self.risk_sets.shared(weight), np.log(total)))[
            :, 0
        ]

    def residual(self, u: Floats, w: Floats) -> Floats:
        risk, weight, total = self._parts(u, w)
        risk *= self.risk_sets.met(-self.risk_sets.shared(weight) / total)
        risk[..., self.risk_sets.events] += weight
        return risk

    def increments(self, u: Floats, w: Floats) -> Floats:
        """Give the step of the baseline cumulative hazard at each event."""
        _, weight, total = self._parts(u, w)
        return self.risk_sets.shared(weight) / total

    def baseline(self, u: Floats, w: Floats) -> Floats:
        """Give the baseline cumulative hazard at each row's own time."""
        return self.risk_sets.met(self.increments(u, w))

    def curvature(self, u: Floats, w: Floats) -> Floats:
        # The Poisson form: it leaves out a term of order one over the risk set's size.
        return w * exp(u, within=_LARGEST) * self.baseline(u, w)

    def without_lone_events(self, x: Floats) -> "Partial":
        """Drop the events at which everyone at risk has the same columns `x`.

        Such is the last of a matched set. They tell nothing of the coefficients, and must not
        count towards a leverage.
        """
        sets, mixed = self.risk_sets, np.sin(1 + np.arange(len(x))) @ x
        rows, total, squares = (sets.shared(sets.at_risk(mixed**k)) for k in range(3))
        return replace(self, emphasis=1.0 * (squares - total**2 / rows > 1e-8))

    def shares(self, u: Floats, w: Floats, units: Ints) -> Floats:
        """Give each row its unit's share of the risk sets, averaged over its expected events.

        The units lie within strata.
        """
        risk, weight, total = self._parts(u[0, 0], w[0, 0])
        step = self.risk_sets.shared(weight) / total
        start, end = self.risk_sets.between(step / total)
        squares: Floats = np.square(risk) * (end - start)
        if units.max() + 1 < len(units):
            # Along that clock, a unit's total risk changes only where its rows start and end.
            clock, owner = np.append(start, end), np.tile(units, 2)
            order = np.lexsort((clock, owner))
            present = np.cumsum(np.append(risk, -risk)[order])
            lengths = np.diff(clock[order], append=0) * (
                np.diff(owner[order], append=-1) == 0
            )
            squares = sum_by(np.square(present) * lengths, owner[order])[units]
        return squares / np.maximum(
            total_by(risk * self.risk_sets.met(step), units), 1e-300
        )

    def hessian_times(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return self._about_means(x, u, w, events=False)

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        risk, weight, total = self._parts(u[0, 0], w[0, 0])
        shared = self.risk_sets.shared(weight)
        means = np.empty((len(x), len(total)))
        for some in few_columns(x):
            means[some] = self.risk_sets.at_risk(risk * x[some]) / total
        return gram(x, risk * self.risk_sets.met(shared / total)) - gram(means, shared)

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        """Give Lin and Wei's score residuals."""
        return self._about_means(x, u, w, events=True)

    def _about_means(self, x: Floats, u: Floats, w: Floats, *, events: bool) -> Floats:
        """Sum each row's distance from the risk sets' means over its expected events.

        With `events`, over its observed less its expected events.
        """
        sets = self.risk_sets
        risk, weight, total = self._parts(u[0, 0], w[0, 0])
        step = sets.shared(weight) / total
        baseline, sums = sets.met(step), np.empty(x.shape)
        for some in few_columns(x):
            block, column = sums[some], x[some]
            mean = sets.at_risk(risk * column) / total
            block[:] = (column * baseline - sets.met(step * mean)) * risk
            if events:
                block *= -1
                block[:, sets.events] += weight * (
                    column[:, sets.events] - sets.shared(mean)
                )
        return sums
