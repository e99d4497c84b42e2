"""The subgroup whose effect differs most, allowing for the search (Q2 to Q6)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.measured import measure_if_any
from dina.analyses.model import Model, arm_contrast
from dina.analyses.subgroups.absolute import (
    DIFFERENCE,
    EFFECT,
    ENDS,
    NNT,
    RATE_DIFFERENCE,
    RATE_INTERACTION,
    number_needed,
)
from dina.analyses.subgroups.rule_scores import RuleScores
from dina.analyses.subgroups.rules import Candidate, Rules, keys_of_terms
from dina.analyses.subgroups.screen import candidate_terms, frames_for
from dina.analyses.subgroups.sites import sites_of
from dina.analyses.subgroups.table import COMPARISONS, PLAIN, SubgroupTable, subgroups
from dina.analyses.subgroups.variables import Grouping, groupings
from dina.constants import SEARCH_LEVELS
from dina.design.alike import by_user_row
from dina.design.inputs import Candidates, Column, Contrast, Time
from dina.design.table import Table
from dina.errors import DinaError, cause, quoted, warn
from dina.inference.intervals import check_alpha, normal_critical_value
from dina.inference.selection import (
    BestSet,
    SelectedStatistic,
)
from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class SelectedSubgroup:
    """The result of a search.

    Attributes
    ----------
    fit
        That which was searched; its frames may have been imputed again.
    rules, paired, min_size
        How many were looked through, whether some had two conditions, and their least share.
    stability
        The share of resamples that choose the rule's variables.
    variables
        For each variable, the share of resamples whose rule has it.
    """

    rule: str
    pvalue: float
    members: pd.Series
    table: SubgroupTable
    fit: Fit
    rules: int
    paired: bool
    min_size: float
    stability: float
    variables: pd.Series


def search(
    model: Model,
    fit: Fit,
    terms: Candidates | None,
    depth: int,
    min_size: float,
    time: Time | None,
    alpha: float,
    contrast: Contrast | None,
    within: Column | None,
) -> SelectedSubgroup:
    """Find the rule with the most evidence of another effect, and tabulate it."""
    alpha, pair = check_alpha(alpha), model.spec.pair(contrast, "search()")
    measure_if_any(fit.design, time)
    _check(depth, min_size)
    assert model.overall is not None
    difference = arm_contrast(pair, len(model.spec.arms))
    if not model.overall.estimable(difference[:, None]).all():
        raise DinaError(
            "The overall effect is infinite or not estimable, as when an arm has no events, "
            "so no subgroup can be compared with it. Use subgroups() to describe chosen ones."
        )
    first = Table(fit.design.frame)
    named = candidate_terms(fit.design, first, terms, "search")
    fit, tables = frames_for(fit, first, named.values())
    design = fit.design
    keys = keys_of_terms(list(named.values()), tables[0], design.rows)
    candidates = [Candidate.of(key, fit, tables) for key in keys]
    rules = Rules.of(candidates, design.by_person.sample.weights, depth, min_size)
    scores = RuleScores.of(fit, candidates, pair, sites_of(fit, within))
    sets = {c: best for c in candidates if (best := scores.best_set(c))}
    if not (len(rules) or sets):
        raise _no_rule(min_size)
    selection, rule, variables, statistic = _select(fit, rules, sets, scores, min_size)
    grouping = _grouping(fit, rule)
    table = subgroups(
        model, fit, [grouping], time=time, alpha=alpha, contrast=contrast, within=within
    )
    limits = _limits(fit, rules, sets, scores, statistic, min_size, alpha)
    table = replace(table, notes=[*table.notes, *(("", text) for text in limits)])
    named_by = [
        *map(rules.candidates, range(len(rules.kinds))),
        *(frozenset([c]) for c in sets),
    ]
    chosen = [named_by[winner] for winner in selection.winners]
    counts = Counter(candidate for winner in chosen for candidate in winner)
    shares = pd.Series(
        {candidate.name: counts[candidate] / len(chosen) for candidate in candidates}
    )
    return SelectedSubgroup(
        grouping.name,
        selection.pvalue,
        _members(fit, grouping),
        _corrected(table, selection),
        fit,
        len(rules) + len(sets),
        bool((rules.kinds == 2).any()),
        min_size,
        chosen.count(variables) / len(chosen),
        shares.sort_values(ascending=False, kind="stable").rename("chosen"),
    )


def _select(
    fit: Fit,
    rules: Rules,
    sets: Mapping[Candidate, BestSet],
    scores: RuleScores,
    min_size: float,
) -> tuple[SelectedStatistic, str, frozenset[Candidate], float]:
    """Run the draws, and give the winning rule with its variables and its statistic."""
    z = scores.z(rules) if len(rules) else np.empty(0)
    thresholds = _thresholds(rules, list(sets), scores.relevance)
    # A best set counts by how far it passes what the best set gives by chance.
    allowed = np.array(
        [_share(fit, c, s) >= min_size - 1e-9 for c, s in sets.items()], bool
    )
    excess = [max(best.statistic - best.noise.mean(), 1e-6) for best in sets.values()]
    thresholds[len(z) :] *= [best.noise.std() for best in sets.values()]
    z = np.append(z, np.where(allowed, excess, 1e-6))
    draws = (
        (best.noise - best.noise.mean())[None].astype("f4") for best in sets.values()
    )
    noise = chain(scores.noise(rules) if len(rules) else (), draws)
    selection = SelectedStatistic.of(z, thresholds, noise)
    margin = np.abs(z) - thresholds
    margin[len(rules.kinds) :][~allowed] = -np.inf
    if np.isinf(margin.max()):
        raise _no_rule(min_size)
    if (place := margin.round(4).argmax() - len(rules.kinds)) < 0:
        best = _best(rules, margin[: len(rules.kinds)])
        return selection, rules.text(best), rules.candidates(best), abs(z[best])
    factor, levels = list(sets.items())[place]
    selection = replace(selection, kept=selection.kept * levels.signal)
    return selection, factor.among(levels.levels), frozenset([factor]), levels.statistic


def _share(fit: Fit, factor: Candidate, best: BestSet) -> float:
    """Give the share of the weight on the smaller side of a set of levels."""
    weights, values = fit.design.by_person.sample.weights, factor.values[0]
    inside = weights @ np.isin(values, best.levels)
    return float(min(inside, weights @ ~np.isnan(values) - inside) / weights.sum())


def _limits(
    fit: Fit,
    rules: Rules,
    sets: Mapping[Candidate, BestSet],
    scores: RuleScores,
    winner: float,
    min_size: float,
    alpha: float,
) -> list[str]:
    """Warn of a rule that is too small, but has more evidence than the winner and than chance."""
    from scipy.special import ndtri

    weights, small = (
        fit.design.by_person.sample.weights,
        list[tuple[float, str, float]](),
    )
    # Bonferroni's bound, over all that was looked at.
    bound = max(winner, -ndtri(alpha / 2 / (len(rules.small) + len(rules) + len(sets))))
    if rules.small:
        z = np.abs(scores.z(Rules.each(rules.small)))
        condition = rules.small[int(z.argmax())]
        small.append(
            (z.max(), condition.text, weights @ condition.holds(0) / weights.sum())
        )
    small += [
        (best.statistic, factor.among(best.levels), share)
        for factor, best in sets.items()
        if (share := _share(fit, factor, best)) < min_size
        and best.statistic > best.noise.max()
    ]
    if not small or max(small)[0] <= bound:
        return []
    _, rule, share = max(small)
    text = (
        f"The search was limited by min_size={min_size:g}: {rule} has more evidence, but holds "
        f"only {share:.1%} of the rows. Lower min_size to consider it."
    )
    warn(text)
    return [cause(text)]


def _no_rule(min_size: float) -> DinaError:
    return DinaError(
        f"No rule on these terms has {min_size:.0%} of the rows on each side. Lower "
        "min_size, or give other terms."
    )


def _check(depth: object, min_size: object) -> None:
    if isinstance(depth, bool) or depth not in (1, 2):
        raise DinaError(
            "depth is the greatest number of cuts in a rule, and must be 1 or 2, not "
            f"{quoted(depth)}."
        )
    if not (isinstance(min_size, Real) and 0 < float(min_size) <= 0.5):
        raise DinaError(
            "min_size is the least share of the rows in a subgroup, above 0 and at most "
            f"0.5, not {quoted(min_size)}. For a count, divide it by the number of rows."
        )


def _thresholds(
    rules: Rules, sets: Sequence[Candidate], shares: Mapping[Candidate, float]
) -> Floats:
    """Give each rule, trend and best set its part of the level, as a critical value (Q2)."""
    from scipy.special import ndtri

    owners = [condition.candidate for condition in rules.conditions]
    kinds = np.append(rules.kinds, np.zeros(len(sets), int))
    alone = kinds[: len(rules)] == 1
    cuts = Counter(owners[j] for j in rules.first[alone])
    paired = Counter(
        condition.candidate for condition in rules.conditions if condition.paired
    )
    # A variable's weight is shared among its conditions, so that many cuts earn it no more.
    single = np.array(
        [shares[candidate] / max(cuts[candidate], 1) for candidate in owners]
    )
    part = np.array([1 / max(paired[candidate], 1) for candidate in owners])
    weights = np.where(
        alone, single[rules.first], part[rules.first] * part[rules.second]
    )
    weights = np.append(
        weights, [shares[candidate] for candidate in (*rules.trends, *sets)]
    )
    weights /= np.bincount(kinds, weights)[kinds]
    return -ndtri(np.array(SEARCH_LEVELS)[kinds] * weights / 2)


def _best(rules: Rules, margin: Floats) -> int:
    """Choose the winner; for a trend, the best cut of its variable."""
    margin, best = margin.round(4), int(margin.round(4).argmax())
    if best < len(rules):
        return best
    singles = np.flatnonzero(rules.kinds == 1).tolist()
    simpler = [j for j in singles if rules.candidates(j) == rules.candidates(best)]
    return simpler[margin[simpler].argmax()]


def _grouping(fit: Fit, rule: str) -> Grouping:
    """Read a rule as ``by=`` does, and put it before the rest."""
    (grouping,) = groupings(fit.designs, rule)
    words = fit.design.codebook.level(rule, True), "All others"
    return replace(
        grouping,
        levels=[True, False],
        codes=[np.array([1, 0, 2])[codes] for codes in grouping.codes],
        heading="Selected subgroup",
        words=words,
    )


def _members(fit: Fit, grouping: Grouping) -> pd.Series:
    """Mark the rows of the fit that meet the rule; with imputation, in most frames."""
    inside = by_user_row(fit.designs, [1.0 * (codes == 0) for codes in grouping.codes])
    return inside.rename(grouping.name) > 0.5


def _corrected(table: SubgroupTable, selection: SelectedStatistic) -> SubgroupTable:
    """Move both rows towards the overall effect, by the share that is put down to luck (Q5)."""
    rows, in_level, measure = table.rows.copy(), table.rows["place"] > 0, table.measure
    rows[PLAIN] = rows[EFFECT]
    overall, *levels = rows[ENDS].to_numpy(dtype=float)
    half = np.array([interval[2] - interval[1] for interval in (overall, *levels)]) / 2
    gap = np.array(levels)[:, 0] - overall[0]
    normal = normal_critical_value(table.alpha)
    # The plain estimate errs, and so does what is taken from it.
    luck = np.maximum(1 - selection.kept, 0)
    correction = (
        np.square(normal * gap) * selection.kept.var()
        + np.square(half[0] * luck).mean()
    )
    wider = np.sqrt(1 + np.nan_to_num(correction / np.square(half[1:])))
    bias = gap * (1 - min(selection.kept.mean(), 1))

    def move(names: list[str], shift: Floats, bound: float = np.inf) -> None:
        ends = rows.loc[in_level, names].to_numpy(dtype=float)
        moved = ends[:, :1] - shift[:, None] + (ends - ends[:, :1]) * wider[:, None]
        rows.loc[in_level, names] = moved.clip(-bound, bound)

    move(ENDS, bias)
    rows.loc[in_level, "se"] *= wider
    # A difference moves by as many of its own standard errors. Survival falls with the hazard.
    sign = -1 if measure and measure.falls else 1
    for names in filter(lambda ends: ends[0] in rows, (DIFFERENCE, RATE_DIFFERENCE)):
        width = (rows.loc[in_level, names[2]] - rows.loc[in_level, names[1]]).to_numpy(
            dtype=float
        )
        bound = (measure and names is DIFFERENCE and measure.bound) or np.inf
        move(names, sign * bias / half[1:] * width / 2, bound)
    if measure and measure.is_risk:
        rows[NNT] = number_needed(rows[DIFFERENCE].to_numpy(dtype=float), measure)
    # These would not allow for the search.
    rows[[name for name in (*COMPARISONS, *RATE_INTERACTION) if name in rows]] = np.nan
    rows.loc[in_level, ["p_interaction", "p_adjusted"]] = selection.pvalue
    note = (
        "The subgroup was selected from the data, which exaggerates its plain estimate. The "
        "corrected estimates, the differences and the P value allow for the search."
    )
    return replace(table, rows=rows, notes=[*table.notes, ("", note)], searched=True)
