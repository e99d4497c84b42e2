"""The methods of `Results` that ask who benefits."""

from dina.analyses.subgroups.search import search
from dina.analyses.targeting import targeting
from dina.design.inputs import Candidates, Column, Contrast, Time
from dina.numerics.parallel import one_blas_thread
from dina.results.subgroups import SubgroupAnalyses
from dina.results.targeting import Search, Targeting


class WhoBenefits(SubgroupAnalyses):
    """The search for a subgroup, and the gain from targeting treatment."""

    def search(
        self,
        terms: Candidates | None = None,
        depth: int = 2,
        min_size: float = 0.1,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
        within: Column | None = None,
    ) -> Search:
        """Find the subgroup whose effect differs most from the others', allowing for the search.

        It looks through every rule of one or two cuts, such as ``age > 65 & sex == 'male'``,
        and the sets of a factor's levels, on the scale of the link. No rows are set aside,
        and unless the fit uses folds or imputation, the result does not depend on the seed.

        Parameters
        ----------
        terms : str or list of str, optional
            The candidate variables, in the formula or not; by default all the formula's terms.
        depth : {2, 1}
            The most cuts in a rule.
        min_size : float
            The least share of the rows, or of their weight, in the subgroup and in the rest.
        time : float, optional
            For a survival outcome, when to take the table's absolute differences.
        alpha : float
            One minus the confidence level, and the level at which a subgroup counts as found.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. It is needed with three or more.
        within : str or array, optional
            Trials or sites, each of which keeps its own treatment effect, as in `subgroups`.

        Returns
        -------
        Search
            It prints its verdict and table, and has ``pvalue``, ``rule``, ``members``,
            ``table``, ``stability`` and ``variables``.

        References
        ----------
        Guo and He (2021). Inference on selected subgroups in clinical trials. JASA 116.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> trial = datasets.load("indo_rct")
        >>> fit = dina("outcome ~ rx | 1 : age + risk + gender", trial, "binomial")
        >>> fit.search().pvalue < 0.05
        False
        """
        fit = self._each_observation("search()")
        with one_blas_thread():
            return Search(
                search(
                    self._overall,
                    fit,
                    terms,
                    depth,
                    min_size,
                    time,
                    alpha,
                    contrast,
                    within,
                )
            )

    def targeting(
        self,
        better: str,
        score: Column | None = None,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        cost: float = 0,
        against: Column | None = None,
        contrast: Contrast | None = None,
    ) -> Targeting:
        """Estimate the gain from treating first those with the highest predicted benefit.

        The benefit is absolute: a difference in means, in risks or in the mean category. So even
        under a constant odds or hazard ratio there is a gain from treating those at high risk.
        The gain is estimated by augmented inverse-probability weighting (AIPW). Against the
        share treated it is the Qini curve, whose area is a rank-weighted average treatment
        effect (RATE).

        Parameters
        ----------
        better : {"lower", "higher"}
            Whether a lower or a higher outcome is the good one. For survival it is said of
            the risk of the event, so it is "lower" for death.
        score : str or array, optional
            Your own priority for each row, as a column, an expression or an array; higher is
            treated first. It must not have been fitted to these outcomes. By default each
            row's benefit is predicted by this model, refitted without the row's fold.
        time : float, optional
            For a survival outcome, when to compare the risks.
        alpha : float
            One minus the confidence level.
        cost : float
            The rule treats where the benefit passes this, and its value is net of it. It is on the
            benefit's scale: 0.02 for two percentage points of risk.
        against : str or array, optional
            Another score. The gains, their area and its test are then those over treating in its
            order, and not at random.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. It is needed with three or more.

        Returns
        -------
        Targeting
            It prints, and has ``table``, ``area``, ``pvalue``, ``treated`` and ``plot()``.

        References
        ----------
        Yadlowsky, Fleming, Shah, Brunskill and Wager (2025). Evaluating treatment
        prioritization rules via rank-weighted average treatment effects. JASA 120.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 + x2 + x3", simulate("gaussian", 1000))
        >>> fit.targeting("higher").pvalue < 0.05
        True
        """
        fit = self._each_observation("targeting()")
        with one_blas_thread():
            gains = targeting(
                fit, better, score, time, alpha, contrast, cost=cost, against=against
            )
            return Targeting(gains, fit)
