"""The subgroup table: each level's counts, its own effect, and its absolute difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.marginal import Means
from dina.analyses.model import Model, Question
from dina.analyses.shrunk import shrunk
from dina.analyses.variables import Grouping
from dina.analyses.variants import Found, Variants
from dina.errors import DinaError, count
from dina.inference.intervals import check_alpha, interval_table, spread
from dina.inference.pooling import pool_tables
from dina.inference.reference import LEAST_FREEDOM
from dina.numerics.groups import cross, sum_by

COUNTS = ["n_treated", "events_treated", "n_reference", "events_reference"]
EFFECT = ["estimate", "se", "lower", "upper"]
DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
PLAIN = [f"plain_{name}" for name in EFFECT]
_POOLED = ("estimate", "se", "df")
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
    variants: Variants,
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
    pairs, designs = question.pairs(contrast), variants.designs
    # Its intervals are the table's own, even where the fit withholds those of its effect.
    overall = (None if model.withheld else model.overall) or variants.constant[0]
    everyone = [np.zeros(len(design.sample), dtype=np.intp) for design in designs]
    whole = Found(overall, [], np.full((len(question.arms) - 1, 1), "", object))
    solved = [(one, variants.solve(one.variants)) for one in groupings]
    notes = list(_notes(model, groupings, pairs))
    records: list[dict[str, Any]] = []
    for place, (grouping, found) in enumerate(
        [(Grouping("Overall", [""], everyone), whole), *solved]
    ):
        p = found.test(found.between_levels(pairs)).pvalue
        differences = _differences(variants, grouping, pairs, time, notes)
        for number, pair in enumerate(pairs):
            shared = {"variable": grouping.name, "arm": question.arms[pair[0]]}
            columns = {
                "level": grouping.levels,
                **_counts(variants, grouping, pair),
                **_effects(found, pair),
                **differences[number],
            }
            records += [
                dict(zip(columns, cells, strict=True), **shared)
                | {"p_interaction": p, "pair": number, "place": place}
                for cells in zip(*columns.values(), strict=True)
            ]
    rows = _with_intervals(sorted(records, key=lambda one: one["pair"]), alpha)
    if shrink:
        rows[PLAIN], information = rows[EFFECT], variants.constant[1]
        for number, pair in enumerate(pairs if solved else []):
            levels = (rows["pair"] == number) & (rows["place"] > 0)
            figures = shrunk(whole, solved, information, pair, alpha)
            rows.loc[levels, EFFECT] = np.hstack(figures).T
        notes.append(
            "Shrunk estimates borrow from the overall effect and from the other variables "
            "of this table; their intervals are credible intervals. The tests and the "
            "differences are not shrunk."
        )
    competing = designs[0].sample.outcome.competing is not None
    notes = list(dict.fromkeys(notes))
    return SubgroupTable(question, pairs, rows, alpha, time, competing, notes)


def _counts(
    variants: Variants, grouping: Grouping, pair: tuple[int, int]
) -> dict[str, np.ndarray]:
    """Count people and events without their weights; over imputed frames, on average."""
    by_frame, size = [], len(grouping.levels)
    for design, codes in zip(variants.designs, grouping.codes, strict=True):
        sample = design.sample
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


def _effects(found: Found, pair: tuple[int, int]) -> dict[str, Any]:
    (contrasts, reasons), estimate = found.contrasts(pair), found.estimate
    freedom, known = estimate.reference.of_each(contrasts), reasons == ""
    bare = known & (freedom < LEAST_FREEDOM)
    return {
        "estimate": np.where(known, estimate.beta @ contrasts, np.nan),
        "se": np.where(known, spread(contrasts, estimate.covariance), np.nan),
        "df": freedom,
        "reason": np.where(bare, "too few for an interval", reasons),
    }


def _differences(
    variants: Variants,
    grouping: Grouping,
    pairs: Sequence[tuple[int, int]],
    time: Any,
    notes: list[str],
) -> list[dict[str, Any]]:
    """Give the marginal effects of each comparison, and note why any is missing."""
    found, levels = [], pd.RangeIndex(len(grouping.levels))
    if time is None and variants.designs[0].sample.outcome.time is not None:
        notes.append("Give time= for absolute differences at that time.")
        return [{f"difference_{n}": [np.nan] * len(levels) for n in _POOLED}] * len(
            pairs
        )
    means = [
        (Means.of(fit, codes, time), np.flatnonzero(np.bincount(codes)))
        for fit, codes in zip(variants.fits, grouping.codes, strict=True)
    ]
    for pair in pairs:
        frames = [
            one.contrast(pair).set_axis(seen).reindex(levels) for one, seen in means
        ]
        for frame in frames:
            for level, reason in zip(grouping.levels, frame["reason"], strict=True):
                if isinstance(reason, str) and reason:
                    where = f"{grouping.name} {level}".strip()
                    notes.append(f"Absolute difference: {reason.format(where)}")
        pooled = pool_tables(frames)
        found.append({f"difference_{name}": pooled[name] for name in _POOLED})
    return found


def _with_intervals(records: list[dict[str, Any]], alpha: float) -> pd.DataFrame:
    rows = pd.DataFrame(records).astype({"level": object})

    def intervals(prefix: str) -> pd.DataFrame:
        estimate, se, freedom = (rows[prefix + name].to_numpy() for name in _POOLED)
        return interval_table(estimate, se, freedom, alpha, ratio=False)

    effect, difference = intervals(""), intervals("difference_")
    ends = (difference[name] for name in ("estimate", "lower", "upper"))
    return rows.assign(
        **{name: effect[name] for name in EFFECT},
        **dict(zip(DIFFERENCE, ends, strict=True)),
    )


def _notes(
    model: Model, groupings: Sequence[Grouping], pairs: Sequence[tuple[int, int]]
) -> Iterator[str]:
    for one in groupings:
        if gaps := int((one.codes[0] == len(one.levels)).sum()):
            yield f"{one.name} is missing in {count(gaps, 'row')}, left out of its levels only."
    if len(pairs) > 1 and groupings:
        yield "Each interaction test is of all the arms at once."
    if model.is_comparator:
        yield f"The subgroups' effects are DINA's, from the nuisances of the {model.method} fit."
    if model.overall and model.overall.reference.imputed:
        yield "Counts are averaged over the imputed frames."
