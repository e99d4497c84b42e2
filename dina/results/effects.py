"""The conditional and marginal effects of `Results`."""

import pandas as pd

from dina.analyses import effects
from dina.analyses.effects import Points
from dina.analyses.evalue import evalue
from dina.analyses.marginal.contrasts import marginal_effects
from dina.analyses.measured import is_absolute
from dina.analyses.outcomes import absolute_effects, linear_effect, predict_outcome
from dina.design.inputs import By, Contrast, Data, Time, Times
from dina.errors import DinaError, choose
from dina.numerics.parallel import one_blas_thread
from dina.report.methods import absolute as methods
from dina.report.tables import listings
from dina.results.frames import ResultFrame
from dina.results.subgroups import SubgroupAnalyses


class Effects(SubgroupAnalyses):
    """The methods of `Results` that predict effects and outcomes, or average them."""

    def predict(
        self,
        newdata: Data | None = None,
        scale: str = "link",
        *,
        contrast: Contrast | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Predict the conditional average treatment effect (CATE) for each row.

        Parameters
        ----------
        newdata : DataFrame or dict of columns, optional
            The rows to predict for; by default the rows of the fit. Only the effect
            modifiers are needed, and a row in which one is missing gives NaN.
        scale : {"link", "ratio"}
            "link" gives mean differences or log ratios, and "ratio" the ratios themselves.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        Series or DataFrame
            The effect in each row. With several comparisons there is a column for each arm.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> bool(fit.predict({"x1": [0.0]}).round(6).item() == fit.params.round(6)["Intercept"])
        True
        """
        return effects.predict(
            self._model, self._points(newdata, None), scale, contrast
        )

    def effects(
        self,
        newdata: Data | None = None,
        by: By | None = None,
        scale: str = "link",
        alpha: float = 0.05,
        simultaneous: bool = False,
        *,
        time: Time | None = None,
        measure: str = "mean",
        origin: str | None = None,
        contrast: Contrast | None = None,
    ) -> pd.DataFrame:
        """Give the model's treatment effect (CATE) for each row or group, with intervals.

        Parameters
        ----------
        newdata : DataFrame or dict of columns, optional
            The values of the effect modifiers. By default the rows of the fit, with their
            weights.
        by : str, list of str or array, optional
            Columns or expressions, such as ``"age >= 65"``, within whose groups the
            effect is averaged on the link scale. Groups differ only through the
            modifiers, so make a variable a modifier before you compare along it.
        scale : {"link", "ratio", "difference"}
            "link" gives mean differences or log ratios. "ratio" gives odds, rate or hazard
            ratios; a standard error is still that of the logarithm. "difference" gives each
            row's absolute effect, which needs all its covariates, and allows for the error of
            its baseline risk too.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        simultaneous : bool
            Adjust the intervals and p-values for multiplicity, over the whole table.
        time : float, optional
            For a difference in survival, when to take it.
        measure : {"mean", "restricted_mean"}
            What a difference is in, as in `marginal_effects`.
        origin : {"entry", "zero"}, optional
            With delayed entry, when a risk begins, as in `predict_outcome`.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper, p`` for each row or group. A difference is signed as in
            `marginal_effects`, and has its ``treated``, ``reference`` and any ``category``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.effects(by="x1 > 0", scale="ratio").columns.tolist()
        ['estimate', 'se', 'lower', 'upper', 'p']
        """
        if is_absolute(scale, time, measure, origin):
            if by is not None or simultaneous:
                raise DinaError(
                    'scale="difference" gives single rows, with pointwise intervals. For '
                    "groups use "
                    "marginal_effects(by=); else leave out by and simultaneous."
                )
            fit, effect = self._rows("An absolute effect"), linear_effect(self._model)
            with one_blas_thread():
                return absolute_effects(
                    fit,
                    effect,
                    newdata,
                    time=time,
                    measure=measure,
                    origin=origin,
                    alpha=alpha,
                    contrast=contrast,
                )
        points = self._points(newdata, by)
        return effects.effects(
            self._model, points, scale, alpha, contrast, simultaneous=simultaneous
        )

    def average_effect(
        self,
        scale: str = "link",
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
    ) -> pd.DataFrame:
        """Average the fitted conditional effects, on the link scale, over the rows of the fit.

        The result depends on the choice of modifiers. For a study's main result see `overall`,
        and for a marginal effect such as a risk difference see `marginal_effects`.

        Parameters
        ----------
        scale : {"link", "ratio"}
            "link" gives mean differences or log ratios. "ratio" gives odds, rate or hazard
            ratios; a standard error is still that of the logarithm.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper, p``, with a row for each comparison of arms.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> bool(fit.average_effect(scale="ratio")["estimate"].item() > 1)
        True
        """
        return effects.average_effect(self._model, scale, alpha, contrast, quiet=False)

    def marginal_effects(
        self,
        by: By | None = None,
        scale: str = "difference",
        *,
        time: Times | None = None,
        measure: str = "mean",
        population: str | Data = "all",
        alpha: float = 0.05,
        contrast: Contrast | None = None,
    ) -> ResultFrame:
        """Compare the mean outcome if everyone were treated with that if no one were.

        This is the average treatment effect (ATE), or the ATT and the like, overall or by group.
        Means and risks come from g-computation with a targeting step, as in TMLE. Like AIPW it is
        doubly robust, and its standard errors come from the influence function. Survival is
        standardised with a baseline hazard for each arm, and augmented by residuals that are
        weighted for censoring, so no hazards need be proportional.

        Parameters
        ----------
        by : str, list of str or array, optional
            Columns or expressions, such as ``"age >= 65"``, that define groups. A group with
            fewer than two rows in an arm gives NaN. Grouping by the treatment gives the effect
            among each arm's own members.
        scale : {"difference", "ratio", "risk_ratio", "odds_ratio"}
            How the two means are compared. For survival, "ratio" is of the chances of surviving
            and "risk_ratio" of the event's risks. A ratio's ``se`` is that of its logarithm.
        time : float or list of float, optional
            For a survival outcome, when to compare the probabilities of surviving or,
            with a competing event, the cumulative incidences.
        measure : {"mean", "restricted_mean"}
            "restricted_mean" compares the areas under those curves up to `time`: the
            restricted mean survival time, or the time lost to the cause.
        population : {"all", "treated", "reference", "overlap"} or DataFrame
            Whom to average over: everyone (ATE), the treated (ATT), the reference arm (ATC),
            or everyone under overlap weights (ATO). A frame is a sample of another
            population, with its covariates, to which the effect is carried.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        ResultFrame
            ``estimate, se, lower, upper, p``, and the two means ``treated`` and
            ``reference``. A list of times adds the column ``time``. An ordinal outcome has a
            row for the probability of reaching each category but the lowest (being in it or
            a higher one), and the column ``category``.

        References
        ----------
        van der Laan and Rubin (2006). Targeted maximum likelihood learning. International
        Journal of Biostatistics 2.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> risks = fit.marginal_effects()
        >>> bool(risks["treated"].item() > risks["reference"].item())
        True
        """
        fit = self._rows("marginal_effects()")
        with one_blas_thread():
            marginal = marginal_effects(
                fit, by, scale, time, alpha, contrast, population, measure
            )
            return ResultFrame.of(
                marginal.table,
                listings.of_marginal_effects(marginal),
                methods.of_marginal_effects(marginal),
            )

    def predict_outcome(
        self,
        newdata: Data | None = None,
        time: Time | None = None,
        *,
        origin: str | None = None,
    ) -> pd.DataFrame:
        """Predict each row's mean outcome or risk under each arm.

        On the link scale, the arms' predictions differ by the effect that `predict` gives. Under
        separation they are the outcome model's own, and an arm that a modifier's level never had
        gives NaN. Each call fits the outcome model once more, so ask for many rows at a time.

        Parameters
        ----------
        newdata : DataFrame or dict of columns, optional
            The rows to predict for; by default the rows of the fit. Every covariate, stratum
            and offset is needed, and a row in which one is missing gives NaN.
        time : float, optional
            For a survival outcome, the risk is that of the event by this time. With a
            competing event it is the cumulative incidence.
        origin : {"entry", "zero"}, optional
            With delayed entry, whether a risk counts from the person's own entry or from time
            zero. By default from the entry, with a warning if the two differ.

        Returns
        -------
        DataFrame
            The predictions, with a column for each arm. An ordinal outcome has the probability
            of each category, in columns of (arm, category).

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.predict_outcome({"x1": [0.5], "x2": [0.0]}).shape
        (1, 2)
        """
        fit = self._rows("predict_outcome()")
        with one_blas_thread():
            return predict_outcome(self._model, fit, newdata, time, origin)

    def evalue(
        self,
        *,
        effect: str = "average",
        by: By | None = None,
        rare: bool | None = None,
        alpha: float = 0.05,
        contrast: Contrast | None = None,
    ) -> ResultFrame:
        """Give the E-value: how much unmeasured confounding would explain the effect away.

        Parameters
        ----------
        effect : {"average", "overall"}
            Whose E-value: that of `average_effect`, or of `overall`.
        by : str, list of str, dict or array, optional
            Give instead that of each row of the table of `subgroups`, the overall effect first.
        rare : bool, optional
            Whether the outcome is rare, so that an odds or hazard ratio is read as a risk ratio
            without conversion. By default it is if under 15% of the rows have the event, or a
            fraction's mean is under 0.15. An ordinal outcome is never rare.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        ResultFrame
            ``evalue`` is the risk ratio that a confounder would need with both treatment and
            outcome to move the ratio to one. ``evalue_ci`` is what would
            move its interval to include one.

        References
        ----------
        VanderWeele and Ding (2017). Sensitivity analysis in observational research:
        introducing the E-value. Annals of Internal Medicine 167.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> bool(fit.evalue()["evalue"].item() > 1)
        True
        """
        overall = choose("effect", effect, ("average", "overall")) == "overall"

        refit: list[str] = []

        def ratios() -> pd.DataFrame:
            if by is not None:
                table = self.subgroups(by, alpha=alpha, contrast=contrast)
                refit.extend(table._sentences({"effect"}))
                return table.tidy(True).set_index(["variable", "level"])[
                    ["estimate", "lower", "upper", "arm"]
                ]
            chosen = self.overall if overall else self.average_effect
            return chosen("ratio", alpha, contrast=contrast)

        whose = "the overall" if overall else "the average"
        if by is not None:
            whose = "the overall and each subgroup's"
        evalues = evalue(self._model, rare, whose, ratios)
        listing = listings.of_evalues(evalues, self._model.spec.pairs(contrast), alpha)
        return ResultFrame.of(
            evalues.table, listing, [*refit, *methods.of_evalues(evalues)]
        )

    def _points(self, newdata: Data | None, by: By | None) -> Points:
        if newdata is None:
            return Points.of_sample(self._rows("Without newdata, this").designs, by)
        return Points.of_data(self._model.spec, newdata, by)
