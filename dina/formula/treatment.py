"""The arms, their reference, and propensities that the user knows."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dina import limits
from dina.arrays import Floats, Ints, indicators
from dina.errors import DinaError, Notes, listing, unknown
from dina.formula import labels
from dina.formula.table import Table, as_label
from dina.formula.transforms import base_level
from dina.formula.values import Labelled
from dina.variables import Label, plain_word

_CONTROLS = (
    *("placebo", "control", "controls", "ctrl", "sham", "untreated", "no treatment"),
    *("not treated", "unexposed", "usual care", "standard care", "standard of care"),
    *("standard", "observation", "obs", "none", "no", "false"),
)


@dataclass(frozen=True, eq=False)
class Arms:
    """The treatment's labels, the reference first."""

    name: str
    labels: tuple[Label, ...]

    def find(self, label: Any, what: str) -> int:
        """Find the arm that the user means by `label`."""
        return find_arm(self.labels, label, f"{what} for {self.name!r}:")


def find_arm(arms: tuple[Label, ...], label: Any, what: str) -> int:
    """Find a label among the arms, by value or by its text."""
    wanted = as_label(label)
    for i, arm in enumerate(arms):
        if arm == wanted or str(arm) == str(wanted).strip():
            return i
    raise unknown(what, label, arms)


def read_arms(treatment: Labelled, reference: Any, notes: Notes) -> tuple[Arms, Ints]:
    """Order the arms, and give each row's place among them."""
    variable = treatment.variable
    name, levels = variable.name, variable.levels or ()
    if len(levels) == 1:
        raise DinaError(
            f"The treatment {name!r} has only one arm: all {len(variable.values):,} rows "
            f"in use are {levels[0]!r}. A comparison needs two or more."
        )
    if len(levels) > limits.ARMS:
        raise DinaError(
            f"The treatment {name!r} has {len(levels):,} distinct values, past the limit "
            f"of {limits.ARMS} arms. A continuous treatment is not supported: group it "
            f"into arms, as in I({name} > 0)."
        )
    labels.refuse_case_variants("treatment", name, levels)
    labels.warn_of_markers(name, levels, notes)
    if reference is None:
        reference = base_level(treatment.contrasts)
    if reference is not None:
        first = find_arm(levels, reference, f"reference arm for {name!r}:")
    else:
        words = [] if variable.declared else [plain_word(level) for level in levels]
        first = next((words.index(word) for word in _CONTROLS if word in words), 0)
    order = [first, *(i for i in range(len(levels)) if i != first)]
    codes = np.argsort(order).astype(np.int8)[variable.values]
    return Arms(name, tuple(levels[i] for i in order)), codes


def propensity_columns(known: Any, table: Table) -> dict[Any, str | float]:
    """Put known propensities into one form: for each arm, a number or a column's name.

    The key None stands for the arm that is not the reference, and a tuple ``(i,)`` for
    the i-th arm.
    """

    def one(value: Any) -> str | float:
        if isinstance(value, str):
            return table.resolve(value)
        return (
            float(value) if isinstance(value, Real) else table.add("propensity", value)
        )

    if isinstance(known, Mapping | pd.DataFrame):
        return {str(arm).removeprefix("e_"): one(value) for arm, value in known.items()}
    if not isinstance(known, str) and np.ndim(known) == 2:
        return {(i,): one(column) for i, column in enumerate(np.asarray(known).T)}
    return {None: one(known)}


def known_propensity(
    given: dict[Any, Floats], arms: Arms, codes: Ints, weights: Floats, notes: Notes
) -> Floats:
    """Check known propensities, and lay them out as ``(arms, rows)``."""
    size = len(arms.labels)
    if None in given and size > 2:
        if not np.allclose(given[None], 1 / size, atol=0.005):
            raise DinaError(
                f"With {size} arms, one propensity does not say which arm it is for. Give "
                f"a dict with a value for each of {listing(arms.labels)}."
            )
        return np.full((size, len(codes)), 1 / size)
    by_arm = {
        1
        if key is None
        else key[0]
        if isinstance(key, tuple)
        else arms.find(key, "arm in propensity"): values
        for key, values in given.items()
    }
    for values in by_arm.values():
        if values.min() <= 0 or values.max() >= 1:
            raise DinaError(
                "A known propensity must be strictly between 0 and 1, but it runs from "
                f"{values.min():g} to {values.max():g}. Give probabilities, and drop rows "
                "that could only be in one arm."
            )
    if size == 2 and len(by_arm) == 1 and not isinstance(next(iter(given)), tuple):
        ((arm, values),) = by_arm.items()
        by_arm[1 - arm] = 1 - values
    if sorted(by_arm) != list(range(size)):
        raise DinaError(
            f"propensity must have one entry for each arm: {listing(arms.labels)}."
        )
    e = np.array([np.broadcast_to(by_arm[arm], codes.shape) for arm in range(size)])
    total = e.sum(axis=0)
    if np.abs(total - 1).max() > 0.011:
        worst = total[np.abs(total - 1).argmax()]
        raise DinaError(
            f"The arms' propensities must sum to 1, but they sum to {worst:g}."
        )
    e /= total
    _compare_with_shares(e, arms, codes, weights, notes)
    return e


def _compare_with_shares(
    e: Floats, arms: Arms, codes: Ints, weights: Floats, notes: Notes
) -> None:
    """Warn of propensities that the data contradict, as reversed ones would be."""
    residual = (indicators(codes, len(e)) - e) * weights
    z = np.abs(residual.sum(axis=1)) / np.sqrt(np.square(residual).sum(axis=1))
    gap = residual.mean(axis=1)
    arm = 1 if len(e) == 2 else int(z.argmax())
    if z[arm] > 5 and abs(gap[arm]) > 0.1:
        expected = e[arm] @ weights / weights.sum()
        notes.warn(
            f"The known propensity of {arms.name} = {arms.labels[arm]} averages "
            f"{expected:.2f}, but that arm's share of the rows is {expected + gap[arm]:.2f}. "
            "Check that it is the probability of this arm."
        )
