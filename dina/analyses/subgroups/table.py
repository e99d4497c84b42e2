"""The subgroup table: each level's counts, its own effect, and its absolute difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.marginal.populations import limits
from dina.analyses.measured import measure_if_any
from dina.analyses.model import EffectSpec, Model
from dina.analyses.power import detectable
from dina.analyses.subgroups import arms
from dina.analyses.subgroups.absolute import (
    DIFFERENCE,
    DIFFERENCE_INTERACTION,
    EFFECT,
    INTERACTION,
    baseline_risks,
    differences,
)
from dina.analyses.subgroups.estimates import (
    Modification,
    RefitRecord,
    SubgroupEstimate,
    overall_of,
)
from dina.analyses.subgroups.multiplicity import adjusted
from dina.analyses.subgroups.risk import PREDICTED
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.shrinkage import shrunk
from dina.analyses.subgroups.sites import between_strata, sites_of
from dina.analyses.subgroups.variables import Grouping, within_limit
from dina.constants import LEAST_DF
from dina.design.inputs import Column, Contrast, Time
from dina.errors import DinaError, cause, count, enumeration, listing, quoted, warn
from dina.inference.intervals import check_alpha, contrast_table
from dina.measures.base import Measure
from dina.numerics.arrays import Floats

COUNTS = ["n_treated", "events_treated", "n_reference", "events_reference"]
PLAIN = [f"plain_{name}" for name in EFFECT]
FIRTH = "Firth"
TESTS = ["p_difference", "p_trend", "p_adjusted", "p_contrast"]
#: What compares the levels of a variable.
COMPARISONS = [*INTERACTION, *DIFFERENCE_INTERACTION, *TESTS, "detectable"]
_COLUMNS = ["variable", "level", "arm", *COUNTS, *EFFECT, "p_interaction", *DIFFERENCE]
_SHRUNK = (
    "Shrunk estimates borrow from the overall effect and from the other variables of this table; "
    "their intervals are credible intervals. The tests and the differences are not shrunk."
)


@dataclass(frozen=True)
class VariableRecord:
    """How one variable of a table was made, fitted and tested; see `Grouping` for its names."""

    heading: str
    columns: tuple[str, ...]
    median: tuple[float, float] | None
    refit: RefitRecord


@dataclass(frozen=True, eq=False)
class SubgroupTable:
    """What a subgroup table says.

    Attributes
    ----------
    measure
        What the absolute differences are differences in, if the table has any.
    rows
        The figures, with effects on the link scale. Beside them ``pair`` and ``place``
        number the comparison and the variable, ``heading`` and ``words`` name the
        variable and the level for a reader, and ``reason`` says why a figure is missing.
    notes
        Each with the choice of column that it explains, or "" if it always applies.
    limits
        Who or what time the absolute differences leave out, in sentences.
    refitted
        The overall effect is not the fit's, which lacks intervals, but was fitted for the table.
    searched
        Its one variable was found by a search, for which the figures are corrected.
    within
        The words for the sites within which the levels are compared, if there are any.
    methods
        Its methods, sentence by sentence, each with the columns that it explains; with none if
        it always applies.
    """

    spec: EffectSpec
    setting: Setting
    measure: Measure | None
    pairs: list[tuple[int, int]]
    rows: pd.DataFrame
    alpha: float
    notes: list[tuple[str, str]]
    variables: Sequence[VariableRecord]
    limits: Sequence[str]
    refitted: bool
    searched: bool = False
    within: str = ""
    methods: Sequence[tuple[tuple[str, ...], str]] = ()

    @property
    def shrunk(self) -> bool:
        """Tell whether shrunk or corrected estimates have the plain ones beside them."""
        return PLAIN[0] in self.rows

    @property
    def adjustment(self) -> str:
        """Give the word for such estimates."""
        return "Corrected" if self.searched else "Shrunk"

    def reported(self, *, ratio: bool) -> pd.DataFrame:
        """Give the rows, with the effects as ratios if that is asked."""
        rows = self.rows.copy()
        if self.spec.is_ratio("ratio" if ratio else "link"):
            links = (*EFFECT, *PLAIN, *INTERACTION, "detectable")
            names = [n for n in links if n in rows and not n.endswith("se")]
            with np.errstate(over="ignore"):
                rows[names] = np.exp(rows[names])
        return rows

    def tidy(self, *, ratio: bool, more: Sequence[str] = ()) -> pd.DataFrame:
        """Give the public columns, and any of `more` that the table has."""
        extra = [name for name in (*PREDICTED, *more) if name in self.rows]
        names = [*_COLUMNS, *PLAIN * self.shrunk, *COMPARISONS, *extra]
        return self.reported(ratio=ratio)[list(dict.fromkeys(names))]


def subgroups(
    model: Model,
    fit: Fit,
    groupings: Sequence[Grouping],
    *,
    shrink: bool = False,
    time: Time | None = None,
    alpha: float = 0.05,
    measure: str = "mean",
    contrast: Contrast | None = None,
    within: Column | None = None,
    baseline: bool = False,
) -> SubgroupTable:
    """Tabulate the overall effect and each variable's levels, arm by arm."""
    spec, alpha = model.spec, check_alpha(alpha)
    if not isinstance(shrink, bool | np.bool_):
        raise DinaError(
            f"shrink must be True or False, not {quoted(shrink)}. Give several variables as a list."
        )
    pairs, design = spec.pairs(contrast), fit.design
    absolute = measure_if_any(design, time, measure)
    # Its intervals are the table's own, even where the fit withholds those of its effect.
    refitted = bool(model.withheld)
    whole = (
        SubgroupEstimate(model.overall, [], np.ones((1, 1)))
        if model.overall and not refitted
        else overall_of(fit)
    )
    everyone = Grouping(
        "Overall",
        [""],
        [np.zeros(len(design.sample), dtype=np.intp) for design in fit.designs],
    )
    sites, notes = (
        sites_of(fit, within),
        [("", text) for text in _notes(model, groupings)],
    )
    tables, solved, tested, records = [], [], [], []
    variables = [within_limit(grouping, len(spec.arms)) for grouping in groupings]
    for place, grouping in enumerate([everyone, *variables]):
        subgroup_fit, size = whole, len(grouping.levels)
        shared, tests = (
            _levels(grouping).assign(place=place),
            [dict[str, float]()] * len(pairs),
        )
        if place:
            # One at a time, since a refit holds several numbers for each level and row.
            modification = Modification.by_level(fit, grouping, sites)
            subgroup_fit = modification.fitted
            tests = [_tests(modification, grouping, pair) for pair in pairs]
            tested.append(modification.interaction)
            records.append(
                VariableRecord(
                    grouping.shown[0],
                    grouping.columns,
                    grouping.median,
                    modification.record,
                )
            )
            if shrink:
                solved.append((grouping, subgroup_fit))
            if sites is None:
                notes += [
                    ("", t) for t in between_strata(modification, grouping.shown[0])
                ]
        if baseline and (absolute or design.family.timed):
            shared["baseline_risk"] = baseline_risks(
                fit, grouping.codes, size, absolute
            )
        described = arms.by_arm(fit, grouping, pairs)
        apart = differences(
            fit,
            grouping.codes,
            size,
            pairs,
            absolute,
            alpha,
            sites if place else None,
            compared=size > 1,
        )
        for number, pair in enumerate(pairs):
            effects = _effects(
                subgroup_fit,
                pair,
                described[number],
                alpha,
                saturates=design.family.saturates,
            )
            level_differences = apart[number].rename(
                columns={"reason": "difference_reason"}
            )
            table = pd.concat(
                [shared, described[number], effects, level_differences], axis=1
            )
            tables.append(
                table.assign(arm=spec.arms[pair[0]], pair=number, **tests[number])
            )
    rows = pd.concat(tables).sort_values("pair", kind="stable", ignore_index=True)
    rows["p_adjusted"] = np.append(np.nan, adjusted(tested, fit.units))[rows["place"]]
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_COLUMNS, *COMPARISONS])))
    notes += _reasons(rows)
    if shrink:
        rows[PLAIN] = rows[EFFECT]
        for number, pair in enumerate(pairs if solved else []):
            levels = (rows["pair"] == number) & (rows["place"] > 0)
            figures = shrunk(
                whole, solved, _information(fit.first), fit.units, pair, alpha
            )
            rows.loc[levels, EFFECT] = np.hstack(figures).T
        notes.append(("effect", _SHRUNK))
    notes = list(dict.fromkeys(notes))
    setting, where = Setting.of(design), sites.heading if sites else ""
    left_out = list(map(cause, limits(design, absolute.time))) if absolute else []
    return SubgroupTable(
        spec,
        setting,
        absolute,
        pairs,
        rows,
        alpha,
        notes,
        records,
        left_out,
        refitted,
        within=where,
    )


def _tests(
    modification: Modification, grouping: Grouping, pair: tuple[int, int]
) -> dict[str, float]:
    contrast, trend = modification.in_pair(pair)
    ordered = grouping.ordered or len(grouping.levels) == 2
    return {
        "p_interaction": modification.interaction.test.pvalue,
        "p_contrast": contrast.pvalue,
        "p_trend": trend.pvalue if ordered else np.nan,
    }


def _levels(grouping: Grouping) -> pd.DataFrame:
    heading, words = grouping.shown
    return pd.DataFrame(
        {
            "variable": grouping.name,
            "level": pd.Series(grouping.levels, dtype=object),
            "heading": heading,
            "words": words,
        }
    )


def _effects(
    subgroup_fit: SubgroupEstimate,
    pair: tuple[int, int],
    counts: pd.DataFrame,
    alpha: float,
    *,
    saturates: bool,
) -> pd.DataFrame:
    """Tabulate each level's effect, with the ``reason`` for a gap or for Firth's estimate."""
    n, events = (
        np.array([counts[f"{name}_{side}"] for side in arms.SIDES])
        for name in ("rows", "events")
    )
    contrasts, estimate = (
        subgroup_fit.contrasts(pair),
        subgroup_fit.estimate,
    )
    table = contrast_table(estimate, contrasts, alpha, ratio=False)
    uninformative = {
        "no rows in an arm": (n == 0).any(axis=0),
        "no events": (events == 0).all(axis=0),
        "only events": (events == n).all(axis=0)
        & saturates
        & ~estimate.estimable(contrasts),
        "not estimable": table["estimate"].isna().to_numpy(),
    }
    gaps = np.any(list(uninformative.values()), axis=0)
    table[gaps] = np.nan
    apart = contrast_table(estimate, contrasts - contrasts[:, :1], alpha, ratio=False)
    apart[gaps | gaps[0] | (apart.index == 0)] = np.nan
    table[INTERACTION] = apart[EFFECT]
    table["detectable"] = detectable(apart["se"].to_numpy(), alpha)
    reasons = uninformative | {
        FIRTH: estimate.separated(contrasts),
        "too few for an interval": estimate.df.of_each(contrasts) < LEAST_DF,
    }
    return table.assign(reason=np.select(list(reasons.values()), list(reasons), ""))


def _reasons(rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Warn of the rows that have no estimate, or Firth's; explain those and other gaps."""
    names = pd.Series(map(level_name, rows["heading"], rows["words"]))
    for reason, named in names.groupby(rows["difference_reason"]):
        if reason:
            text = cause(str(reason)).format(enumeration(named.unique()))
            yield "difference", f"Absolute difference: {text[0].lower()}{text[1:]}"
    for reason, named in names[rows["reason"] != ""].groupby(rows["reason"]):
        if reason != FIRTH:
            warn(
                f"The table has a gap at {listing(named.unique())}: {reason}. Merge levels so "
                "that each has enough rows and events in every arm."
            )
            continue
        text = (
            "Separation makes the effect infinite in {}, so Firth's estimate is given, with a "
            "profile-likelihood interval."
        )
        warn(text.format(listing(named.unique())))
        yield "effect", text.format('the subgroups marked "(Firth)"')


def level_name(heading: str, words: str) -> str:
    """Name a level that stands without its heading."""
    return words if words.startswith(f"{heading} ") else f"{heading} {words}".strip()


def _information(frame: FrameFit) -> Floats:
    """Weigh the rows of a frame as an estimate of the effect does."""
    sample, fitted = frame.design.sample, frame.splits[0].fitted
    variance = fitted.variances(fitted.eta)
    tilted = (fitted.propensity if variance is None else fitted.propensity * variance)[
        0
    ]
    total = np.maximum(tilted.sum(axis=0), 1e-300)
    return sample.outcome.per_person(sample.weights) * (
        total - np.square(tilted).sum(axis=0) / total
    )


def _notes(model: Model, groupings: Sequence[Grouping]) -> Iterator[str]:
    for grouping in groupings:
        yield from grouping.notes
        if gaps := int((grouping.codes[0] == len(grouping.levels)).sum()):
            yield (
                f"{grouping.shown[0]} is missing in {count(gaps, 'row')}. They are in none of its "
                "subgroups, but count in the rest of the table."
            )
    if model.is_comparator:
        yield f"The subgroups' effects are DINA's, since those of {model.method} need a bootstrap."
    if model.overall and model.overall.df.imputed:
        yield "Counts are averaged over the imputed frames."
