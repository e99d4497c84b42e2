"""Read known propensity scores, and match each to its arm."""

from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dina.constants import ALLOCATION_LEVEL
from dina.design.frames import as_frame, is_frame
from dina.design.table import Table
from dina.design.treatment import Arms, usual_reference
from dina.errors import DinaError, Notes, count, listing
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import indicators
from dina.numerics.sample import Outcome, Sample

# A log likelihood ratio that the wrong reading reaches less than once in 1,000 times.
_DECISIVE = 7.0
# A propensity such as 0.67 is given to two decimals.
_ROUNDING = 0.005


def propensity_columns(known: Any, table: Table) -> dict[Any, str | float]:
    """Put known propensities into one form: for each arm, a number or a column's name.

    The key None stands for the treated arm, and a tuple ``(i,)`` for the i-th column of
    a matrix.
    """

    def column_or_number(value: object) -> str | float:
        if isinstance(value, str):
            return table.resolve(value)
        return (
            float(value) if isinstance(value, Real) else table.add("propensity", value)
        )

    if is_frame(known) and not isinstance(known, pd.DataFrame):
        known = {name: column.array for name, column in as_frame(known).items()}
    if isinstance(known, Mapping | pd.DataFrame):
        return {arm: column_or_number(value) for arm, value in known.items()}
    if not isinstance(known, str) and np.ndim(known) == 2:
        columns = np.asarray(known).T
        if len(columns) > 1:
            return {(i,): column_or_number(column) for i, column in enumerate(columns)}
        known = columns[0]
    if not isinstance(known, str) and np.ndim(known) == 1 and len(known) != len(table):
        raise DinaError(
            f"propensity has length {len(known):,}, but the data has {len(table):,} rows. "
            "Give a value for each row, or a dict with a value for each arm."
        )
    return {None: column_or_number(known)}


def known_propensity(
    given: dict[Any, Floats], arms: Arms, codes: Ints, outcome: Outcome, notes: Notes
) -> Floats:
    """Check known propensities, and lay them out as ``(arms, rows)``."""
    size = len(arms.labels)
    if None in given and size > 2:
        if not np.allclose(given[None], 1 / size, atol=0.005):
            raise DinaError(
                f"With {size} arms, one propensity does not say which arm it is for. Give "
                f"a dict with a value for each of {listing(arms.labels)}."
            )
        given = dict.fromkeys(arms.labels, np.array([1 / size]))
    vectors = list(given.values())
    for values in vectors:
        # Of three arms or more, one may have been out of reach for some.
        if values.min() < 0 or values.max() >= 1:
            raise DinaError(
                "A known propensity must be strictly between 0 and 1, or zero for one of several "
                "arms that was not on offer, but it runs from "
                f"{values.min():g} to {values.max():g}. Give probabilities, and drop rows "
                "that could only be in one arm."
            )
    if size == 2 and len(vectors) == 1:
        vectors.append(1 - vectors[0])
    readings = _readings(list(given), arms)
    if len(vectors) != size or sorted(readings[0]) != list(range(size)):
        raise DinaError(
            f"propensity must have one entry for each arm: {listing(arms.labels)}."
        )
    e = np.array(np.broadcast_arrays(*vectors))
    total = e.sum(axis=0)
    if np.abs(total - 1).max() > 0.011:
        worst = total[np.abs(total - 1).argmax()]
        raise DinaError(
            f"The arms' propensities must sum to 1, but they sum to {worst:g}."
        )
    e /= total
    reading = _choose(readings, e, arms, codes, outcome, notes)
    place = np.argsort(reading)
    e = np.broadcast_to(e, (size, len(codes)))[place]
    if (impossible := np.take_along_axis(e, codes[None], axis=0)[0] == 0).any():
        raise DinaError(
            f"The known propensity is zero for the arm that {count(impossible.sum(), 'row')} had "
            f"({arms.name} = {arms.labels[codes[impossible][0]]}). Correct the "
            "propensity, or drop those rows."
        )
    if (e.max(axis=0) >= 1).any():
        raise DinaError(
            "A known propensity must be strictly between 0 and 1, but it is 0 in some rows. "
            "Drop rows that could only be in one arm."
        )
    return e


def _readings(keys: list[Any], arms: Arms) -> list[list[int]]:
    """List the ways to match the given columns to the arms, the documented one first."""
    labels, places = arms.labels, list(range(len(arms.labels)))
    ascending = sorted(places, key=lambda i: (isinstance(labels[i], str), labels[i]))
    if keys == [None]:
        control = ascending[usual_reference([labels[i] for i in ascending])]
        return [[1 - control, control], [1, 0]]
    if keys and isinstance(keys[0], tuple):
        return [ascending, places]
    # The columns of fit.nuisance are named e_<arm>.
    columns = {f"e_{label}": label for label in labels if f"e_{label}" not in labels}
    named = [arms.find(columns.get(key, key), "arm in propensity") for key in keys]
    return [[*named, 1 - named[0]] if len(named) == 1 else named]


def _support(e: Floats, codes: Ints, outcome: Outcome) -> Floats:
    """Give the log likelihood of each arm's rows, were each line of `e` its propensity."""
    logs = (np.log(np.maximum(vector, 1e-300)) for vector in e)
    return np.array([np.bincount(codes, outcome.weights * log) for log in logs], float)


def _choose(
    readings: list[list[int]],
    e: Floats,
    arms: Arms,
    codes: Ints,
    outcome: Outcome,
    notes: Notes,
) -> list[int]:
    """Take the documented matching, unless the observed arms clearly support the other."""
    usual, other = readings[0], readings[-1]
    if usual == other or np.allclose(e[np.argsort(usual)], e[np.argsort(other)]):
        return usual
    support, each = _support(e, codes, outcome), np.arange(len(e))
    lead = support[each, usual].sum() - support[each, other].sum()
    reading = other if lead < -_DECISIVE else usual
    text = (
        "The propensity names no arm. Its values go, in order, to "
        f"{listing((arms.labels[arm] for arm in reading), 30)}"
    )
    if lead > _DECISIVE:
        notes.add(
            f"{text}, which the data bear out: that order fits the arms that the rows were in."
        )
    else:
        notes.warn(f"{text}. Give a dict by arm to be sure of it.")
    return reading


def question_propensity(sample: Sample, arms: Arms, notes: Notes) -> None:
    """Warn of propensities that the data contradict, as reversed ones would be."""
    from scipy.special import ndtri

    if (e := sample.propensity) is None:
        return
    codes, outcome = sample.arm, sample.outcome
    weights = outcome.per_person(outcome.weights)
    residual = (indicators(codes, len(e)) - e) * weights
    # In a crossover each person's residuals cancel, and nothing is left to chance.
    spread = np.sqrt(np.maximum(outcome.squares(residual, outcome.cluster), 1e-300))
    z = np.abs(residual.sum(axis=1)) / spread
    gap = residual.sum(axis=1) / weights.sum()
    arm = 1 if len(e) == 2 else int(z.argmax())
    if z[arm] > -ndtri(ALLOCATION_LEVEL / 2) and abs(gap[arm]) > _ROUNDING:
        expected = e[arm] @ weights / weights.sum()
        places = 2 if abs(gap[arm]) > 0.1 else 3
        notes.warn(
            f"The known propensity of {arms.name} = {arms.labels[arm]} averages "
            f"{expected:.{places}f}, but that arm's share of the rows is "
            f"{expected + gap[arm]:.{places}f}, which chance does not explain. Check that it is "
            "the probability of this arm, and that no rows of an arm were lost. If whole groups "
            "were randomised, name them in cluster=."
        )
        return
    # Arms of one size hide a swap from the shares, but not from the rows.
    support = _support(e, codes, outcome)
    effective = outcome.size / outcome.squares(outcome.weights)
    for a, b in combinations(range(len(e)), 2):
        gain = support[a, b] + support[b, a] - support[a, a] - support[b, b]
        if gain * effective > _DECISIVE:
            notes.warn(
                f"The known propensities of {arms.name} = {arms.labels[a]} and "
                f"{arms.labels[b]} would fit the rows far better if they were swapped. "
                "Give a dict by arm, with each arm's own probability."
            )
            return
