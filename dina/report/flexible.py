"""The text of a flexible effect's summary and calibration, from plain tables."""

import numpy as np
import pandas as pd

from dina.analyses.model import EffectSpec
from dina.analyses.numbers import decimals, fixed, p_equals, percent
from dina.errors import count
from dina.report.blocks import Block, Fields, Grid

_MOST_MODIFIERS = 10


def slope_in_words(test: pd.Series, alpha: float) -> str:
    """State the slope of the effect on its prediction, and its test."""
    if np.isnan(test["estimate"]):
        return "no slope, since the held-out predictions do not determine one"
    estimate, lower, upper = fixed(test[["estimate", "lower", "upper"]], 2)
    interval = f"{percent(alpha)} CI {lower} to {upper}"
    return f"slope {estimate} ({interval}), one-sided {p_equals(test['p'])}"


def findings(
    test: pd.Series, alpha: float, importance: pd.DataFrame, gain: pd.DataFrame
) -> list[Block]:
    """Say whether the effect varies, with what, and what its shape gains."""
    verdict = (
        "The effect varies: its predictions hold in rows that were held out."
        if test["p"] < alpha
        else "No evidence that the effect varies: the shape below may be noise."
    )
    gains = [
        [f"over a {name} effect", f"{row['gain']:.3g}", f"{row['se']:.2g}"]
        for name, row in gain.iterrows()
    ]
    return [
        Fields([("Calibration", slope_in_words(test, alpha)), ("", verdict)]),
        _modifiers(importance),
        Grid(["Held-out deviance a row", "gain", "se"], gains),
        "A gain of under two standard errors is no reason to prefer this fit to the simpler "
        "effect.",
    ]


def _modifiers(importance: pd.DataFrame) -> Grid:
    shown, rest = importance[:_MOST_MODIFIERS], importance[_MOST_MODIFIERS:]
    spreads = fixed(shown["spread"], decimals(shown["spread"].to_numpy()[:1]))
    rows = [
        [str(term), spread, f"{share:.0%}"]
        for term, spread, share in zip(
            shown.index, spreads, shown["share"], strict=True
        )
    ]
    if len(rest):
        rows.append([count(len(rest), "other"), "", f"{rest['share'].sum():.0%}"])
    return Grid(["Modifier", "spread of effect", "share"], rows)


def groups(table: pd.DataFrame, spec: EffectSpec, alpha: float) -> Grid:
    """Lay out the effect in each group of predicted effect."""
    places, level = decimals(table["se"].to_numpy()), f"{1 - alpha:g}".lstrip("0")
    labels, arms = [str(group) for group in table["group"]], spec.arm_labels
    if len(arms) > 2:
        labels = [f"{arms[a]}: {g}" for a, g in zip(table["arm"], labels, strict=True)]
    names = ["predicted", "estimate", "se", "lower", "upper"]
    columns = [
        [f"{n:,}" for n in table["n"]],
        *(fixed(table[c], places) for c in names),
    ]
    return Grid(
        ["Group", "n", *names[:3], f"lower {level}", f"upper {level}"],
        list(zip(labels, *columns, strict=True)),
    )
