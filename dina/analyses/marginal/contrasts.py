"""Absolute effects: contrasts of the arms' means, risks or survival over a population."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.auxiliary import imputed_with
from dina.analyses.effects import by_arm
from dina.analyses.fit import Fit
from dina.analyses.frame import spec_of
from dina.analyses.groups import Groups, aligned, keys_of, warn_if_joined
from dina.analyses.marginal.influence import SCALES, Means
from dina.analyses.marginal.populations import (
    Target,
    by_target,
    named_or_rows,
    warn_of_limits,
)
from dina.analyses.marginal.transport import Transport, Transported
from dina.analyses.measured import measures, warn_above_one
from dina.analyses.named import named
from dina.constants import LEAST_DF
from dina.design.design import Design
from dina.design.inputs import By, Contrast, Data, Times
from dina.design.table import Table
from dina.errors import DinaError, cause, choose, listing, warn
from dina.inference.influence import infer_by_group
from dina.inference.intervals import check_alpha, interval_table, unsupported
from dina.measures.base import Measure
from dina.numerics.arrays import Ints

# Why a figure is missing, and whether only its interval is. The last that applies counts.
_REASONS = {
    "unsupported": (unsupported("{}"), True),
    "alike": (
        "No interval is given for {}: within each arm, every row has the same outcome.",
        True,
    ),
    "infinite": (
        'No ratio is given for {}: an arm has no events, or only events. Use scale="difference".',
        False,
    ),
    "unfollowed": (
        "Survival is withheld for {}: the time is past the follow-up of a stratum, or of an "
        "arm there. Choose an earlier time.",
        False,
    ),
    "few": (
        "No effect is given for {}: an arm has under two rows there. Merge groups.",
        False,
    ),
}


@dataclass(frozen=True, eq=False)
class MarginalEffects:
    """A table of contrasts, and what they are.

    Attributes
    ----------
    fit
        That which was standardised; its frames may have been imputed again.
    measures, pairs
        The table has every measure's groups for one pair of arms, and then for the next.
    population, others
        The name of the population; or how many rows there were of another.
    limits
        Who or what time is left out, in sentences.
    """

    table: pd.DataFrame
    fit: Fit
    measures: list[Measure]
    pairs: list[tuple[int, int]]
    scale: str
    alpha: float
    population: str
    others: int
    limits: list[str]


def marginal_effects(
    fit: Fit,
    by: By | None,
    scale: str,
    time: Times | None,
    alpha: float,
    contrast: Contrast | None,
    population: str | Data = "all",
    measure: str = "mean",
) -> MarginalEffects:
    """Tabulate the contrasts, with the two means beside each."""
    if isinstance(by, Mapping):
        raise DinaError(
            "Here by= takes a column, an expression or a list of them, which are crossed. Give "
            "their headings to dina(), in labels=."
        )
    design, scale = fit.design, choose("scale", scale, SCALES)
    spec, (name, others) = spec_of(design), named_or_rows(population)
    times: Any = time
    several = np.ndim(times) == 1 and len(times) > 0
    listed = [
        (quantity, {"time": moment} if several else quantity.labels)
        for moment in (times if several else [time])
        for quantity in measures(design, moment, measure)
    ]
    if scale in ("odds_ratio", "risk_ratio") and not (first := listed[0][0]).has_odds:
        what = "a restricted mean" if first.restricted else spec.estimand.outcome
        raise DinaError(
            f"{'An odds' if scale == 'odds_ratio' else 'A risk'} ratio needs risks, but {what} "
            'is no event with a risk. Use scale="ratio" for a ratio of means.'
        )
    pairs, alpha = spec.pairs(contrast), check_alpha(alpha)
    fit = imputed_with(fit, _variables(design, by))
    groups = aligned([_groups(frame.design, by) for frame in fit.frames])
    warn_if_joined(design, groups[0].columns)
    carried = None if others is None else _carried(fit, by, others, groups)
    divided = cache(
        lambda target: [
            list(by_target(g, f.design.sample.arm, target))
            for f, g in zip(fit.frames, groups, strict=True)
        ]
    )

    # A long scale's means would hold rows times categories, were they all kept.
    @lru_cache(maxsize=4)
    def means(target: Target, part: int, measure: Measure) -> list[Means]:
        parts = [frame_parts[part] for frame_parts in divided(target)]
        codes, size = [lines.group for lines in parts], len(groups[0].index) + 1
        sources = carried or fit.standardisers(parts[0].target, codes, size)
        by_frame = [source.at(measure) for source in sources]
        of_event = scale == "risk_ratio" and measure.falls
        return [means.complement() for means in by_frame] if of_event else by_frame

    def table(pair: tuple[int, int], measure: Measure) -> pd.DataFrame:
        target, parts = Target.named(name, pair, design), []
        for part, lines in enumerate(divided(target)[0]):
            contrasts = combination(
                means(target, part, measure),
                {pair[0]: 1, pair[1]: -1},
                scale,
                alpha,
                measure.bound,
            )
            parts.append(contrasts.iloc[lines.picks].set_axis(lines.places))
        return pd.concat(parts).sort_index().set_axis(groups[0].index)

    by_measure = [
        [table(pair, quantity).assign(**labels) for pair in pairs]
        for quantity, labels in listed
    ]
    tables = [pd.concat(pair_tables) for pair_tables in zip(*by_measure, strict=True)]
    every = pd.concat(tables)
    for reason, rows in every[every["reason"] != ""].groupby("reason"):
        warn(str(reason).format(listing(rows.index.unique().tolist())))
    horizon = max(
        (quantity.time for quantity, _ in listed if quantity.time), default=None
    )
    left_out = warn_of_limits(design, horizon)
    warn_above_one(listed[0][0], every[["treated", "reference"]].to_numpy())
    table_of_all = by_arm(spec, pairs, [t.drop(columns="reason") for t in tables])
    return MarginalEffects(
        named(table_of_all, listed[0][0].contrast(scale)),
        fit,
        [quantity for quantity, _ in listed],
        pairs,
        scale,
        alpha,
        name,
        len(carried[0].others) if carried else 0,
        list(map(cause, left_out)),
    )


def _carried(
    fit: Fit, by: By | None, others: Table, groups: Sequence[Groups]
) -> list[Transported]:
    """Prepare each frame's standardisation to another population, in the study's groups."""
    index, columns = groups[0].index, groups[0].columns
    if set(columns) & set(fit.design.reading.treatment.columns) or any(
        name not in others for name in columns
    ):
        raise DinaError(
            f"by= must divide population as it does the study, so it takes columns that both "
            f"have, and not the treatment; got {listing(columns)}."
        )
    transports = [Transport.of(frame, others) for frame in fit.frames]
    transports[0].warn_of_limits(others)
    theirs = Groups.of(by, others, transports[0].new.rows)
    if len(unseen := theirs.index.difference(index)):
        raise DinaError(
            f"population has the group {listing(unseen)}, which the study lacks. Give by= fixed "
            "bounds, or leave out those rows."
        )
    codes = np.append(index.get_indexer(theirs.index), len(index))[theirs.codes]
    return [
        Transported(
            t.fitted, g.codes, len(index) + 1, Target(), transport=t, others=codes
        )
        for t, g in zip(transports, groups, strict=True)
    ]


def combination(
    by_frame: Sequence[Means],
    signs: Mapping[int, int],
    scale: str,
    alpha: float,
    bound: float | None = None,
) -> pd.DataFrame:
    """Tabulate a signed sum of arms in each group, pooled over the frames.

    Beside the usual columns stand the first and last arm's means, and the ``reason`` for any
    gap, with a place for the group's name. A difference stays within plus or minus `bound`.
    """
    arms = list(signs)
    with np.errstate(all="ignore"):
        estimate, se, df = infer_by_group(
            [means.influence(signs, scale) for means in by_frame]
        )
    means = np.mean([means.mean[[arms[0], arms[-1]]] for means in by_frame], axis=0)
    gaps = [means.gaps(arms) for means in by_frame]
    flags = {
        name: np.any([frame_gaps[name] for frame_gaps in gaps], axis=0)
        for name in gaps[0]
    }
    flags |= {"unsupported": df < LEAST_DF, "infinite": ~np.isfinite(estimate)}
    reasons = np.full(len(estimate), "", dtype=object)
    for name, (reason, interval_only) in _REASONS.items():
        reasons[flags[name]], se[flags[name]] = reason, np.nan
        estimate[flags[name] & (not interval_only)] = np.nan
    means[:, flags["unfollowed"] | flags["few"]] = np.nan
    table = interval_table(estimate, se, df, alpha, ratio=scale != "difference")
    if bound and scale == "difference":
        ends = ["estimate", "lower", "upper"]
        table[ends] = table[ends].clip(-bound, bound)
    return table.assign(treated=means[0], reference=means[1], reason=reasons)


def _groups(design: Design, by: By | None) -> Groups:
    """Group each person by their values at entry."""
    return Groups.of(
        by, Table(design.frame), design.rows[design.sample.outcome.first_rows()]
    )


def _variables(design: Design, by: By | None) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """Give the columns and the codes of each key of `by`, and of their crossing."""
    keys = keys_of(by, Table(design.frame))
    for key in [*keys, by] if len(keys) > 1 else keys:
        groups = _groups(design, key)
        yield groups.columns, groups.codes
