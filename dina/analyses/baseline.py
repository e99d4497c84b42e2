"""The participants at baseline: each arm's summaries, and the arms' balance (R8)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.groups import Groups
from dina.analyses.weighting import Weighting, treatment_weighting
from dina.constants import MOST_BASELINE_LEVELS
from dina.design.design import Design
from dina.design.ordering import by_degree
from dina.design.table import Table
from dina.errors import DinaError, quoted, unknown
from dina.numerics.arrays import Bools, Floats
from dina.numerics.groups import indicators, sum_by
from dina.numerics.sample import Covariates


@dataclass(frozen=True, eq=False)
class Characteristic:
    """One variable in each arm. Its figures are ``(arms, levels)``; a number has one level.

    Attributes
    ----------
    levels, words
        Its values, and those put into words. They are empty for a number.
    n, missing
        The participants at each level, or with a value; and each arm's without one.
    mean, sd
        The mean of a level is its share.
    smd, smd_weighted
        For each level, the largest standardised difference from the reference arm.
    """

    name: str
    levels: Sequence[object]
    words: Sequence[str]
    n: Floats
    missing: Floats
    mean: Floats
    sd: Floats
    smd: Floats
    smd_weighted: Floats


def characteristics(
    fit: Fit, terms: str | Sequence[str] | None, more: Iterable[str] = ()
) -> list[Characteristic]:
    """Describe some columns as they were observed; by default the formula's, and any `more`."""
    design = fit.design
    table, weighting = Table(design.frame), treatment_weighting(fit.first)
    described = []
    for name in _columns(design, table, terms, more):
        seen = _seen(design, table, name)
        levels: list[object] = []
        if not seen.any() or _is_number(design, table, name):
            values = pd.to_numeric(table[name], errors="coerce")
            x = values.to_numpy(float, na_value=np.nan)[None, design.rows]
        else:
            groups = Groups.of(name, table, design.rows)
            if (size := len(groups.index)) > MOST_BASELINE_LEVELS:
                if terms is None:
                    continue
                raise DinaError(
                    f"{name!r} has {size:,} levels, too many for a table of baseline "
                    "characteristics. Merge them, or leave it out."
                )
            order = by_degree([design.codebook.level(name, v) for v in groups.index])
            levels = list(groups.index[order])
            x = 1.0 * indicators(groups.codes, size)[order]
        described.append(_describe(name, levels, np.where(seen, x, 0), seen, weighting))
    return described


def sizes(design: Design) -> Floats:
    """Count each arm's participants."""
    return sum_by(_shares(design), design.sample.arm)


def _columns(
    design: Design, table: Table, terms: str | Sequence[str] | None, more: Iterable[str]
) -> Iterator[str]:
    if terms is None:
        reading = design.reading
        taken = {*reading.treatment.columns}
        used = (c for term in (*reading.factors, *reading.strata) for c in term.columns)
        yield from (
            c for c in dict.fromkeys([*used, *more]) if c in table and c not in taken
        )
        return
    if isinstance(terms, str):
        terms = [terms] if terms in table else [t.strip() for t in terms.split("+")]
    if not (isinstance(terms, Sequence) and all(isinstance(t, str) for t in terms)):
        raise DinaError(
            f"terms must name columns, as ['age', 'sex'] does, and not {quoted(terms)}."
        )
    for name in dict.fromkeys(terms):
        if name not in table:
            raise unknown("column", name, table.names)
        yield name


def _seen(design: Design, table: Table, name: str) -> Bools:
    """Mark the rows of the sample whose value was observed, and not imputed."""
    for column in design.imputer.incomplete if design.imputer else ():
        if column.name == name:
            return column.seen
    return table[name].notna().to_numpy()[design.rows]


def _is_number(design: Design, table: Table, name: str) -> bool:
    """Tell a measurement from codes: those of two values, with labels, or declared a factor."""
    column, book = table[name], design.codebook
    if not pd.api.types.is_numeric_dtype(column):
        return False
    values, reading = column.iloc[design.rows].dropna().unique(), design.reading
    declared = [book.column(f.label) for f in reading.factors if f.label != name]
    return not (
        len(values) <= 2
        or name in [*declared, *(stratum.label for stratum in reading.strata)]
        or all(book.value(name, value) != str(value) for value in values)
    )


def _shares(design: Design) -> Floats:
    """Give the number of participants that each row stands for in its arm."""
    sample = design.sample
    if design.people is None:
        return 1.0 * sample.outcome.counts
    cell = design.people * sample.arms + sample.arm
    return 1 / np.bincount(cell)[cell]


def _describe(
    name: str, levels: list[object], x: Floats, seen: Bools, weighting: Weighting
) -> Characteristic:
    design, arm = weighting.design, weighting.sets
    people, weights = _shares(design), weighting.before * seen
    known, total = (sum_by(w, arm)[:, None] for w in (people * seen, weights))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = sum_by(x * weights, arm).T / total
        spread = sum_by(np.square(x - mean.T[:, arm]) * weights, arm).T / total
        sd = np.sqrt(spread * known / (known - 1))
    balance = replace(
        weighting,
        covariates=Covariates(x, ("",) * len(x), (0,) * len(x), ()),
        before=weights,
        after=weighting.after * seen,
    ).balance
    compared = np.tile((total[1:] > 0) & (total[0] > 0), len(x))

    def largest(when: str) -> Floats:
        by_arm = np.where(
            compared, balance[when].to_numpy().reshape(-1, len(x)), np.nan
        )
        return by_arm[np.nan_to_num(abs(by_arm)).argmax(axis=0), np.arange(len(x))]

    return Characteristic(
        name,
        levels,
        [design.codebook.level(name, level) for level in levels],
        sum_by(x * people, arm).T if levels else known,
        sum_by(people * ~seen, arm),
        mean,
        sd,
        largest("before"),
        largest("after"),
    )
