"""The arguments of a fit: checked, and with each "auto" decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from dina import learners
from dina.design.design import DataOptions, Design
from dina.errors import DinaError, choose, listing, unknown
from dina.estimation.methods import METHODS, Method
from dina.learners.base import Learner
from dina.learners.glm import Glm

_INFERENCE = ("auto", "bootstrap", "multiplier", "sandwich", "none")
# "auto" averages enough splits to cover about this many rows.
_ROWS_OVER_SPLITS = 5_000
_FOLDS = 5
# What to write for arguments that users know from R, statsmodels and scikit-learn.
_INSTEAD = {
    "subset": "Select the rows first, as with data.query().",
    "offset": "Put offset(column) among the nuisance terms.",
    "exposure": "Put offset(log(column)) among the nuisance terms.",
    "strata": "Put strata(column) among the nuisance terms.",
    "ties": "Give family=Cox(ties=...).",
    "groups": "Give cluster=.",
    "freq_weights": "Repeat the rows, or write cbind(successes, failures); weights= are "
    "sampling weights, which do not add to the sample size.",
    "random_state": "Give seed=.",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """How one design is to be fitted.

    Attributes
    ----------
    leave_out
        Each unit is left out in turn, and the `folds` serve only to tune step two.
    paper
        The paper's algorithm is asked for: real folds, and no refinement.
    corrected
        The covariance has its small-sample correction, and t and F references.
    penalty
        Its kind and its strength, which is None until cross-validation chooses it.
    quick
        Every learner is built in, and refits a block of replicates at once.
    """

    methods: tuple[Method, ...]
    learner: Learner
    propensity_learner: Learner
    leave_out: bool
    paper: bool
    corrected: bool
    folds: int
    repeats: int
    pool: bool
    refine: bool
    penalty: tuple[str, float | None] | None
    inference: str
    n_boot: int
    seed: int
    quick: bool


@dataclass(frozen=True, eq=False)
class Options:
    """The keyword arguments that `dina` shares with the other entry points."""

    learner: Any = "gam"
    propensity: Any = None
    reference: Any = None
    weights: Any = None
    cluster: Any = None
    folds: Any = "auto"
    repeats: Any = "auto"
    pool: Any = True
    refine: Any = True
    penalty: Any = None
    inference: Any = "auto"
    n_boot: Any = 200
    missing: Any = "drop"
    seed: Any = 0
    n_jobs: Any = None
    progress: Any = None
    one_split: bool = field(default=False, repr=False)

    @classmethod
    def names(cls) -> list[str]:
        """List the keywords."""
        return [item.name for item in fields(cls) if item.repr]

    @classmethod
    def of(cls, given: dict[str, Any], *also: str) -> Self:
        """Refuse a misspelt keyword; `also` are the caller's own, for the hint."""
        for name in given:
            if name in _INSTEAD:
                raise DinaError(f"There is no option {name!r}. {_INSTEAD[name]}")
            if name not in cls.names():
                raise unknown("option", name, [*cls.names(), *also, "family"])
        return cls(**given)

    @classmethod
    def for_estimates(
        cls, given: dict[str, Any], unused: Sequence[str], *also: str
    ) -> Self:
        """Read the options of a call that gives no intervals, and has no use for some."""
        if idle := [name for name in ("inference", "n_boot", *unused) if name in given]:
            raise DinaError(
                f"{listing(idle)} has no effect in this call. Leave it out."
            )
        return replace(cls.of({**given, "inference": "none"}, *also), one_split=True)

    def __post_init__(self) -> None:
        _check_flag("pool", self.pool)
        _check_flag("refine", self.refine)
        if self.progress is not None:
            _check_flag("progress", self.progress)
        whole_number("n_boot", self.n_boot, 2)
        if self.seed is not None:
            whole_number("seed", self.seed, 0)
        if isinstance(self.repeats, str):
            choose("repeats", self.repeats, ["auto"])
        else:
            whole_number("repeats", self.repeats, 1)
        if not (self._folds_are_labels or self._folds_are_auto):
            whole_number("folds", self.folds, 2)
        if self.n_jobs is not None and (
            not isinstance(self.n_jobs, Integral) or not self.n_jobs
        ):
            raise DinaError(
                f"n_jobs must be None or a non-zero integer, not {self.n_jobs!r}."
            )

    def for_data(self, family: Any, columns: Sequence[str]) -> DataOptions:
        """Pick out the arguments that the design needs."""
        return DataOptions(
            family=family,
            reference=self.reference,
            weights=self.weights,
            cluster=self.cluster,
            folds=self.folds if self._folds_are_labels else None,
            propensity=self.propensity if self._propensity_is_known(columns) else None,
            missing=choose("missing", self.missing, ("drop", "raise")),
        )

    def plan(self, design: Design, methods: Sequence[str]) -> Plan:
        """Decide the rest, by rules on the size of the design and never on the clock."""
        sample = design.sample
        seed = int(
            np.random.default_rng().integers(2**31) if self.seed is None else self.seed
        )
        learner = learners.as_learner(self.learner, "learner", seed % 2**31)
        propensity = self.propensity if sample.propensity is None else "glm"
        if propensity is None:
            propensity = self.learner if isinstance(self.learner, str) else "gam"
        propensity = learners.as_learner(propensity, "propensity", seed % 2**31)
        quick = learner.quick and propensity.quick
        chosen = tuple(METHODS[choose("method", name, METHODS)] for name in methods)
        penalty = _penalty(self.penalty, design)
        inference = self._inference(design, chosen, penalised=penalty is not None)
        leave_out = (
            quick
            and self._folds_are_auto
            and self.pool
            and isinstance(self.repeats, str)
        )
        paper = not (leave_out or self.refine)
        if paper:
            learner, propensity = (
                Glm(absorbs=False) if isinstance(one, Glm) else one
                for one in (learner, propensity)
            )
        refits = inference == "bootstrap"
        repeats = 1 if leave_out else self._repeats(design, quick, refits=refits)
        folds = _FOLDS if self._folds_are_auto else self.folds
        return Plan(
            methods=chosen,
            learner=learner,
            propensity_learner=propensity,
            leave_out=bool(leave_out),
            paper=paper,
            corrected=not paper or inference == "auto",
            folds=int(folds if sample.fold is None else sample.fold.max() + 1),
            repeats=repeats,
            pool=bool(self.pool),
            refine=bool(self.refine),
            penalty=penalty,
            inference="multiplier" if inference == "auto" else inference,
            n_boot=int(self.n_boot),
            seed=seed,
            quick=quick,
        )

    @property
    def _folds_are_labels(self) -> bool:
        return not self._folds_are_auto and any(
            hasattr(self.folds, name) for name in ("__len__", "__iter__", "split")
        )

    @property
    def _folds_are_auto(self) -> bool:
        return isinstance(self.folds, str) and self.folds == "auto"

    def _propensity_is_known(self, columns: Sequence[str]) -> bool:
        given = self.propensity
        if not isinstance(given, str):
            return not (given is None or hasattr(given, "fit") or callable(given))
        named, column = given.casefold() in learners.NAMES, given in columns
        if named and column:
            raise DinaError(
                f"propensity={given!r} names both a learner and a column. Rename the column."
            )
        if not (named or column):
            raise unknown(
                "propensity learner or column", given, [*learners.NAMES, *columns]
            )
        return column

    def _repeats(self, design: Design, quick: bool, *, refits: bool) -> int:
        given_folds = design.sample.fold is not None
        if not isinstance(self.repeats, str):
            if given_folds and self.repeats > 1:
                raise DinaError(
                    f"repeats={self.repeats} needs new splits, but the folds are given. "
                    "Give folds as a count, or use repeats=1."
                )
            return int(self.repeats)
        if given_folds or self.one_split or (refits and not quick):
            return 1
        wanted = round(_ROWS_OVER_SPLITS / len(design.sample))
        return int(np.clip(wanted, 1, 10 if quick else 3))

    def _inference(
        self, design: Design, methods: Sequence[Method], *, penalised: bool
    ) -> str:
        """Settle all that does not depend on the size of the problem."""
        inference = choose("inference", self.inference, _INFERENCE)
        if penalised:
            return "none"
        likelihood = design.family.separation(design.sample.outcome)
        for method in methods:
            if not method.orthogonal(likelihood):
                if inference in ("sandwich", "multiplier"):
                    raise DinaError(
                        f'inference="{inference}" holds the nuisances fixed, which is wrong '
                        f'for method="{method.name}": their errors pass straight into its '
                        'estimate. Use inference="bootstrap".'
                    )
                return "bootstrap" if inference == "auto" else inference
        return inference


def whole_number(name: str, value: Any, least: int) -> int:
    """Check a count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DinaError(
            f"{name} must be a whole number, {least} or more, not {value!r}."
        )
    return int(value)


def _check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise DinaError(f"{name} must be True or False, not {value!r}.")


def _penalty(penalty: Any, design: Design) -> tuple[str, float | None] | None:
    if penalty is None:
        return None
    pair = isinstance(penalty, tuple | list) and len(penalty) == 2
    name, strength = penalty if pair else (penalty, None)
    name = choose("penalty", name, ("ridge", "lasso"))
    if strength is not None and not (
        isinstance(strength, Real) and 0 <= float(strength) < np.inf
    ):
        raise DinaError(
            f"The strength of a penalty must be zero or more, not {strength!r}."
        )
    terms = design.modifiers.terms
    if not (terms.intercept and terms.labels):
        raise DinaError(
            "A penalty shrinks the modifiers towards a constant effect, so it needs the "
            "intercept and at least one modifier. Change the formula, or drop the penalty."
        )
    return name, None if strength is None else float(strength)
