"""The object that `dina` returns. It only hands each question to its module."""

from typing import TYPE_CHECKING, Unpack

import cloudpickle
import pandas as pd

from dina.analyses import hypotheses
from dina.analyses.diagnostics import diagnose
from dina.analyses.hypotheses import Test
from dina.analyses.meta import table as meta
from dina.analyses.overview import overview
from dina.design.inputs import Column, Data, Time
from dina.fitting import by_study
from dina.formula.restrictions import Hypothesis
from dina.inference.intervals import check_alpha
from dina.numerics.parallel import one_blas_thread
from dina.report.document import Summary
from dina.report.files import Destination
from dina.report.summary import summary
from dina.results import storage
from dina.results.benefit import WhoBenefits
from dina.results.coefficients import Coefficients
from dina.results.diagnostics import Diagnostics
from dina.results.effects import Effects
from dina.results.meta import MetaAnalysis
from dina.results.plot_options import PlotOptions
from dina.results.reporting import Reporting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Portable:
    """Pickles even when a formula calls a lambda or a local function."""

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))


class Results(Portable, Coefficients, Effects, WhoBenefits, Reporting):
    """A fitted model, from `dina`, `compare` or `load`. Print it to see its summary.

    The coefficients are in `params` and `tidy`. `overall` gives one effect for everyone,
    `effects` the conditional effects (CATE), `subgroups` a subgroup table, and
    `marginal_effects` absolute differences.

    With three or more arms, tables of effects list one arm after another and have a column
    ``arm``. With multiple imputation every estimate and test is pooled, while `nuisance` and
    `diagnostics` describe the first imputed data set.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> fit.params.index.tolist(), fit.nobs
    (['Intercept', 'x1'], 400)
    """

    @property
    def nuisance(self) -> pd.DataFrame:
        """The fitted nuisance functions for each row, from the first split into folds.

        For each arm, ``e_`` is the propensity score, ``eta_`` the predicted outcome on the link
        scale, and ``a_`` the variance-weighted propensity that centres the treatment. ``nu`` is
        the offset of the effect's fit, and ``fold`` the row's fold. Without folds these are
        leave-one-out predictions, from learners that were tuned on every row.
        """
        return self._rows("nuisance").first.nuisance.copy()

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the fit: its coefficients, overall effect and test of heterogeneity.

        Parameters
        ----------
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.

        Returns
        -------
        Summary
            It prints as text, and has `to_docx`, `as_html`, `as_latex` and `as_markdown`.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> print(fit.summary())
        Call...y ~ treat | x1 : x2...Intercept...Heterogeneity...
        """
        return Summary(summary(overview(self._whole, check_alpha(alpha))))

    def test_heterogeneity(self) -> Test:
        """Test the hypothesis that the treatment effect is the same for everyone.

        All the modifiers are tested jointly. In the default fit, and under separation, the test
        is a robust score test. Otherwise it is a Wald test.

        Returns
        -------
        Test
            It has ``statistic``, ``df``, ``df_denominator`` and ``pvalue``.

        References
        ----------
        Boos (1992). On generalized score tests. The American Statistician 46.

        Hemerik, Goeman and Finos (2020). Robust testing in generalized linear models by sign
        flipping score contributions. JRSS B 82.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.test_heterogeneity().df
        1
        """
        return hypotheses.heterogeneity(self._tested)

    def anova(self) -> pd.DataFrame:
        """Test each effect modifier's interaction with treatment, given the other modifiers.

        The columns of a factor or of a spline are tested together, as one term.

        Returns
        -------
        DataFrame
            For each term, the chi-squared ``statistic``, its ``df`` and ``p``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.anova().index.tolist()
        ['x1']
        """
        return hypotheses.anova(self._model, self._fit)

    def wald_test(self, hypothesis: Hypothesis) -> Test:
        """Test linear restrictions on the coefficients, by a joint Wald test.

        Parameters
        ----------
        hypothesis : str, list of str, dict, matrix or (matrix, values)
            Equations in the names of `params`, such as ``"age = 0, sex[T.male] = 0"``. Or a
            matrix with a row for each restriction and a column for each coefficient.

        Returns
        -------
        Test
            It has ``statistic``, ``df``, ``df_denominator`` and ``pvalue``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.wald_test("Intercept = 0, x1 = 0").df
        2
        """
        return hypotheses.wald(self._model, hypothesis)

    def diagnostics(
        self, *, population: str | Data = "all", time: Time | None = None
    ) -> Diagnostics:
        """Check overlap, each set of weights, the nuisance models and the form of the effect.

        Parameters
        ----------
        population : {"all", "treated", "reference", "overlap"} or DataFrame
            Whose weights to check, as in `marginal_effects`.
        time : float, optional
            For a survival outcome, up to when to check the weights for censoring. By default the
            time by which three quarters of the events have happened.

        Returns
        -------
        Diagnostics
            It prints a verdict on each check, and has ``table``, ``balance`` and ``weights``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> fit.diagnostics().table.columns.tolist()
        ['value', 'worry', 'reading']
        """
        frame = self._rows("diagnostics()").first
        with one_blas_thread():
            table, weights, balances, made = diagnose(
                self._model, frame, population, time
            )
        return Diagnostics(
            table,
            balances["treatment"],
            weights,
            balances,
            [check for check, _ in made],
        )

    def meta_analysis(
        self, study: Column, random: bool = True, alpha: float = 0.05
    ) -> MetaAnalysis:
        """Fit each study apart, and pool each coefficient: a two-stage meta-analysis.

        The studies keep this fit's knots and levels, so their coefficients mean the same, and an
        interaction rests on comparisons within studies alone. A study that cannot estimate a term
        is left out of that term, with a warning.

        Parameters
        ----------
        study : str or array
            The column that names each row's study or centre.
        random : bool
            Random effects by REML, with Knapp and Hartung's interval; or else a common effect.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.

        Returns
        -------
        MetaAnalysis
            It prints, and has ``tidy()``, ``by_study``, ``plot(term)`` and ``methods_text()``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> trials = simulate("gaussian", 600).assign(trial=[1, 2, 3] * 200)
        >>> dina("y ~ treat | x1", trials).meta_analysis("trial").tidy()["studies"].tolist()
        [3, 3]
        """
        self._model.require_covariance()
        with one_blas_thread():
            models = by_study(self._model, self._rows("meta_analysis(study)"), study)
        return MetaAnalysis(meta.meta_analysis(models, random=random, alpha=alpha))

    def plot(
        self,
        kind: str = "coefficients",
        ax: "Axes | None" = None,
        **options: Unpack[PlotOptions],
    ) -> "Axes":
        """Draw a figure of the fit.

        Parameters
        ----------
        kind : str
            Which figure to draw, and the options that it takes:

            - "coefficients": the coefficients with their intervals (``alpha``).
            - "forest": a subgroup forest plot (the arguments of `subgroups`, and of its
              table's ``plot``).
            - "effect": the effect along the modifier ``x``, with the others at the values in
              the dict ``at`` (``alpha``, ``contrast``, ``simultaneous``). ``log=True`` takes a
              log axis, as a modifier within ``log()`` does by itself. For absolute
              differences give ``scale="difference"``, with any ``time`` and ``measure``.
            - "distribution": a histogram of the rows' estimated effects (``contrast``).
            - "categories": an ordinal outcome's observed shares, as stacked bars by arm.
            - "survival": standardised survival curves up to ``time`` (``population``,
              ``alpha``), with a panel for each level of a variable ``by``.
            - "overlap": histograms of the propensity score, by arm.
            - "balance": standardised mean differences, before and after the ``weights``
              for "treatment", "censoring", "dropout" or "population" (``population``, ``time``).
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.
        **options
            The options listed above for this kind.

        Returns
        -------
        matplotlib Axes
            The axes that were drawn on. Save the figure with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> ax = fit.plot("effect", x="x1")
        """
        from dina.results.figures import draw

        return draw(kind, self._plot_context(f"The {kind} plot"), ax, options)

    def save(self, path: Destination) -> None:
        """Save the model as a JSON file that holds no participant's row; `load` opens it.

        Parameters
        ----------
        path : str, path or buffer
            Where to write. An existing file is replaced whole, or not at all.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> with TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/model.json")
        """
        storage.save(self._saved, path)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def load(path: Destination) -> Results:
    """Open a model that `Results.save` wrote. No code from the file is run.

    Parameters
    ----------
    path : str, path or buffer
        The JSON file, which this or any earlier release may have written.

    Returns
    -------
    Results
        It prints, tests, and predicts for new data. What needs the rows of the fit,
        such as `Results.diagnostics`, is refused.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> with TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/model.json")
    ...     saved = load(f"{folder}/model.json")
    >>> saved.params.equals(fit.params)
    True
    """
    return Results(storage.load(path))
