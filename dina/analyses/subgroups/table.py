"""The subgroup table: each level's counts, its own effect, and its absolute difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.marginal.contrasts import checked_time, combination, is_probability
from dina.analyses.marginal.influence import Means, Standardiser
from dina.analyses.marginal.populations import Target
from dina.analyses.model import Model, Question
from dina.analyses.subgroups.estimates import SubgroupEstimate, overall_of
from dina.analyses.subgroups.shrinkage import shrunk
from dina.analyses.subgroups.variables import Grouping
from dina.constants import LEAST_DF
from dina.errors import DinaError, count, listing, warn
from dina.inference.intervals import check_alpha, contrast_table
from dina.numerics.arrays import Floats
from dina.numerics.groups import cross, sum_by

COUNTS = ["n_treated", "events_treated", "n_reference", "events_reference"]
EFFECT = ["estimate", "se", "lower", "upper"]
DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
PLAIN = [f"plain_{name}" for name in EFFECT]
FIRTH = "Firth"
_COLUMNS = ["variable", "level", "arm", *COUNTS, *EFFECT, "p_interaction", *DIFFERENCE]


@dataclass(frozen=True, eq=False)
class SubgroupTable:
    """What a subgroup table says.

    Attributes
    ----------
    rows
        The tidy columns, on the link scale. Beside them ``pair`` and ``place`` number
        the comparison and the variable, and ``reason`` says why a figure is missing.
    competing
        The differences at `time` are of cumulative incidence, and not of survival.
    """

    question: Question
    pairs: list[tuple[int, int]]
    rows: pd.DataFrame
    alpha: float
    time: Any
    competing: bool
    notes: list[str]

    @property
    def shrunk(self) -> bool:
        """Tell whether the estimates are shrunk, and have the plain ones beside them."""
        return PLAIN[0] in self.rows

    def reported(self, *, ratio: bool) -> pd.DataFrame:
        """Give the rows, with the effects as ratios if that is asked."""
        rows = self.rows.copy()
        if self.question.is_ratio("ratio" if ratio else "link"):
            names = [n for n in (*EFFECT, *PLAIN) if n in rows and not n.endswith("se")]
            with np.errstate(over="ignore"):
                rows[names] = np.exp(rows[names])
        return rows

    def tidy(self, *, ratio: bool) -> pd.DataFrame:
        """Give the public columns."""
        return self.reported(ratio=ratio)[_COLUMNS + PLAIN * self.shrunk]


def subgroups(
    model: Model,
    fits: Sequence[Fitted],
    groupings: Sequence[Grouping],
    *,
    shrink: bool = False,
    time: Any = None,
    alpha: float = 0.05,
    contrast: Any = None,
) -> SubgroupTable:
    """Tabulate the overall effect and each variable's levels, arm by arm."""
    question, alpha = model.question, check_alpha(alpha)
    if not isinstance(shrink, bool | np.bool_):
        raise DinaError(
            f"shrink must be True or False, not {shrink!r}. Give several variables as a list."
        )
    pairs, design = question.pairs(contrast), fits[0].design
    # Its intervals are the table's own, even where the fit withholds those of its effect.
    whole = (
        SubgroupEstimate(model.overall, [], [])
        if model.overall and not model.withheld
        else overall_of(fits)
    )
    everyone = Grouping(
        "Overall",
        [""],
        [np.zeros(len(fit.design.sample), dtype=np.intp) for fit in fits],
    )
    notes, tables, solved = list(_notes(model, groupings, pairs)), [], []
    for place, grouping in enumerate([everyone, *groupings]):
        found, p = whole, np.nan
        if place:
            found = SubgroupEstimate.of(grouping.refits(fits))
            p = found.interaction(np.ones((1, len(grouping.levels)))).test.pvalue
            solved.append((grouping, replace(found, refits=[])))
        differences = _differences(fits, grouping, pairs, time, alpha, notes)
        for number, pair in enumerate(pairs):
            counts = _counts(fits, grouping, pair)
            shared = {
                "variable": grouping.name,
                "arm": question.arms[pair[0]],
                "p_interaction": p,
            }
            table = pd.DataFrame(
                {"level": pd.Series(grouping.levels, dtype=object), **counts, **shared}
            )
            effects = _effects(
                found, pair, counts, alpha, saturates=design.family.saturates
            )
            tables.append(
                table.join([effects, differences[number]]).assign(
                    pair=number, place=place
                )
            )
    rows = pd.concat(tables).sort_values("pair", kind="stable", ignore_index=True)
    notes += _reasons(rows)
    if shrink:
        rows[PLAIN] = rows[EFFECT]
        for number, pair in enumerate(pairs if solved else []):
            levels = (rows["pair"] == number) & (rows["place"] > 0)
            figures = shrunk(whole, solved, _information(fits[0]), pair, alpha)
            rows.loc[levels, EFFECT] = np.hstack(figures).T
        notes.append(
            "Shrunk estimates borrow from the overall effect and from the other variables "
            "of this table; their intervals are credible intervals. The tests and the "
            "differences are not shrunk."
        )
    competing = design.sample.outcome.competing is not None
    notes = list(dict.fromkeys(notes))
    return SubgroupTable(question, pairs, rows, alpha, time, competing, notes)


def _counts(
    fits: Sequence[Fitted], grouping: Grouping, pair: tuple[int, int]
) -> dict[str, np.ndarray]:
    """Count people and events without their weights; over imputed frames, on average."""
    by_frame, size = [], len(grouping.levels)
    for fit, codes in zip(fits, grouping.codes, strict=True):
        design, sample = fit.design, fit.design.sample
        counted = design.family.events(sample.outcome) is not None
        y = sample.outcome.y if counted else np.full(len(sample), np.nan)
        # A person counts once in each level that they pass through.
        once = np.zeros(len(sample))
        once[
            np.unique(cross(sample.outcome.first_rows(), codes), return_index=True)[1]
        ] = 1
        lines = np.array([(sample.arm == arm) * x for arm in pair for x in (once, y)])
        by_frame.append(sum_by(lines, codes, size + 1)[:, :size])
    return {
        name: line.astype(int) if (line == line.round()).all() else line
        for name, line in zip(COUNTS, np.mean(by_frame, axis=0), strict=True)
    }


def _effects(
    found: SubgroupEstimate,
    pair: tuple[int, int],
    counts: dict[str, Floats],
    alpha: float,
    *,
    saturates: bool,
) -> pd.DataFrame:
    """Tabulate each level's effect, with the ``reason`` for a gap or for Firth's estimate."""
    n, events = (
        np.array([counts[f"{name}_treated"], counts[f"{name}_reference"]])
        for name in ("n", "events")
    )
    contrasts, estimate = found.contrasts(pair, n.shape[1]), found.estimate
    table = contrast_table(estimate, contrasts, alpha, ratio=False)
    uninformative = {
        "no rows in an arm": (n == 0).any(axis=0),
        "no events": (events == 0).all(axis=0),
        "only events": (events == n).all(axis=0)
        & saturates
        & ~estimate.estimable(contrasts),
        "not estimable": table["estimate"].isna().to_numpy(),
    }
    table[np.any(list(uninformative.values()), axis=0)] = np.nan
    reasons = uninformative | {
        FIRTH: estimate.separated(contrasts),
        "too few for an interval": estimate.df.of_each(contrasts) < LEAST_DF,
    }
    return table.assign(reason=np.select(list(reasons.values()), list(reasons), ""))


def _reasons(rows: pd.DataFrame) -> Iterator[str]:
    """Warn of the rows that have no estimate, or Firth's; explain the latter."""
    names = (rows["variable"] + " " + rows["level"].map(str)).str.strip()
    for reason, named in names[rows["reason"] != ""].groupby(rows["reason"]):
        if reason != FIRTH:
            warn(
                f"The table has a gap at {listing(named.unique())}: {reason}. "
                "Merge levels to fill it."
            )
            continue
        text = (
            f"Separation makes the effect infinite in {listing(named.unique())}, so Firth's "
            "estimate is given, with a profile-likelihood interval."
        )
        warn(text)
        yield text


def _differences(
    fits: Sequence[Fitted],
    grouping: Grouping,
    pairs: Sequence[tuple[int, int]],
    time: Any,
    alpha: float,
    notes: list[str],
) -> list[pd.DataFrame]:
    """Give the marginal effects of each comparison, and note why any is missing."""
    design, size, found = fits[0].design, len(grouping.levels), []
    if time is None and design.sample.outcome.time is not None:
        notes.append("Give time= for absolute differences at that time.")
        return [pd.DataFrame(np.nan, range(size), DIFFERENCE)] * len(pairs)
    moment, bound = checked_time(design, time), 1.0 if is_probability(design) else None

    @cache
    def means(target: Target) -> list[Means]:
        frames = zip(fits, grouping.codes, strict=True)
        return [
            Standardiser(fit, codes, size + 1, target).at(moment)
            for fit, codes in frames
        ]

    for pair in pairs:
        own = means(Target.named("all", pair, design.sample))
        table = combination(own, {pair[0]: 1, pair[1]: -1}, "difference", alpha, bound)[
            :size
        ]
        for level, reason in zip(grouping.levels, table["reason"], strict=True):
            if reason:
                notes.append(
                    f"Absolute difference: {reason.format(f'{grouping.name} {level}'.strip())}"
                )
        found.append(table[["estimate", "lower", "upper"]].set_axis(DIFFERENCE, axis=1))
    return found


def _information(fit: Fitted) -> Floats:
    """Weigh the rows of a frame as an estimate of the effect does."""
    sample, fitted = fit.design.sample, fit.splits[0].fitted
    variance = fitted.variances(fitted.eta)
    tilted = (fitted.propensity if variance is None else fitted.propensity * variance)[
        0
    ]
    total = np.maximum(tilted.sum(axis=0), 1e-300)
    return sample.outcome.per_person(sample.weights) * (
        total - np.square(tilted).sum(axis=0) / total
    )


def _notes(
    model: Model, groupings: Sequence[Grouping], pairs: Sequence[tuple[int, int]]
) -> Iterator[str]:
    for one in groupings:
        yield from one.notes
        if gaps := int((one.codes[0] == len(one.levels)).sum()):
            yield f"{one.name} is missing in {count(gaps, 'row')}, left out of its levels only."
    if len(pairs) > 1 and groupings:
        yield "Each interaction test is of all the arms at once."
    if model.is_comparator:
        yield f"The subgroups' effects are DINA's, from the nuisances of the {model.method} fit."
    if model.overall and model.overall.df.imputed:
        yield "Counts are averaged over the imputed frames."
