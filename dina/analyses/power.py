"""The power of the test that two subgroups' effects differ, and what it takes (U4 to U6)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dina.constants import USUAL_POWER
from dina.errors import DinaError, check_within
from dina.families.base import Family, Planning
from dina.inference.intervals import normal_critical_value
from dina.inference.tests import unexplained
from dina.numerics.arrays import Floats
from dina.numerics.links import IDENTITY
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome
from dina.numerics.survival import times

# A ratio whose logarithm is larger than this is beyond any study's plans.
_LARGEST = 10.0
_PEOPLE = 1e6


@dataclass(frozen=True)
class PlannedStudy:
    """A trial of two arms in two subgroups, but for its size and its interaction.

    Attributes
    ----------
    effect
        That in the first subgroup, on the link scale.
    share, allocation
        The shares of the second subgroup, and of the treated arm.
    """

    family: Family
    baseline: float
    effect: float
    share: float
    allocation: float
    alpha: float

    def __post_init__(self) -> None:
        words = self.words
        check_within("baseline", self.baseline, 0, words.bound, f"the {words.baseline}")
        check_within(
            "share", self.share, 0, 1, "the second subgroup's share of the participants"
        )
        check_within("allocation", self.allocation, 0, 1, "the treated arm's share")
        self.check_effect("effect", self.effect)

    @property
    def words(self) -> Planning:
        """Name the effect and the baseline."""
        if self.family.planning is None:
            raise DinaError(
                f'power() does not plan for family="{self.family.name}". It takes "gaussian", '
                '"binomial", "poisson" and "cox"; for another, simulate the study.'
            )
        return self.family.planning

    @property
    def is_ratio(self) -> bool:
        """Tell whether effects are the logarithms of ratios."""
        return self.family.link is not IDENTITY

    @property
    def fewest(self) -> int:
        """Give the size at which each arm of each subgroup has two participants."""
        return int(np.ceil(2 / self._cells.min() - 1e-9))

    @property
    def _cells(self) -> Floats:
        arms, groups = ([1 - part, part] for part in (self.allocation, self.share))
        return np.outer(groups, arms).ravel()

    def check_effect(self, name: str, value: object) -> float:
        """Refuse an effect that is no number, or a ratio that no study would have."""
        bound = _LARGEST if self.is_ratio else np.inf
        return check_within(
            name, value, -bound, bound, f"a {'log ' * self.is_ratio}{self.words.effect}"
        )

    def curve(self, interaction: float) -> Callable[[Floats], Floats]:
        """Give the chance that the two-sided test rejects, as a function of the size (U5)."""
        from scipy.special import ndtr

        signal, spread = self._statistic(interaction)
        critical = normal_critical_value(self.alpha)

        def power(n: Floats) -> Floats:
            sides = np.multiply.outer([1, -1], signal * np.sqrt(n))
            return ndtr((sides - critical) / spread).sum(axis=0)

        return power

    def size(self, interaction: float, power: float) -> int:
        """Give the smallest study that has this power."""
        from scipy.optimize import brentq

        curve = self.curve(interaction)

        def excess(n: float) -> float:
            return float(curve(np.array(n)) - power)

        if excess(self.fewest) >= 0:
            return self.fewest
        if excess(most := 1e12) < 0:
            raise DinaError(
                "No study can detect an interaction of zero. Give the smallest that matters."
            )
        root = brentq(
            lambda log: excess(np.exp(log)),
            np.log(self.fewest),
            np.log(most),
            xtol=1e-13,
        )
        return int(np.ceil(np.exp(root) - 1e-6))

    def interaction(self, n: float, power: float) -> float:
        """Give the smallest positive interaction that is found with this power."""
        from scipy.optimize import brentq
        from scipy.special import ndtri

        def excess(interaction: float) -> float:
            # On the normal scale the curve is nearly a line, so a few fits find the root.
            chance = np.clip(self.curve(interaction)(np.array(n)), 1e-12, 1 - 1e-12)
            return float(ndtri(chance) - ndtri(power))

        low, high = 0.0, (1.0 if self.is_ratio else self.baseline) * 16 / np.sqrt(n)
        while excess(high) < 0:
            low, high = high, 2 * high
            if high > (_LARGEST if self.is_ratio else 1e3 * self.baseline):
                raise DinaError(
                    f"With n={n:g} no interaction has a power of {power:g}: there are too few "
                    "participants, events, or participants without one. Give a larger n."
                )
        return float(brentq(excess, low, high, rtol=1e-6))

    def _statistic(self, interaction: float) -> tuple[float, float]:
        """Give the mean of the score statistic over the root of the size, and its spread (U4)."""
        cells = [(group, arm) for group in (0, 1) for arm in (0, 1)]
        outcomes = [
            self.family.planned(
                self.baseline, arm * (self.effect + group * interaction)
            )
            for group, arm in cells
        ]
        sizes = [len(outcome.y) for outcome in outcomes]
        group, arm = np.repeat(cells, sizes, axis=0).T
        chances = np.concatenate([o.weights for o in outcomes]) * np.repeat(
            self._cells, sizes
        )
        outcome = Outcome(
            np.concatenate([o.y for o in outcomes]), np.maximum(chances, 1e-300)
        )
        if self.family.timed:
            time = np.concatenate([times(o) for o in outcomes])
            outcome = replace(outcome, time=time, strata=group)
        likelihood, weights = (
            self.family.likelihood(outcome),
            outcome.weights[None, None],
        )
        x = np.array([arm, group, 1 - group], dtype=float)[
            : 1 if self.family.timed else 3
        ]
        # The solver's tolerance is meant for the weights of a study, and not of one person.
        null = Problem(likelihood, x, weights * _PEOPLE)
        start = np.array(
            [[0, *[likelihood.intercept(None, outcome.weights)] * (len(x) - 1)]]
        )
        u = null.predictor(maximise(null, start).beta)
        shares = likelihood.scores(
            unexplained(null, u, 1.0 * (group * arm)[None]), u, weights
        )[0]
        scores = shares / outcome.weights
        scores /= np.sqrt(shares @ scores)
        signal = outcome.weights @ scores
        influence = scores - signal * (1 + np.square(scores)) / 2
        return float(signal), float(np.sqrt(outcome.weights @ np.square(influence)))


def detectable(se: Floats, alpha: float) -> Floats:
    """Give the interaction that a test with this standard error would usually find (U6)."""
    from scipy.special import ndtri

    return (normal_critical_value(alpha) + ndtri(USUAL_POWER)) * se
