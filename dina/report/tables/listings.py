"""The tables of marginal effects, of E-values and of a screen, in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dina.analyses.evalue import EValues
from dina.analyses.frame import spec_of
from dina.analyses.marginal.contrasts import MarginalEffects
from dina.analyses.model import EffectSpec
from dina.analyses.numbers import percent
from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.screen import Screen
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.table import level_name
from dina.design.codebook import Codebook
from dina.measures.base import Measure
from dina.report.manuscript import reworded
from dina.report.methods.study import unit_of
from dina.report.tables import cells, scales
from dina.report.tables.arms import arm_headings
from dina.report.tables.listing import Intervals, Listing
from dina.report.tables.subgroups import adjustment, comparison

_Pairs = Sequence[tuple[int, int]]


def of_marginal_effects(effects: MarginalEffects) -> Listing:
    """Set each arm's standardised figure beside their contrast."""
    table, pairs, design = effects.table, effects.pairs, effects.fit.design
    spec, setting, first = spec_of(design), Setting.of(design), effects.measures[0]
    ratio, name = effects.scale != "difference", first.contrast(effects.scale)
    of_event = effects.scale == "risk_ratio" and first.falls
    quantity = scales.by_arm(first.complement if of_event else first, setting.unit)
    means = quantity.factor * table[["treated", "reference"]].to_numpy(dtype=float)
    places = 1 if first.is_risk else cells.significant(means)
    unit = "" if ratio else "% points" if first.is_risk else quantity.unit
    ends = table[ENDS].to_numpy(dtype=float) * (1 if ratio else quantity.factor)
    each = len(table) // (len(pairs) * len(effects.measures))
    measures = [
        _measure(spec, m, setting.unit) for m in effects.measures for _ in range(each)
    ]
    labels = [
        ", ".join(filter(None, [group, measure]))
        if group
        else cells.sentence(measure or "overall")
        for group, measure in zip(
            _groups(spec.codebook, table.index), measures * len(pairs), strict=True
        )
    ]
    sides = arm_headings(spec, pairs)
    grouped = " of each group" * (table.index.names != [None])
    return Listing(
        f"{cells.sentence(name)} for {spec.outcome}: {comparison(spec, pairs)}",
        "",
        labels,
        [
            *(
                (side, quantity.label, cells.plain(values, places))
                for side, values in zip(sides, means.T, strict=True)
            ),
            (
                cells.sentence(name),
                cells.level(effects.alpha, unit),
                Intervals(ends, 1 + ratio, ratio),
            ),
            ("P", "value", _p_values(table["p"])),
        ],
        [
            *adjustment(setting),
            "Each arm's figure is that expected had everyone been in it, standardised to "
            f"{population(effects)}{grouped}.",
            *limits(effects),
        ],
        _comparisons(spec, pairs),
    )


def limits(effects: MarginalEffects) -> list[str]:
    """Say who or what time is left out."""
    design = effects.fit.design
    return [reworded(text, unit_of(design), design.codebook) for text in effects.limits]


def population(effects: MarginalEffects) -> str:
    """Say to whom the figures were standardised."""
    if effects.others:
        return "another population"
    if effects.population == "reference":
        return f"the arm {spec_of(effects.fit.design).arm_names[effects.pairs[0][1]]}"
    if effects.population == "all" and effects.limits:
        return "the participants"
    return scales.POPULATIONS[effects.population]


def _measure(spec: EffectSpec, measure: Measure, unit: str) -> str:
    """Tell a measure from the others of a table."""
    if "category" in measure.labels:
        category = spec.codebook.level(
            spec.estimand.outcome, measure.labels["category"]
        )
        return category + " or higher" * (
            measure.labels["category"] != spec.estimand.categories[-1]
        )
    return scales.when(measure, unit)


def _groups(book: Codebook, index: pd.Index) -> list[str]:
    if index.names == [None]:
        return [""] * len(index)
    names = list(map(str, index.names))
    return [
        ", ".join(
            _level(book, name, value) for name, value in zip(names, cell, strict=True)
        )
        for cell in index.to_frame().itertuples(index=False)
    ]


def _level(book: Codebook, name: str, value: object) -> str:
    heading, words = book.heading(name), book.level(name, value, headed=True)
    alone = not words or words.startswith((f"{heading} ", *"<>≤≥"))
    return level_name(heading, words) if alone else f"{heading}: {words}"


def _comparisons(spec: EffectSpec, pairs: _Pairs) -> list[str]:
    return [comparison(spec, [pair]) for pair in pairs if len(pairs) > 1]


def _p_values(p: pd.Series) -> list[str]:
    return list(map(cells.p_value, p))


def of_evalues(evalues: EValues, pairs: _Pairs, alpha: float) -> Listing:
    """Set each ratio beside its E-values."""
    spec, table = evalues.spec, evalues.table
    labels = [cells.sentence(evalues.whose.removeprefix("the "))] * len(table)
    if table.index.nlevels > 1:
        labels = [_level(spec.codebook, name, value) for name, value in table.index]
    name, ends = cells.sentence(spec.effect_name()), table[ENDS].to_numpy(dtype=float)
    figures = {
        "risk_ratio": ("Approximate", "risk ratio"),
        "evalue": ("E-value", "of the estimate"),
        "evalue_ci": ("E-value", f"of the {percent(alpha)} CI"),
    }
    return Listing(
        f"E-values for {spec.outcome}: {comparison(spec, pairs)}",
        "",
        labels,
        [
            (name, cells.level(alpha), Intervals(ends, 2, ratio=True)),
            *(
                (*heading, cells.plain(table[column].to_numpy(dtype=float), 2))
                for column, heading in figures.items()
                if evalues.converted or column != "risk_ratio"
            ),
        ],
        [
            (
                "An E-value is the risk ratio that an unmeasured confounder would need with both "
                "treatment and outcome to move the estimate, or its interval, to no effect."
            )
        ],
        _comparisons(spec, pairs),
    )


def of_screen(screen: Screen) -> Listing:
    """List each candidate's test."""
    design, table = screen.fit.design, screen.table
    spec = spec_of(design)
    return Listing(
        f"Candidate modifiers of the {spec.effect_name()} for {spec.outcome}",
        "Candidate",
        [spec.codebook.variable(str(term)) for term in table.index],
        [
            ("Chi-squared", "", cells.plain(np.asarray(table["statistic"], float), 2)),
            ("df", "", cells.plain(np.asarray(table["df"], float), 0)),
            ("P for", "interaction", _p_values(table["p"])),
            ("Adjusted P for", "interaction", _p_values(table["p_adjusted"])),
        ],
        [
            *adjustment(Setting.of(design)),
            *[f"Only comparisons within {screen.within} count."] * bool(screen.within),
            "Each candidate is tested as the only modifier. The adjusted P value allows for all.",
        ],
    )
