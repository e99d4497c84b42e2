"""The object that `dina` returns. It only hands each question to its module."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import cloudpickle
import pandas as pd

from dina.analyses import effects, hypotheses
from dina.analyses.diagnostics import diagnose
from dina.analyses.effects import Points
from dina.analyses.evalue import evalue
from dina.analyses.fitted import Fitted
from dina.analyses.hypotheses import Test
from dina.analyses.marginal.contrasts import marginal_effects
from dina.analyses.model import Model
from dina.analyses.outcomes import predict_outcome
from dina.analyses.overview import overview
from dina.errors import DinaError, choose
from dina.fitting import bootstrapped
from dina.inference.intervals import check_alpha
from dina.numerics.parallel import one_blas_thread
from dina.report.document import Summary
from dina.report.summary import summary
from dina.results import storage
from dina.results.diagnostics import Diagnostics
from dina.results.reporting import Reporting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Portable:
    """Pickles even when a formula calls a lambda or a local function."""

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))


class Results(Portable, Reporting):
    """A fitted model, from `dina`, `compare` or `load`.

    Wherever a method takes ``contrast=(arm, other)``, it compares those two arms and
    not each arm with the reference. With three or more arms, tables of effects run arm
    by arm and have a column ``arm``. On the ratio scale ``se`` stays the standard error
    of the logarithm. Over imputed frames every estimate and test is pooled, while
    `nuisance` and `diagnostics` describe the first frame.
    """

    def __init__(self, model: Model, fits: Sequence[Fitted] = ()) -> None:
        self._model, self._fits = model, fits

    @property
    def params(self) -> pd.Series:
        """The coefficients of the effect, on the link scale."""
        return self._column("estimate")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return self._column("se")

    @property
    def tvalues(self) -> pd.Series:
        """Their ratios to their standard errors."""
        return self._column("z")

    @property
    def pvalues(self) -> pd.Series:
        """Their two-sided p-values."""
        return self._column("p")

    @property
    def df(self) -> pd.Series:
        """The degrees of freedom of each one's t distribution; infinite for the normal."""
        return self._column("df")

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._model.nobs

    @property
    def endog_names(self) -> str:
        """The outcome, in words. Table makers look for it under statsmodels' name."""
        return self._model.question.estimand.outcome

    @property
    def cov_type(self) -> str:
        """The kind of interval: "bootstrap", "multiplier", "sandwich", "model" or "none"."""
        return self._model.inference

    @property
    def nuisance(self) -> pd.DataFrame:
        """The first split's ``fold``, ``nu``, and each arm's ``e``, ``eta`` and ``a``."""
        return self._rows("nuisance").nuisance.copy()

    def cov_params(self) -> pd.DataFrame:
        """Give the covariance matrix of the coefficients."""
        model = self._model
        matrix = model.to_units @ model.estimate.covariance @ model.to_units.T
        return pd.DataFrame((matrix + matrix.T) / 2, model.names, model.names)

    def conf_int(self, alpha: float = 0.05, method: str = "normal") -> pd.DataFrame:
        """Give the ``lower`` and ``upper`` limits of the coefficients.

        Parameters
        ----------
        alpha : float
            One minus the level.
        method : {"normal", "bootstrap", "percentile"}
            "normal" is the interval that the summary prints. "bootstrap" is the one that
            ``inference="bootstrap"`` would print: both steps are refitted `n_boot` times, at
            the first call only. "percentile" takes the quantiles of the fit's replicates,
            best with 1,000 or more.
        """
        method = choose("method", method, ("normal", "bootstrap", "percentile"))
        alpha = check_alpha(alpha)
        return effects.conf_int(
            self._bootstrapped if method == "bootstrap" else self._model, alpha, method
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the fit; see also its `to_docx`, `as_html` and `as_latex`."""
        return Summary(summary(overview(self._whole, check_alpha(alpha))))

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate ``term, estimate, se, z, p, lower, upper, arm``, as R's broom does."""
        return effects.tidy(self._model, alpha, exponentiate=exponentiate)

    def predict(
        self, newdata: Any = None, scale: str = "link", *, contrast: Any = None
    ) -> pd.Series | pd.DataFrame:
        """Give the effect in each row, with one column for each arm if there are several.

        Parameters
        ----------
        newdata : table, optional
            It needs only the modifiers' columns; a row that lacks one gives NaN. By
            default the rows of the fit.
        scale : {"link", "ratio"}
        contrast : pair of arms, optional
        """
        return effects.predict(
            self._model, self._points(newdata, None), scale, contrast
        )

    def effects(
        self,
        newdata: Any = None,
        by: Any = None,
        scale: str = "link",
        alpha: float = 0.05,
        simultaneous: bool = False,
        *,
        contrast: Any = None,
    ) -> pd.DataFrame:
        """Tabulate ``estimate, se, lower, upper, p`` for each row or group.

        Parameters
        ----------
        newdata : table, optional
            By default the rows of the fit, with their weights.
        by : str, list of str or array, optional
            Columns or expressions, such as ``"age >= 65"``, within whose groups the
            effect is averaged on the link scale. Groups differ only through the
            modifiers, so make a variable a modifier before you compare along it.
        scale : {"link", "ratio"}
        alpha : float
        simultaneous : bool
            Make the intervals and p-values hold for the whole table at once.
        contrast : pair of arms, optional
        """
        points = self._points(newdata, by)
        return effects.effects(
            self._model, points, scale, alpha, contrast, simultaneous=simultaneous
        )

    def average_effect(
        self, scale: str = "link", alpha: float = 0.05, *, contrast: Any = None
    ) -> pd.DataFrame:
        """Average the effect, on the link scale, over the rows of the fit."""
        return effects.average_effect(self._model, scale, alpha, contrast)

    def test_heterogeneity(self) -> Test:
        """Test that the effect is constant; gives ``statistic``, ``df`` and ``pvalue``.

        In the default fit, and under separation, it is a robust score test; else Wald's.
        """
        return hypotheses.heterogeneity(self._tested)

    def anova(self) -> pd.DataFrame:
        """Test each modifier term given the others; a factor or a spline is one term."""
        return hypotheses.anova(self._model, self._fits)

    def wald_test(self, hypothesis: Any) -> Test:
        """Test linear restrictions on the coefficients.

        Parameters
        ----------
        hypothesis : str, list of str, matrix or (matrix, values)
            Such as ``"age = 0, sex[T.male] = 0"``, with the names of `params`.
        """
        return hypotheses.wald(self._model, hypothesis)

    def marginal_effects(
        self,
        by: Any = None,
        scale: str = "difference",
        *,
        time: Any = None,
        measure: str = "mean",
        population: str = "all",
        alpha: float = 0.05,
        contrast: Any = None,
    ) -> pd.DataFrame:
        """Compare the mean outcome if everyone were treated with that if no one were.

        Means and risks are doubly robust. Survival is standardised with a baseline hazard
        for each arm, so it does not assume that the arms' hazards are proportional.

        Parameters
        ----------
        by : str, list of str or array, optional
            As in `effects`. A group with under two rows of an arm gives NaN. By the
            treatment, it gives the effect among each arm's own members.
        scale : {"difference", "ratio", "odds_ratio"}
        time : float or list of float
            For a survival outcome, when to compare the probabilities of surviving or,
            with a competing event, the cumulative incidences.
        measure : {"mean", "restricted_mean"}
            The second is the area under that curve up to `time`: the restricted mean
            survival, or the time lost to the cause.
        population : {"all", "treated", "reference", "overlap"}
            Whom to average over: everyone, the members of either arm of a comparison,
            or everyone weighted by how likely they were to be in any of the arms.
        alpha : float
        contrast : pair of arms, optional

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper, p``, and the means ``treated`` and
            ``reference``. A list of times adds the column ``time``.
        """
        fits = self._frames("marginal_effects()")
        with one_blas_thread():
            return marginal_effects(
                fits, by, scale, time, alpha, contrast, population, measure
            )

    def predict_outcome(self, newdata: Any = None, time: Any = None) -> pd.DataFrame:
        """Give each row's mean or risk under each arm, a column for each.

        The columns differ, on the link scale, by what `predict` gives. Each call fits
        the outcome's learner once more, so ask for many rows at a time.

        Parameters
        ----------
        newdata : table, optional
            It needs every covariate, stratum and offset; a row that lacks one gives
            NaN. By default the rows of the fit.
        time : float
            For a survival outcome, gives the risk of the event by then. With a competing
            event that is the cumulative incidence.
        """
        fits = self._frames("predict_outcome()")
        with one_blas_thread():
            return predict_outcome(self._model, fits, newdata, time)

    def diagnostics(self) -> Diagnostics:
        """Check overlap, balance, the nuisance fits and the form of the effect."""
        return Diagnostics(*diagnose(self._model, self._rows("diagnostics()")))

    def evalue(
        self, *, rare: bool | None = None, alpha: float = 0.05, contrast: Any = None
    ) -> pd.DataFrame:
        """Give the unmeasured confounding that would explain the average ratio away.

        ``evalue`` is the risk ratio that a confounder would need with both treatment
        and outcome; ``evalue_ci`` is what would move the interval to include one.

        Parameters
        ----------
        rare : bool, optional
            Read an odds or hazard ratio as a risk ratio, and do not convert it. By
            default, if under 15% of the rows have the event, or a fraction's mean is
            under 0.15.
        alpha : float
        contrast : pair of arms, optional
        """
        return evalue(self._model, rare, alpha, contrast)

    def plot(
        self, kind: str = "coefficients", ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw a figure, and return its matplotlib axes.

        Parameters
        ----------
        kind : str
            "coefficients", "forest", "effect", "distribution", "survival", "overlap" or
            "balance".
        ax : Axes, optional
        **options
            "forest" takes those of `subgroups` and of its table's plot. "effect" takes
            ``x``, the modifier to draw along; ``at``, a dict of values for the others; and
            ``simultaneous``; or else ``scale="difference"`` with any ``time`` and
            ``measure``. It and "coefficients" take ``alpha``; it and "distribution" take
            ``contrast``. "survival" takes ``time``, where its curves end; ``population``;
            and ``alpha``.
        """
        from dina.results.figures import draw

        return draw(kind, self._subject(f"The {kind} plot"), ax, options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, without any participant's row; see `load`."""
        storage.save(self._saved, path)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @cached_property
    def _bootstrapped(self) -> Model:
        model = self._model
        if model.inference == "bootstrap":
            return model
        fits = self._frames("A bootstrap interval")
        if fits[0].plan.penalty:
            model.require_covariance()
        with one_blas_thread():
            estimate = bootstrapped(fits)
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

    def _points(self, newdata: Any, by: Any) -> Points:
        if newdata is None:
            return Points.of_sample(
                [fit.design for fit in self._frames("Without newdata, this")], by
            )
        return Points.of_data(self._model.question, newdata, by)

    def _rows(self, what: str) -> Fitted:
        return self._frames(what)[0]

    def _frames(self, what: str) -> Sequence[Fitted]:
        """Give the fit to each imputed frame, or to the only one."""
        if not self._fits:
            raise DinaError(
                f"{what} needs the rows of the fit, which a saved model does not hold. "
                "Pass newdata where that is possible, or fit again on the data."
            )
        return self._fits


def load(path: str | os.PathLike[str]) -> Results:
    """Open a model that `Results.save` wrote. No code from the file is run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Results
        It prints, tests, and predicts for new data. What needs the rows of the fit,
        such as `Results.diagnostics`, is refused.
    """
    return Results(storage.load(path))
