"""The subgroup whose effect differs most, allowing for the search (Q1 to Q5)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.measured import measure_if_any
from dina.analyses.model import Model
from dina.analyses.refit import FrameRefit
from dina.analyses.subgroups.absolute import (
    DIFFERENCE,
    EFFECT,
    ENDS,
    NNT,
    RATE_DIFFERENCE,
    number_needed,
)
from dina.analyses.subgroups.rules import Candidate, Rules, keys_of_terms
from dina.analyses.subgroups.screen import candidate_terms, frames_for
from dina.analyses.subgroups.table import PLAIN, SubgroupTable, subgroups
from dina.analyses.subgroups.variables import Grouping, groupings
from dina.constants import SEARCH_LEVELS
from dina.design.alike import matched_rows, mean_by_row
from dina.design.inputs import Candidates, Contrast, Time
from dina.design.table import Table
from dina.errors import DinaError, quoted
from dina.estimation.flexible.proposals import relevance
from dina.estimation.folds import resampled_units
from dina.estimation.outcome_model import OutcomeModel
from dina.inference.intervals import check_alpha, critical_value
from dina.inference.selection import (
    Scores,
    SelectedStatistic,
    as_normal,
    sign_flips,
    standardised,
)
from dina.numerics.arrays import Floats, take
from dina.numerics.columns import Scaling

_CELLS = 2**21


@dataclass(frozen=True, eq=False)
class SelectedSubgroup:
    """The result of a search.

    Attributes
    ----------
    rules
        How many were looked through.
    stability
        The share of resamples that choose the rule's variables.
    variables
        For each variable, the share of resamples whose rule has it.
    """

    rule: str
    pvalue: float
    members: pd.Series
    table: SubgroupTable
    rules: int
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
) -> SelectedSubgroup:
    """Find the rule with the most evidence of another effect, and tabulate it."""
    alpha, pair = check_alpha(alpha), model.spec.pair(contrast, "search()")
    measure_if_any(fit.design, time)
    _check(depth, min_size)
    assert model.overall is not None
    arms = np.eye(len(model.spec.arms))[:, 1:]
    if not model.overall.estimable((arms[pair[0]] - arms[pair[1]])[:, None]).all():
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
    if not len(rules):
        raise DinaError(
            f"No rule on these terms has {min_size:.0%} of the rows on each side. Lower "
            "min_size, or give other terms."
        )
    nulls = [
        (refit, refit.frame.outcome_model(refit.sample)) for refit in fit.refit().frames
    ]
    scores = [
        _scores(*null, pair, [candidate.values[frame] for candidate in candidates])
        for frame, null in enumerate(nulls)
    ]

    def by_unit(frame: int) -> Iterator[tuple[Floats, Floats]]:
        frame_scores = scores[frame]
        most = np.clip(_CELLS // len(frame_scores.rows), 1, 128)
        return map(
            frame_scores.by_unit, rules.columns(frame, frame_scores.rows, int(most))
        )

    z = standardised(map(by_unit, range(len(fit.frames))))
    if survey := design.sample.outcome.survey:
        # A design's few units cannot show how so many rules correlate, but its rows can.
        z = as_normal(z, survey.df)
        scores[0] = scores[0].of_rows()
    thresholds = _thresholds(rules, _relevance(candidates, nulls[0][1]))
    selection = SelectedStatistic.of(z, thresholds, sign_flips(by_unit(0)))
    best = _best(rules, np.abs(z) - thresholds)
    grouping = _grouping(fit, rules.text(best))
    table = subgroups(model, fit, [grouping], time=time, alpha=alpha, contrast=contrast)
    chosen = list(map(rules.candidates, selection.winners.tolist()))
    counts = Counter(candidate for variables in chosen for candidate in variables)
    shares = pd.Series(
        {candidate.name: counts[candidate] / len(chosen) for candidate in candidates}
    )
    return SelectedSubgroup(
        grouping.name,
        selection.pvalue,
        _members(fit, grouping),
        _corrected(table, selection),
        len(rules),
        chosen.count(rules.candidates(best)) / len(chosen),
        shares.sort_values(ascending=False, kind="stable").rename("chosen"),
    )


def _check(depth: object, min_size: object) -> None:
    if isinstance(depth, bool) or depth not in (1, 2):
        raise DinaError(
            "depth is the greatest number of cuts in a rule, and must be 1 or 2, not "
            f"{depth!r}."
        )
    if not (isinstance(min_size, Real) and 0 < float(min_size) <= 0.5):
        raise DinaError(
            "min_size is the least share of the rows in a subgroup, above 0 and at most "
            f"0.5, not {quoted(min_size)}. For a count, divide it by the number of rows."
        )


def _scores(
    refit: FrameRefit,
    model: OutcomeModel,
    pair: tuple[int, int],
    values: Sequence[Floats],
) -> Scores:
    """Give each row's score for one arm against another (Q1)."""
    sample, problem, u = refit.sample, model.optimum.problem, model.optimum.predictor
    likelihood, units = problem.likelihood, resampled_units(sample.outcome)
    treated, reference = refit.tilted_propensity(model)[list(pair)]
    share = treated / np.maximum(treated + reference, 1e-300)
    centred = ((sample.arm == pair[0]) - share) * np.isin(sample.arm, pair)
    score = centred * likelihood.residual(u, problem.weights)[0, 0]
    information = np.square(centred) * likelihood.curvature(u, problem.weights)[0, 0]
    # The model's variance is the steadier, and so the more powerful, where it holds.
    modelled = units is None and not sample.outcome.survey and not likelihood.dispersed
    variance = information * sample.weights if modelled else None
    ties = sum(np.sin(j + np.nan_to_num(column)) for j, column in enumerate(values))
    return Scores.of(score, information, variance, sample.outcome, np.round(ties, 6))


def _relevance(
    candidates: Sequence[Candidate], model: OutcomeModel
) -> dict[Candidate, float]:
    """Weigh the candidates by their main effects, which say nothing of the scores (C3)."""
    problem, u = model.optimum.problem, model.optimum.predictor
    weights = problem.likelihood.curvature(u, problem.weights)[0, 0] + 1e-300
    residual = problem.likelihood.residual(u, problem.weights)[0, 0]
    response = model.predict()[0, 0] + residual / weights
    if problem.offset is not None:
        response -= problem.offset
    blocks = [candidate.main_effect() for candidate in candidates]
    owner = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    x = np.vstack(blocks)
    x = Scaling.of(x, weights).apply(x)
    shares = relevance(x, response, weights / weights.mean(), owner)
    return dict(zip(candidates, shares.tolist(), strict=True))


def _thresholds(rules: Rules, shares: Mapping[Candidate, float]) -> Floats:
    """Give each trend and rule its part of the level, as a critical value (Q2)."""
    from scipy.special import ndtri

    kinds, owners = rules.kinds, [condition.candidate for condition in rules.conditions]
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
    weights = np.append(weights, [shares[candidate] for candidate in rules.trends])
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
    designs = fit.designs
    inside = [
        1.0 * take(codes == 0, design.sources)[None]
        for design, codes in zip(designs, grouping.codes, strict=True)
    ]
    index, share = designs[0].index, inside[0]
    if len(fit.frames) > 1:
        index, places = matched_rows(designs)
        share = mean_by_row(inside, places, len(index))
    return pd.Series(share[0] > 0.5, index, name=grouping.name)


def _corrected(table: SubgroupTable, selection: SelectedStatistic) -> SubgroupTable:
    """Move both rows towards the overall effect, by the share that is put down to luck (Q5)."""
    rows, in_level, measure = table.rows.copy(), table.rows["place"] > 0, table.measure
    rows[PLAIN] = rows[EFFECT]
    overall, *levels = rows[ENDS].to_numpy(dtype=float)
    half = np.array([interval[2] - interval[1] for interval in (overall, *levels)]) / 2
    gap = np.array(levels)[:, 0] - overall[0]
    normal = critical_value(table.alpha, np.array([np.inf]))
    wider = np.fmax(
        np.hypot(half[0], normal * gap * selection.kept.std()) / half[1:], 1
    )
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
    rows.loc[in_level, "p_interaction"] = selection.pvalue
    note = (
        "The subgroup was selected from the data, which exaggerates its plain estimate. The "
        "corrected estimates, the differences and the P value allow for the search."
    )
    return replace(table, rows=rows, notes=[*table.notes, note], searched=True)
