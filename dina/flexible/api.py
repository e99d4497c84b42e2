"""The call for a non-parametric effect, and what it returns."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dina.analyses import facts
from dina.analyses.effects import Points, predictions
from dina.analyses.fitted import question_of
from dina.design.design import Design
from dina.errors import DinaError
from dina.estimation.effect import StepTwo
from dina.estimation.pipeline import fit_nuisances, prepare
from dina.estimation.settings import Options
from dina.flexible.scoring import Surface, candidates, constant_effect, surfaces
from dina.learners.external import External, guarded
from dina.numerics.arrays import Floats
from dina.numerics.newton import Problem, maximise
from dina.numerics.parallel import one_blas_thread
from dina.report import summary
from dina.report.document import Block, Document, Grid
from dina.results.results import Portable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Nonparametric(Portable, Document):
    """An effect of any shape. It has no intervals.

    Attributes
    ----------
    gain : DataFrame
        Against a ``constant`` and a ``linear`` effect, the fall in held-out deviance
        for each row (``gain``), and its standard error between folds (``se``).
    """

    def __init__(
        self,
        design: Design,
        surface: Surface,
        gain: pd.DataFrame,
        described: Sequence[tuple[str, str]],
        notes: Sequence[str],
    ) -> None:
        self.gain = gain
        self._design, self._surface = design, surface
        self._facts, self._notes = described, notes

    def predict(
        self, newdata: Any = None, scale: str = "link", *, contrast: Any = None
    ) -> pd.Series | pd.DataFrame:
        """Give the effect in each row, as `Results.predict` does."""
        question = question_of(self._design)
        points = (
            Points.of_sample(self._design)
            if newdata is None
            else Points.of_data(question, newdata)
        )
        complete = np.isfinite(points.x).all(axis=0)
        tau = np.full((len(question.arms) - 1, len(points.index)), np.nan)
        if complete.any():
            tau[:, complete] = self._surface(points.x[:, complete])
        return predictions(question, tau, points.index, scale, contrast)

    def plot(
        self,
        x: str | None = None,
        ax: "Axes | None" = None,
        *,
        at: dict[str, Any] | None = None,
    ) -> "Axes":
        """Draw the effect along the modifier `x`, with the others typical or as in `at`."""
        from dina.report.plots.curves import surface

        return surface(self._design, self.predict, ax, x, at)

    def summary(self) -> Document:
        """Describe the fit and its held-out gain."""
        return self

    def blocks(self) -> Sequence[Block]:
        rows = [
            [f"over a {name} effect", f"{row['gain']:.3g}", f"{row['se']:.2g}"]
            for name, row in self.gain.iterrows()
        ]
        return [
            summary.head(question_of(self._design), self._facts),
            Grid(["Held-out deviance a row", "gain", "se"], rows),
            "A gain of under two standard errors is no reason to leave the simpler effect.",
            *summary.notes(self._notes),
        ]


def nonparametric(
    formula: str,
    data: Any,
    family: Any = None,
    *,
    effect: Any = "boosting",
    **options: Any,
) -> Nonparametric:
    """Estimate an effect of any shape in the modifiers, from DINA's likelihood.

    Parameters
    ----------
    formula, data, family
        As for `dina`.
    effect : {"boosting", "local"} or scikit-learn regressor
        What is fitted to the Newton working responses. A regressor must take sample
        weights, and sees the modifiers standardised. "local" is local linear
        regression, which suits one or two modifiers.
    **options
        The arguments of `dina` that concern the data and the nuisances.

    Returns
    -------
    Nonparametric
        With `predict`, `plot`, `summary` and the held-out `gain`.
    """
    given = Options.for_estimates(
        options, ("repeats", "pool", "refine", "penalty"), "effect"
    )
    with one_blas_thread():
        study = prepare(formula, data, family, ["dina"], given)
        design, plan = study.design, study.plan
        if not (design.modifiers.terms.intercept and design.modifiers.terms.labels):
            raise DinaError(
                "A non-parametric effect needs the intercept and at least one modifier, "
                "as in 'y ~ treat | age + sex'."
            )
        regressors = candidates(effect, plan.seed % 2**31)
        (split,) = fit_nuisances(study)
        step = StepTwo(design.sample, design.family, plan.methods[0], [], refine=False)
        stage = step.method.stage(split.fitted, split.fitted.eta)
        whole, folds = step.cross_validation(
            stage, split.fold, study.tuning_folds(split)
        )
        losses = np.array(
            study.runner.map(_losses, regressors, folds, "effect", threads=False)
        )
        rounds = int(losses[:, 2:].sum(axis=0).argmin())
        with guarded(regressors[0].name, "fitting the effect") as said:
            surface = next(islice(surfaces(whole, regressors), rounds, None))
    for text in said:
        study.notes.warn(text)
    gains = pd.DataFrame(
        losses[:, :2] - losses[:, [2 + rounds]], columns=["constant", "linear"]
    )
    name = effect.casefold() if isinstance(effect, str) else regressors[0].name
    described = [
        *facts.of_data(design),
        *facts.of_nuisances(design, plan),
        ("Effect", f"by {name}"),
    ]
    gain = pd.DataFrame({"gain": gains.mean(), "se": gains.sem()})
    return Nonparametric(design, surface, gain, described, study.notes.lines)


def _losses(
    regressors: Sequence[External], fold: tuple[Problem, Problem]
) -> list[float]:
    """Give the held-out deviance of a constant, a linear effect, and each round."""
    train, test = fold

    def loss(tau: Floats) -> float:
        u = np.broadcast_to(tau, (1, len(tau), test.x.shape[1]))
        return float(
            -2 * test.likelihood.value(u, test.weights)[0] / test.weights.sum()
        )

    with guarded(regressors[0].name, "fitting the effect"):
        flexible = [surface(test.x) for surface in surfaces(train, regressors)]
        linear = test.predictor(maximise(train).beta)[0]
        return list(map(loss, [constant_effect(train), linear, *flexible]))
