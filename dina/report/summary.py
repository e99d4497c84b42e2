"""The summary, laid out as R's is for a Cox model."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dina.analyses.model import EffectSpec
from dina.analyses.numbers import (
    decimals,
    degrees,
    fixed,
    p_equals,
    p_value,
    percent,
    stars,
)
from dina.analyses.overview import Overview
from dina.design.design import coefficient_names
from dina.report.blocks import Block, Fields, Footnotes, Grid, Hint

_CODES = "Signif. codes: 0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"
_TWO_EFFECTS = (
    "The overall effect is one effect fitted for everyone, under the same adjustment: the "
    "study's main result. The average effect is the mean of the fitted effects over the "
    "rows, so it moves with the choice of modifiers."
)
_INTERCEPT = (
    "Intercept is the effect when every modifier is zero (for a factor, at its reference "
    "level)."
)
_CODED_INTERCEPT = (
    "Intercept is the effect when every modifier is zero (for a spline or a set of "
    "contrasts, in each of its columns)."
)
_BOOTSTRAP = (
    'For bootstrap intervals, which refit both steps, fit with inference="bootstrap".'
)


def summary(overview: Overview) -> list[Block]:
    """Lay out a fit."""
    withheld, lines = overview.heterogeneity is None, list(_averages(overview))
    if overview.heterogeneity:
        lines.append(("Heterogeneity", overview.heterogeneity))
    return [
        head(overview.spec, overview.header),
        _table(overview, withheld=withheld),
        *([] if withheld else [_CODES]),
        *_intercept(overview.spec),
        Fields(lines),
        *([] if overview.overall is None or overview.constant else [_TWO_EFFECTS]),
        *notes(overview.notes),
        *([Hint(_BOOTSTRAP)] if overview.bootstrap else []),
    ]


def side_by_side(fits: Mapping[str, Overview], remarks: Sequence[str]) -> list[Block]:
    """Lay out the coefficients of several methods, by their labels."""
    first, rows = next(iter(fits.values())), []
    labels = _terms(first.spec)
    for name, label in zip(first.coefficients.index, labels, strict=True):
        table = pd.DataFrame(
            [overview.coefficients.loc[name] for overview in fits.values()]
        )
        widths = table["upper"] - table["lower"]
        size = table["estimate"].abs() if first.heterogeneity is None else widths[:1]
        places = max(decimals(size.to_numpy()) - 1, 2)
        rows.append([label, *fixed(table["estimate"], places)])
        if first.heterogeneity is not None:
            ends = table[["lower", "upper"]].to_numpy()
            rows.append(
                ["  95% CI", *(f"[{', '.join(fixed(e, places))}]" for e in ends)]
            )
    return [
        head(first.spec, [entry for entry in first.header if entry[0] != "Method"]),
        _by_arm(first.spec, ["", *fits], rows),
        *notes([*first.notes, *remarks]),
    ]


def verdicts(table: pd.DataFrame) -> list[Block]:
    """Lay out the diagnostics."""
    lines = [
        (
            str(check).capitalize(),
            f"{'WORRY' if row['worry'] else 'Fine'}. {row['reading']}",
        )
        for check, row in table.iterrows()
    ]
    return [Fields(lines)]


def head(spec: EffectSpec, header: Sequence[tuple[str, str]]) -> Fields:
    """Begin a summary."""
    return Fields([("Call", spec.formula), ("Estimand", spec.describe()), *header])


def notes(lines: Sequence[str]) -> list[Block]:
    """End a summary."""
    return [Footnotes(lines)] if lines else []


def _table(overview: Overview, *, withheld: bool) -> Grid:
    table, ends, alpha = overview.coefficients, overview.reported, overview.alpha
    has_ratio = overview.spec.estimand.ratio is not None
    places = decimals((table["estimate"].abs() if withheld else table["se"]).to_numpy())
    end_places = max(min(places, 4), 3) if has_ratio else places
    level = f"{1 - alpha:g}".lstrip("0")
    columns = {"coef": fixed(table["estimate"], places)}
    if not withheld:
        columns["se(coef)"] = fixed(table["se"], places)
        name = "z" if np.isinf(table["df"]).all() else "t"
        columns[name] = fixed(table["z"], 2)
        if name == "t":
            columns["df"] = list(map(degrees, table["df"]))
        columns[f"Pr(>|{name}|)"] = list(map(p_value, table["p"]))
        columns[""] = list(map(stars, table["p"]))
    if has_ratio:
        columns["exp(coef)"] = fixed(ends["estimate"], end_places)
    if not withheld:
        columns[f"lower {level}"] = fixed(ends["lower"], end_places)
        columns[f"upper {level}"] = fixed(ends["upper"], end_places)
    rows = [
        [f"{name} (Firth)" if firth else name, *cells]
        for name, firth, *cells in zip(
            _terms(overview.spec), overview.firth, *columns.values(), strict=True
        )
    ]
    return _by_arm(overview.spec, ["", *columns], rows)


def _intercept(spec: EffectSpec) -> list[str]:
    """Explain the intercept, where it is printed beside modifiers."""
    terms = spec.modifiers.terms
    if not (terms.intercept and terms.labels):
        return []
    # A spline's columns, or sum-to-zero contrasts, do not vanish at zero or at a reference.
    plain = all(
        len(coded.names) == 1
        if coded.matrix is None
        else not np.any(coded.matrix, axis=0).all()
        for term in terms.products
        for product in term
        for coded in product
    )
    return [_INTERCEPT if plain else _CODED_INTERCEPT]


def _is_nested(spec: EffectSpec) -> bool:
    """Tell whether the arms head their coefficients: labels are too long to repeat."""
    return len(spec.arms) > 2 and spec.codebook.covers(spec.treatment)


def _terms(spec: EffectSpec) -> list[str]:
    """Name the coefficients for a reader; without labels, as `params` does."""
    names = spec.codebook.columns(spec.modifiers.terms)
    if _is_nested(spec):
        return names * (len(spec.arms) - 1)
    return coefficient_names(spec.arms, names)


def _by_arm(spec: EffectSpec, header: list[str], rows: list[list[str]]) -> Grid:
    if not _is_nested(spec):
        return Grid(header, rows)
    arms = spec.arm_names[1:]
    size, lines = len(rows) // len(arms), []
    for i, arm in enumerate(arms):
        lines += [[arm, *[""] * (len(header) - 1)], *rows[i * size : (i + 1) * size]]
    nested = frozenset(i for i in range(len(lines)) if i % (size + 1))
    return Grid(header, lines, nested=nested)


def _averages(overview: Overview) -> Iterator[tuple[str, str]]:
    spec, overall = overview.spec, overview.overall
    name = spec.effect_name()
    tables = {"Overall effect": overall, "Average effect": overview.averages}
    if overview.constant and overall is not None:
        del tables["Average effect"]
    for label, table in tables.items():
        for i, (_, row) in enumerate(() if table is None else table.iterrows()):
            arm = f"{spec.arm_labels[i + 1]}: " if len(spec.arms) > 2 else ""
            yield "" if i else label, f"{arm}{name} {_estimate(row, overview.alpha)}"


def _estimate(row: pd.Series, alpha: float) -> str:
    values = np.array([row["estimate"], row["lower"], row["upper"]])
    if np.isnan(row["lower"]):
        return "not estimable" if np.isnan(values[0]) else f"{values[0]:.3g}"
    estimate, lower, upper = fixed(values, decimals(values[2:] - values[1]))
    firth = ", by Firth's method" if np.isnan(row["se"]) else ""
    return f"{estimate} ({percent(alpha)} CI {lower} to {upper}), {p_equals(row['p'])}{firth}"
