"""The text of a search and of a targeting analysis."""

import numpy as np
import pandas as pd

from dina.analyses.numbers import p_equals, percent
from dina.analyses.subgroups.search import SelectedSubgroup
from dina.analyses.targeting import Gains
from dina.constants import SEARCH_DRAWS
from dina.errors import enumeration
from dina.report.blocks import Block, Caption, Fields, Footnotes, Grid
from dina.report.tables import cells, scales

_MOST_VARIABLES, _MOST_CANDIDATES = 5, 12
_FEW_ROWS = (
    "A figure has no interval if the rule changes the treatment of too few rows."
)


def verdict(selected: SelectedSubgroup) -> list[Block]:
    """Say first whether anything was found, and then how firm the choice is."""
    book = selected.table.spec.codebook
    p = p_equals(selected.pvalue)
    if selected.pvalue <= 1 / SEARCH_DRAWS:
        p = f"p < {1 / SEARCH_DRAWS:g}"
    tested = f"{p}, allowing for the search through {selected.rules:,} rules"
    first = f"The effect differs in a subgroup: {book.level(selected.rule, True)} ({tested})."
    if selected.pvalue >= selected.table.alpha:
        first = (
            f"No subgroup was found whose effect differs by more than chance ({tested}). The "
            "one below is only the most extreme. That does not show that the effect is the "
            "same for everyone."
        )
    often = selected.variables[selected.variables >= 0.005][:_MOST_VARIABLES]
    listed = enumeration(f"{book.variable(str(n))} {s:.0%}" for n, s in often.items())
    stability = (
        f"{selected.stability:.0%} of resamples choose the same variables. Those chosen most "
        f"often are {listed}."
    )
    names = [book.variable(str(name)) for name in selected.variables.index]
    if len(names) > _MOST_CANDIDATES + 1:
        names[_MOST_CANDIDATES:] = [f"{len(names) - _MOST_CANDIDATES} others"]
    fields = {
        "Searched": enumeration(names),
        "Rule": selected.rule,
        "Stability": stability,
    }
    return [first, Fields(list(fields.items()))]


def scale_of(gains: Gains) -> tuple[float, str]:
    """Give the factor by which gains are shown, and the words for them."""
    spec, measure = gains.spec, gains.measure
    change = "Rise" if gains.better == "higher" else "Fall"
    if not measure.is_risk:
        return (
            1.0,
            f"{change} in the mean{' category' * bool(spec.estimand.categories)} of {spec.outcome}",
        )
    when = scales.moment(measure, gains.setting.unit)
    by = f" by {when}" if when else ""
    return 100.0, f"{change} in the risk of {spec.outcome}{by}, percentage points"


def rival(gains: Gains) -> str:
    """Say how the same share would otherwise be chosen."""
    return "at random" if gains.against is None else f"by {gains.against}"


def area_in_words(gains: Gains) -> str:
    """State the area under the gain curve, and its test."""
    (text,) = _intervals(gains, gains.area.to_frame().T)
    # Two-sided, as the interval is.
    return (
        f"{text}, "
        f"{p_equals(2 * min(gains.pvalue, 1 - gains.pvalue) if gains.area['se'] else 1.0)}"
    )


def gains_table(gains: Gains) -> list[Block]:
    """Lay out the verdict, the curve at each tenth, and the value of the rule."""
    arms, level = gains.spec.arm_names, f"{percent(gains.alpha)} CI"
    treated, base = (arms[arm] for arm in gains.pair)
    by = "predicted benefit" if gains.score is None else f"score ({gains.score})"
    first = (
        f"No evidence that treating by {by} gains more than treating {rival(gains)}."
    )
    if gains.area["lower"] > 0 or gains.area["upper"] < 0:
        more = "more" if gains.area["lower"] > 0 else "less"
        first = f"Treating by {by} gains {more} than treating {rival(gains)}."
    curve = gains.curve[10:-1:10].rename(columns={"gain": "estimate"})
    shares = [f"{share:.0%}" for share in curve["share"]]
    source = (
        "held out in folds"
        if gains.score is None
        else "as given; higher is treated first"
    )
    passes = f"passes {gains.cost:g}" if gains.cost else "is positive"
    rule = f"Treat where the {by} {passes} ({gains.share:.1%} of the participants)"
    return [
        first,
        Fields(
            [
                ("Comparison", f"{treated} against {base}"),
                ("Benefit", scale_of(gains)[1]),
                ("Predictions", source),
                (
                    "Qini area" + ", difference" * bool(gains.against),
                    area_in_words(gains),
                ),
            ]
        ),
        Grid(
            ["Share treated", f"Gain ({level})"],
            list(zip(shares, _intervals(gains, curve), strict=True)),
        ),
        Caption(rule),
        Grid(
            ["", f"{'Net benefit' if gains.cost else 'Benefit'} ({level})"],
            list(zip(gains.policy.index, _intervals(gains, gains.policy), strict=True)),
        ),
        Footnotes(
            [
                "The gain is the benefit of treating that share of people in order of "
                f"priority, minus the benefit of treating the same share {rival(gains)}. All "
                "figures are averages over everyone, treated or not.",
                *[_FEW_ROWS] * bool(gains.policy["lower"].isna().any()),
            ]
        ),
    ]


def _intervals(gains: Gains, table: pd.DataFrame) -> list[str]:
    factor = scale_of(gains)[0]
    area = factor * np.array([gains.area[["estimate", "lower", "upper"]]], dtype=float)
    ends = factor * table[["estimate", "lower", "upper"]].to_numpy(dtype=float)
    return cells.intervals(ends, cells.places_for(area, 1))
