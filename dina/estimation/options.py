"""The keyword arguments of the entry points, as one value that is checked once."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Protocol, Self, TypeAlias, TypedDict, TypeVar

import numpy as np

from dina import learners
from dina.design.building import DataOptions
from dina.design.inputs import Column
from dina.errors import DinaError, choose, listing, quoted, unknown, whole_number
from dina.families import FamilyLike
from dina.families.variables import Label

_Call = TypeVar("_Call", bound=Callable[..., object])
_INFERENCE = ("auto", "bootstrap", "multiplier", "sandwich", "none")
# Far above real use, so that a slip of the pen is refused and does not fill the memory.
MOST_REPLICATES = 1_000_000
MOST_REPEATS = 10_000
# What to write for arguments that users know from R, statsmodels and scikit-learn.
_INSTEAD = {
    "subset": "Select the rows first, as with data.query().",
    "offset": "Put offset(column) among the nuisance terms.",
    "exposure": "Put offset(log(column)) among the nuisance terms.",
    "strata": "Put strata(column) among the nuisance terms; for a survey's sampling strata, "
    "give survey_strata=.",
    "ties": "Give family=Cox(ties=...).",
    "groups": "Give cluster=.",
    "entry": "Write the outcome as Surv(start, stop, event).",
    "random_state": "Give seed=.",
}


class Estimator(Protocol):
    """A scikit-learn estimator."""

    fit: Callable[..., object]


class Splitter(Protocol):
    """A scikit-learn cross-validator."""

    split: Callable[..., Iterable[object]]


Propensity: TypeAlias = Estimator | Column | Mapping[Any, Column] | None
Folds: TypeAlias = int | Column | Splitter
Penalty: TypeAlias = str | tuple[str, float | None] | None


class NuisanceKeywords(TypedDict, total=False):
    """The options that concern the data and step one."""

    learner: str | Estimator
    propensity: Propensity
    reference: Label | None
    weights: Column | None
    freq_weights: Column | None
    cluster: Column | None
    id: Column | None
    survey_strata: Column | None
    folds: Folds
    missing: str
    dropout: bool | str
    seed: int | None
    n_jobs: int | None
    progress: bool | None
    labels: Mapping[str, str] | None
    value_labels: Mapping[str, Mapping[Any, str]] | None


class EstimateKeywords(NuisanceKeywords, total=False):
    """Those, and the options of step two."""

    repeats: int | str
    pool: bool
    refine: bool
    penalty: Penalty


class Keywords(EstimateKeywords, total=False):
    """Those, and the options of the intervals."""

    inference: str
    n_boot: int


@dataclass(frozen=True, eq=False)
class Options:
    """The options of one call; see `dina.dina`."""

    learner: str | Estimator = "gam"
    propensity: Propensity = None
    reference: Label | None = None
    weights: Column | None = None
    freq_weights: Column | None = None
    cluster: Column | None = None
    id: Column | None = None
    survey_strata: Column | None = None
    folds: Folds = "auto"
    repeats: int | str = "auto"
    pool: bool = True
    refine: bool = True
    penalty: Penalty = None
    inference: str = "auto"
    n_boot: int = 200
    missing: str = "drop"
    dropout: bool | str = False
    seed: int | None = 0
    n_jobs: int | None = None
    progress: bool | None = None
    labels: Mapping[str, str] | None = None
    value_labels: Mapping[str, Mapping[Any, str]] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], call: Callable[..., object]) -> Self:
        """Read the keywords of an entry point; one that has no intervals gets none."""
        taken, known = inspect.signature(call).parameters, [f.name for f in fields(cls)]
        for name in given:
            if name in _INSTEAD:
                raise DinaError(f"There is no option {name!r}. {_INSTEAD[name]}")
            if name not in known:
                raise unknown("option", name, taken)
        if idle := [name for name in given if name not in taken]:
            raise DinaError(
                f"{listing(idle)} has no effect in this call. Leave it out."
            )
        return cls(**given) if "inference" in taken else cls(**given, inference="none")

    def __post_init__(self) -> None:
        _check_flag("pool", self.pool)
        _check_flag("refine", self.refine)
        if self.progress is not None:
            _check_flag("progress", self.progress)
        if (
            self.dropout == ""
            if isinstance(self.dropout, str)
            else not isinstance(self.dropout, bool | np.bool_ | None)
        ):
            raise DinaError(
                "dropout must be True, or further predictors of being observed as text, such as "
                f'"interim + side_effects"; got {quoted(self.dropout)}.'
            )
        _check_count("n_boot", self.n_boot, 2, MOST_REPLICATES, "A few thousand")
        if self.seed is not None:
            whole_number("seed", self.seed, 0)
        if isinstance(self.repeats, str):
            choose("repeats", self.repeats, ["auto"])
        else:
            _check_count("repeats", self.repeats, 1, MOST_REPEATS, "A few dozen")
        if not (self._folds_are_labels or self.folds_are_auto):
            whole_number("folds", self.folds, 2)
        if self.n_jobs is not None and (
            not isinstance(self.n_jobs, Integral) or not self.n_jobs
        ):
            raise DinaError(
                f"n_jobs must be None or a non-zero integer, not {quoted(self.n_jobs)}."
            )
        for name, choices in (
            ("inference", _INFERENCE),
            ("missing", ("drop", "impute", "raise")),
        ):
            object.__setattr__(self, name, choose(name, getattr(self, name), choices))
        object.__setattr__(self, "penalty", _check_penalty(self.penalty))

    def for_data(
        self, family: FamilyLike | None, columns: Collection[str]
    ) -> DataOptions:
        """Pick out the arguments that the design needs."""
        return DataOptions(
            family=family,
            reference=self.reference,
            weights=self.weights,
            freq_weights=self.freq_weights,
            cluster=self.cluster,
            id=self.id,
            survey_strata=self.survey_strata,
            folds=self.folds if self._folds_are_labels else None,
            propensity=self.propensity if self._propensity_is_known(columns) else None,
            missing=self.missing,
            dropout=self.dropout,
            labels=self.labels,
            value_labels=self.value_labels,
        )

    @property
    def folds_are_auto(self) -> bool:
        """Tell whether the folds are left to the package."""
        return isinstance(self.folds, str) and self.folds == "auto"

    @property
    def _folds_are_labels(self) -> bool:
        return not self.folds_are_auto and any(
            hasattr(self.folds, name) for name in ("__len__", "__iter__", "split")
        )

    def _propensity_is_known(self, columns: Collection[str]) -> bool:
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


def spelled_out(keywords: type) -> Callable[[_Call], _Call]:
    """Show each of these keywords, with its default, in an entry point's signature."""

    def decorate(call: _Call) -> _Call:
        signature = inspect.signature(call)
        options = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default)
            for f in fields(Options)
            if f.name in keywords.__annotations__
        ]
        *declared, _ = signature.parameters.values()
        vars(call)["__signature__"] = signature.replace(parameters=declared + options)
        return call

    return decorate


def _check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise DinaError(f"{name} must be True or False, not {quoted(value)}.")


def _check_count(name: str, value: object, least: int, most: int, enough: str) -> None:
    if whole_number(name, value, least) > most:
        raise DinaError(
            f"{name} is past the limit of {most:,}. {enough} are enough: give fewer."
        )


def _check_penalty(penalty: object) -> Penalty:
    if penalty is None:
        return None
    pair = isinstance(penalty, tuple | list) and len(penalty) == 2
    name, strength = (
        penalty if pair and isinstance(penalty, Iterable) else (penalty, None)
    )
    name = choose("penalty", name, ("ridge", "lasso"))
    if strength is None:
        return name, None
    if not (isinstance(strength, Real) and 0 <= float(strength) < np.inf):
        raise DinaError(
            f"The strength of a penalty must be zero or more, not {quoted(strength)}."
        )
    return name, float(strength)
