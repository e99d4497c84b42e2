"""How one design is to be fitted, with each "auto" decided by rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from numbers import Integral
from typing import Self

import numpy as np

from dina.constants import FOLDS, ROWS_OVER_SPLITS
from dina.design.design import Design
from dina.errors import DinaError, choose
from dina.estimation.methods import TWO_STEPS, Method, TwoStep
from dina.estimation.options import Options
from dina.estimation.regression import REGRESSION
from dina.learners import as_learner
from dina.learners.base import Learner
from dina.learners.glm import Glm
from dina.numerics.likelihoods import Likelihood

METHODS: dict[str, Method] = {
    method.name: method for method in (*TWO_STEPS, REGRESSION)
}


def method_names(methods: str | Sequence[str]) -> list[str]:
    """Check the names of one or more methods."""
    given = methods if isinstance(methods, list | tuple) and methods else [methods]
    return list(dict.fromkeys(choose("method", name, METHODS) for name in given))


class Fitting(Enum):
    """How step one is fitted. Unless it is cross-fitted, folds serve only to tune step two."""

    FULL_SAMPLE = auto()
    LEAVE_ONE_OUT = auto()
    CROSS_FITTED = auto()


@dataclass(frozen=True, eq=False)
class Plan:
    """How one design is to be fitted.

    Attributes
    ----------
    corrected
        The covariance has its small-sample correction, and t and F references.
    penalty
        Its kind and its strength, which is None until cross-validation chooses it.
    regression
        The covariance of the conventional regression.
    """

    methods: tuple[Method, ...]
    learner: Learner
    propensity_learner: Learner
    fitting: Fitting
    corrected: bool
    folds: int
    repeats: int
    pool: bool
    refine: bool
    penalty: tuple[str, float | None] | None
    inference: str
    n_boot: int
    seed: int
    regression: str

    @property
    def two_steps(self) -> list[TwoStep]:
        """List the methods that build on step one."""
        return [method for method in self.methods if isinstance(method, TwoStep)]

    @property
    def refitting(self) -> Fitting:
        """Say how DINA without a penalty is fitted, as in a refit with other modifiers."""
        if self.fitting is Fitting.LEAVE_ONE_OUT and self.refine:
            return Fitting.FULL_SAMPLE
        return self.fitting

    @property
    def paper(self) -> bool:
        """Tell whether this is the paper's algorithm: real folds, and no refinement."""
        return self.fitting is Fitting.CROSS_FITTED and not self.refine

    @property
    def penalised_linear(self) -> bool:
        """Tell whether both learners are penalised linear models."""
        return (
            self.learner.penalised_linear and self.propensity_learner.penalised_linear
        )

    @property
    def bootstraps(self) -> bool:
        """Tell whether the nuisances will be fitted again under other weights."""
        return self.inference == "bootstrap"

    def held_out(self) -> Self:
        """Give the plan for what needs each row predicted without its own outcome."""
        if self.fitting is Fitting.FULL_SAMPLE:
            return replace(self, fitting=Fitting.LEAVE_ONE_OUT)
        return self

    def covariance(self, method: TwoStep, likelihood: Likelihood) -> str:
        """Name a method's covariance, which with the bootstrap is its control variate."""
        if self.inference == "none":
            return "none"
        if not self.corrected:
            return "plain"
        return "corrected" if method.orthogonal(likelihood) else "comparator"


def make_plan(
    options: Options, design: Design, methods: Sequence[str], *, one_split: bool = False
) -> Plan:
    """Decide what the options leave open; with `one_split`, take one unless asked."""
    sample, chosen = design.sample, tuple(METHODS[name] for name in methods)
    seed = options.seed
    seed = int(np.random.default_rng().integers(2**31) if seed is None else seed)
    learners = _learners(options, seed, known=sample.propensity is not None)
    linear = all(learner.penalised_linear for learner in learners)
    penalty = _penalty(options, design)
    fitting = _fitting(options, linear=linear, penalised=penalty is not None)
    folded = fitting is Fitting.CROSS_FITTED
    if paper := folded and not options.refine:
        learners = [
            Glm(absorbs=False) if isinstance(learner, Glm) else learner
            for learner in learners
        ]
    if penalty and REGRESSION.name in methods:
        raise DinaError(
            'method="regression" takes no penalty. Leave out one of the two.'
        )
    inference = "none" if penalty else _inference(options.inference, design, chosen)
    single = not folded or one_split or (inference == "bootstrap" and not linear)
    folds = options.folds if isinstance(options.folds, Integral) else FOLDS
    return Plan(
        methods=chosen,
        learner=learners[0],
        propensity_learner=learners[1],
        fitting=fitting,
        corrected=not paper or inference == "auto",
        folds=int(folds if sample.fold is None else sample.fold.max() + 1),
        repeats=_repeats(options.repeats, design, 1 if single else 10 if linear else 3),
        pool=bool(options.pool),
        refine=bool(options.refine),
        penalty=penalty,
        inference=inference,
        n_boot=int(options.n_boot),
        seed=seed,
        regression=_regression(options.inference, design),
    )


def _fitting(options: Options, *, linear: bool, penalised: bool) -> Fitting:
    """Take no folds unless the learners need them or the options speak of them."""
    left_alone = options.folds_are_auto and isinstance(options.repeats, str)
    if not (linear and left_alone and options.pool):
        return Fitting.CROSS_FITTED
    if options.refine and not penalised:
        return Fitting.FULL_SAMPLE
    return Fitting.LEAVE_ONE_OUT


def _learners(options: Options, seed: int, *, known: bool) -> list[Learner]:
    """Give the learners of the outcome and of the propensity."""
    propensity = "glm" if known else options.propensity
    if propensity is None:
        propensity = options.learner if isinstance(options.learner, str) else "gam"
    given = {"learner": options.learner, "propensity": propensity}
    return [as_learner(value, name, seed % 2**31) for name, value in given.items()]


def _repeats(repeats: int | str, design: Design, most: int) -> int:
    given_folds = design.sample.fold is not None
    if isinstance(repeats, str):
        wanted = round(ROWS_OVER_SPLITS / design.sample.outcome.size)
        return int(np.clip(wanted, 1, 1 if given_folds else most))
    if given_folds and repeats > 1:
        raise DinaError(
            f"repeats={repeats} needs new splits, but the folds are given. Give folds as "
            "a count, or use repeats=1."
        )
    return int(repeats)


def _inference(inference: str, design: Design, methods: tuple[Method, ...]) -> str:
    """Choose the inference: a method that is not Neyman orthogonal needs the bootstrap."""
    likelihood = design.family.separation(design.sample.outcome)
    if inference in ("bootstrap", "multiplier") and methods == (REGRESSION,):
        raise DinaError(
            f'method="regression" has its usual standard errors, and no {inference} intervals. '
            'Leave inference at "auto", or give "sandwich" for robust ones.'
        )
    for method in methods:
        if method.needs_bootstrap(likelihood):
            if inference in ("sandwich", "multiplier"):
                raise DinaError(
                    f'inference="{inference}" holds the nuisances fixed, which is wrong for '
                    f'method="{method.name}": it is not Neyman orthogonal, so errors in the '
                    "outcome and propensity models pass straight into its estimate. Use "
                    'inference="bootstrap".'
                )
            return "bootstrap" if inference == "auto" else inference
    return inference


def _regression(inference: str, design: Design) -> str:
    """Choose the regression's covariance. Clusters and weights make the model's own wrong."""
    sample = design.sample
    if sample.outcome.survey or (
        inference != "sandwich" and sample.cluster is not None
    ):
        return "corrected"
    if inference == "sandwich" or sample.outcome.weighted:
        return "plain"
    return design.family.regression_covariance(sample.outcome)


def _penalty(options: Options, design: Design) -> tuple[str, float | None] | None:
    if not isinstance(options.penalty, tuple):
        return None
    terms = design.modifiers.terms
    if not (terms.intercept and terms.labels):
        raise DinaError(
            "A penalty shrinks the modifiers towards a constant effect, so it needs the "
            "intercept and at least one modifier. Change the formula, or drop the penalty."
        )
    return options.penalty
