"""What `search` and `targeting` return."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dina.analyses.fit import Fit
from dina.analyses.subgroups.search import SelectedSubgroup
from dina.analyses.targeting import Gains
from dina.report import targeting as report
from dina.report.blocks import Block
from dina.report.document import Analysis, ExportOptions
from dina.report.methods.benefit import of_search, of_targeting
from dina.report.methods.subgroups import described
from dina.results.tables import Subgroups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Search(Subgroups):
    """The result of `Results.search`: the subgroup whose effect differs most.

    It prints its verdict, and plots and exports as its subgroup table does.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that the effect is the same for everyone. It allows for the
        whole search.
    rule : str
        The subgroup, as an expression that ``by=`` takes. There is always one: whether it
        is more than chance is for `pvalue` to say.
    members : Series of bool
        The rows of the fit that meet the rule.
    table : Subgroups
        The overall effect, the subgroup and the rest. The usual columns are corrected for
        the selection, and ``plain_estimate`` with its interval stands beside them.
    stability : float
        The share of resamples that choose a rule on the same variables.
    variables : Series
        For each candidate, the share of resamples whose rule uses it.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("gaussian", 400))
    >>> fit.search(depth=1).rule[:2]
    'x1'
    """

    def __init__(self, selected: SelectedSubgroup) -> None:
        table = described(selected.table, selected.fit, of_search(selected))
        super().__init__(table)
        self.pvalue, self.rule, self.members = (
            selected.pvalue,
            selected.rule,
            selected.members,
        )
        self.stability, self.variables = selected.stability, selected.variables
        self.table, self._verdict = Subgroups(table), report.verdict(selected)

    def _arranged(self, layout: ExportOptions) -> Sequence[Block]:
        return [*self._verdict, *super()._arranged(layout)]


class Targeting(Analysis):
    """What is gained by treating first those with the highest predicted benefit.

    Every figure is a benefit, on the scale of the outcome's mean or risk: positive is good.

    Attributes
    ----------
    table : DataFrame
        For each ``share`` treated, from 0 to 1, the ``gain`` over treating that share at
        random or by the score ``against``, with a pointwise interval's ``lower`` and ``upper``.
    area : Series
        The area under that curve, the Qini coefficient: ``estimate, se, lower, upper``.
    pvalue : float
        One-sided, for an area of zero. It is under half of alpha just when the area's interval
        lies above zero.
    policy : DataFrame
        The benefit of treating just those whose predicted benefit passes the cost, against
        treating all and against treating none: ``estimate, se, lower, upper``.
    share_treated : float
        The share of the rows that this rule treats.
    treated : Series of bool
        Which rows it treats.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> fit.targeting("higher", score="x1").area.index.tolist()
    ['estimate', 'se', 'lower', 'upper']
    """

    def __init__(self, gains: Gains, fit: Fit) -> None:
        self.table, self.area = gains.curve.copy(), gains.area.copy()
        self.pvalue, self.policy = gains.pvalue, gains.policy.copy()
        self.share_treated, self.treated = gains.share, gains.treated.copy()
        self._gains, self._methods = gains, list(of_targeting(gains, fit))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the Qini curve: the gain against the share treated, with pointwise intervals.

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
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 + x2", simulate("gaussian", 500))
        >>> ax = fit.targeting("higher").plot()
        """
        from dina.report.plots.gains import gain_curve

        return gain_curve(self._gains, ax)

    def _sentences(self) -> Iterable[str]:
        return self._methods

    def blocks(self) -> Sequence[Block]:
        return report.gains_table(self._gains)
