"""The planning of a trial that is to detect an interaction."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dina.analyses.power import PlannedStudy
from dina.errors import DinaError, check_within
from dina.families import FamilyLike, as_family
from dina.inference.intervals import check_alpha
from dina.report import planning
from dina.report.blocks import Block
from dina.report.document import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Power(Analysis):
    """The result of `power`. It prints, and has `tidy`, `plot` and the exports.

    Attributes
    ----------
    n : int
        The number of participants in all.
    interaction : float
        The second subgroup's effect less the first's, on the link scale.
    power : float
        The chance that the two-sided test of interaction rejects.

    Examples
    --------
    >>> round(power("gaussian", baseline=1, n=500, interaction=0.5).power, 1)
    0.8
    """

    def __init__(
        self, study: PlannedStudy, n: int, interaction: float, power: float
    ) -> None:
        self.n, self.interaction, self.power = n, interaction, power
        self._plan = planning.Plan(study, n, interaction, power)

    def tidy(self) -> pd.DataFrame:
        """Give the figures and the assumptions as one row.

        Returns
        -------
        DataFrame
            ``n, interaction, power, baseline, effect, share, allocation, alpha``.

        Examples
        --------
        >>> power("gaussian", baseline=1, n=500, power=0.8).tidy().shape
        (1, 8)
        """
        names, study = (
            ("baseline", "effect", "share", "allocation", "alpha"),
            self._plan.study,
        )
        solved = {"n": self.n, "interaction": self.interaction, "power": self.power}
        return pd.DataFrame([solved | {name: getattr(study, name) for name in names}])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the power against the size of the study.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
            The axes that were drawn on.

        Examples
        --------
        >>> ax = power("gaussian", baseline=1, n=500, power=0.8).plot()
        """
        from dina.report.plots.power import power_curve

        return power_curve(self._plan, ax)

    def _sentences(self) -> Iterable[str]:
        return [planning.sentences(self._plan)]

    def blocks(self) -> Sequence[Block]:
        return planning.blocks(self._plan)


def power(
    family: FamilyLike,
    *,
    baseline: float,
    n: int | None = None,
    interaction: float | None = None,
    power: float | None = None,
    effect: float = 0,
    share: float = 0.5,
    allocation: float = 0.5,
    alpha: float = 0.05,
) -> Power:
    """Plan a trial that is to show that the effects in two subgroups differ.

    Give two of `n`, `interaction` and `power`, and the third is solved for. The test is the
    unadjusted one of a subgroup table, and the subgroups have the same baseline.

    Parameters
    ----------
    family : str or family
        "gaussian", "binomial", "poisson" or "cox".
    baseline : float
        For each of those in turn: the outcome's standard deviation; or the control arm's risk,
        mean count, or chance of an event during a follow-up that is the same for all.
    n : int, optional
        The number of participants in all.
    interaction : float, optional
        The second subgroup's effect less the first's, on the link scale: ``log(1.5)`` for a ratio
        of ratios of 1.5. If it is solved for, it is the smallest positive one.
    power : float, optional
        The chance that the test rejects, such as 0.8.
    effect : float
        The first subgroup's effect, on the link scale.
    share, allocation : float
        The shares of the participants in the second subgroup, and in the treated arm.
    alpha : float
        The level of the two-sided test.

    Returns
    -------
    Power
        It has ``n``, ``interaction``, ``power``, ``plot()`` and ``methods_text()``.

    References
    ----------
    Self and Mauritsen (1988). Power/sample size calculations for generalized linear models.
    Biometrics 44.

    Examples
    --------
    >>> power("gaussian", baseline=10, interaction=5, power=0.8).n
    505
    """
    if [n, interaction, power].count(None) != 1:
        raise DinaError(
            "Give exactly two of n, interaction and power; the third is solved for."
        )
    study = PlannedStudy(
        as_family(family), baseline, effect, share, allocation, check_alpha(alpha)
    )
    if n is not None:
        meaning = "the number of participants, two or more in each arm of each subgroup"
        n = round(check_within("n", n, study.fewest - 1, np.inf, meaning))
    if interaction is not None:
        interaction = study.check_effect("interaction", interaction)
    if power is not None:
        power = check_within(
            "power", power, study.alpha, 1, "the chance that the test rejects"
        )
    if power is None:
        assert n is not None
        assert interaction is not None
        return Power(
            study,
            n,
            interaction,
            float(study.curve(interaction)(np.array(n))),
        )
    if n is None:
        assert interaction is not None
        return Power(study, study.size(interaction, power), interaction, power)
    return Power(study, n, study.interaction(n, power), power)
