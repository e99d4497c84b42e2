"""The coefficients of `Results`, and their intervals."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from dina.analyses import effects
from dina.analyses.model import Model
from dina.errors import choose
from dina.fitting import bootstrapped
from dina.inference.intervals import check_alpha
from dina.numerics.parallel import one_blas_thread
from dina.results.base import ModelAndRows


class Coefficients(ModelAndRows):
    """The members that `Results` shares with a regression's results in statsmodels."""

    @property
    def params(self) -> pd.Series:
        """The coefficients of the treatment effect, on the link scale.

        ``Intercept`` is the effect when every modifier is zero, and each other coefficient
        is the change in the effect per unit of its modifier. With three or more arms the
        names are ``arm:term``.
        """
        return self._column("estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard error of each coefficient in `params`, of the kind `cov_type` names."""
        return self._column("se")

    @property
    def tvalues(self) -> pd.Series:
        """The Wald statistic of each coefficient: its estimate over its standard error."""
        return self._column("z")

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-value for the hypothesis that each coefficient is zero."""
        return self._column("p")

    @property
    def df(self) -> pd.Series:
        """The degrees of freedom of each coefficient's t distribution.

        By default they are Satterthwaite's. They are infinite where the normal is used.
        """
        return self._column("df")

    @property
    def nobs(self) -> int:
        """The number of rows used in the fit, after any were dropped."""
        return self._model.nobs

    @property
    def endog_names(self) -> str:
        """The name of the outcome, under the attribute that statsmodels uses for it."""
        return self._model.spec.estimand.outcome

    @property
    def cov_type(self) -> str:
        """How the standard errors and intervals were computed.

        It is "sandwich", "bootstrap", "multiplier", "model" (model-based) or "none".
        """
        return self._model.inference

    def cov_params(self) -> pd.DataFrame:
        """Give the estimated covariance matrix of the coefficients.

        Returns
        -------
        DataFrame
            Its rows and columns are named as `params` is.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.cov_params().shape
        (2, 2)
        """
        model = self._model
        matrix = model.to_units @ model.estimate.covariance @ model.to_units.T
        return pd.DataFrame((matrix + matrix.T) / 2, model.names, model.names)

    def conf_int(self, alpha: float = 0.05, method: str = "normal") -> pd.DataFrame:
        """Give confidence intervals for the coefficients, on the link scale.

        Parameters
        ----------
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        method : {"normal", "bootstrap", "percentile"}
            "normal" is the interval that the summary prints, with t quantiles where `df` is
            finite. "bootstrap" is the one that ``inference="bootstrap"`` would print: both
            steps are refitted `n_boot` times, at the first call only. "percentile" takes the
            quantiles of the fit's own replicates, so it needs ``inference="bootstrap"`` or
            ``"multiplier"``, best with 1,000 replicates or more.

        Returns
        -------
        DataFrame
            The ``lower`` and ``upper`` limits of each coefficient.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.conf_int(alpha=0.1).columns.tolist()
        ['lower', 'upper']
        """
        method = choose("method", method, ("normal", "bootstrap", "percentile"))
        alpha = check_alpha(alpha)
        return effects.conf_int(
            self._bootstrapped if method == "bootstrap" else self._model, alpha, method
        )

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """Give the table of coefficients as a data frame, as R's broom does.

        Parameters
        ----------
        exponentiate : bool
            Give ratios in place of their logarithms. ``se`` stays that of the logarithm.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            ``term, estimate, se, z, p, lower, upper, arm``, with a row for each coefficient.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.tidy(exponentiate=True)["term"].tolist()
        ['Intercept', 'x1']
        """
        return effects.tidy(self._model, alpha, exponentiate=exponentiate)

    @cached_property
    def _bootstrapped(self) -> Model:
        model = self._model
        if model.inference == "bootstrap":
            return model
        fit = self._rows("A bootstrap interval")
        if fit.plan.penalty:
            model.require_covariance()
        with one_blas_thread():
            estimate = bootstrapped(fit)
        # A separated contrast keeps its profile: every replicate of it is infinite too.
        estimate = replace(
            estimate,
            undetermined=model.estimate.undetermined,
            separation=model.estimate.separation,
        )
        return replace(model, estimate=estimate, withheld=None)

    @cached_property
    def _coefficients(self) -> pd.DataFrame:
        return effects.coefficients(self._model)

    def _column(self, name: str) -> pd.Series:
        return self._coefficients[name].rename(None).copy()
