"""A meta-analysis in words: the pooled terms, one term by study, and the method."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.analyses.meta.table import PREDICTION, MetaTable
from dina.analyses.subgroups.absolute import ENDS
from dina.errors import enumeration
from dina.numerics.arrays import Floats
from dina.report.blocks import Block, Caption, Footnotes, Grid
from dina.report.methods.fit import METHODS
from dina.report.tables import cells
from dina.report.tables.sheet import Axis, Column, Interval, Line, Sheet
from dina.report.tables.subgroups import comparison


def blocks(table: MetaTable) -> list[Block]:
    """Lay out the pooled coefficients."""
    terms, spec, level = table.terms, table.spec, cells.level(table.alpha)
    columns = {
        ("Studies", ""): list(map(str, terms["studies"])),
        ("Pooled", level): [
            _texts(table, terms[j : j + 1])[0] for j in range(len(terms))
        ],
        ("P value", ""): list(map(cells.p_value, terms["p"])),
        ("I²", "(%)"): cells.plain(terms["i2"].to_numpy(), 0),
    }
    if table.random:
        columns["τ²", ""] = [
            "" if np.isnan(tau2) else f"{tau2:.2g}" for tau2 in terms["tau2"]
        ]
        columns["Prediction", "interval"] = [_prediction(table, j) for j in terms.index]
    names, units = zip(*columns, strict=True)
    rows = list(zip(terms["words"], *columns.values(), strict=True))
    effect = spec.effect_name()
    kind = "ratio" if spec.estimand.ratio else "difference"
    meaning = (
        f"A modifier's row is the {kind} of {effect}s for one unit of it, or against its "
        "reference level."
    )
    return [
        Caption(_title(table)),
        Grid(["Term", *names], rows, ["", *units]),
        Footnotes(
            [
                *[meaning] * bool(spec.modifiers.terms.labels),
                _model(table),
                *table.notes,
            ]
        ),
    ]


def sheet(table: MetaTable, term: str) -> Sheet:
    """List one coefficient's studies, and below them the pooled figure."""
    spec, studies = table.spec, table.studies[table.studies["term"] == term]
    whole = table.terms[table.terms["term"] == term]
    ratio, row = bool(spec.estimand.ratio), whole.iloc[0]
    name = cells.sentence(spec.effect_name())
    sides = "Lower with treatment", "Higher with treatment"
    if interaction := spec.modifiers.terms.intercept and not term.endswith("Intercept"):
        name = f"{'Ratio' if ratio else 'Difference'} of {spec.effect_name()}s"
        sides = f"Lower {spec.effect_name()}", f"Higher {spec.effect_name()}"
    size, effect = (
        Column("counts", "n", ""),
        Column("effect", name, cells.level(table.alpha)),
    )
    weight, both = Column("p", "Weight", "(%)"), pd.concat([studies, whole])
    texts, ends = _texts(table, both), _reported(table, both[ENDS].to_numpy())
    weights = cells.plain(studies["weight"].to_numpy(), 1)
    lines = [
        Line(
            "outcome",
            study,
            1,
            {size: f"{n:,}", effect: text if share else "not estimable", weight: share},
            Interval(*interval) if share else None,
        )
        for study, n, text, share, interval in zip(
            studies["study"], studies["n"], texts, weights, ends, strict=False
        )
    ]
    total = studies.loc[studies["weight"].notna(), "n"].sum()
    figures = {size: f"{total:,}", effect: texts[-1], weight: "100.0"}
    lines.append(Line("overall", "Pooled", 1, figures, Interval(*ends[-1])))
    spread = f"I² = {row['i2']:.0f}%" * bool(row["studies"] > 1)
    if table.random and spread:
        spread += (
            f", τ² = {row['tau2']:.2g}; prediction interval "
            f"{_prediction(table, whole.index[0])}"
        )
    notes = [
        f"Interaction with {row['words']}." * bool(interaction),
        f"{spread}." * bool(spread),
        _model(table),
    ]
    return Sheet(
        _title(table),
        "Study",
        [size, effect, weight],
        lines,
        Axis(name, ratio, sides),
        [("", " ".join(filter(None, notes)))],
    )


def sentences(table: MetaTable) -> Iterator[str]:
    """Describe the method, for a paper."""
    spec = table.spec
    estimators = enumeration(
        {
            "DINA": METHODS["dina"],
            "Regression": "a conventional regression",
        }.get(method, f"the {method}")
        for method in table.methods
    )
    yield (
        f"In each of {table.studies['study'].nunique()} studies, the "
        f"{spec.effect_on_outcome(ratio=False)} was estimated by {estimators}."
    )
    if spec.modifiers.terms.labels:
        yield (
            "Interactions with treatment thus rest on comparisons within studies alone "
            "(Riley et al. 2020)."
        )
    if table.random:
        yield (
            "Each coefficient was pooled in a random-effects model, with the variance between "
            "studies estimated by restricted maximum likelihood, the interval of Knapp and "
            "Hartung (2003), and a prediction interval for a new study on the same t distribution."
        )
    else:
        yield "Each coefficient was pooled as a common effect, with inverse-variance weights."
    yield "Heterogeneity between studies is given as I² (Higgins and Thompson 2002)."
    yield from table.notes


def _title(table: MetaTable) -> str:
    spec = table.spec
    effect = cells.sentence(spec.effect_on_outcome())
    return f"{effect}, pooled over studies: {comparison(spec, spec.pairs(None))}"


def _model(table: MetaTable) -> str:
    if not table.random:
        return "Common effect, with inverse-variance weights."
    return (
        "Random effects by REML, with Knapp and Hartung's interval"
        + "; τ² is on the log scale" * bool(table.spec.estimand.ratio)
        + "."
    )


def _reported(table: MetaTable, values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values) if table.spec.estimand.ratio else values


def _texts(table: MetaTable, rows: pd.DataFrame) -> list[str]:
    ends, ratio = (
        _reported(table, rows[ENDS].to_numpy()),
        bool(table.spec.estimand.ratio),
    )
    return cells.intervals(ends, cells.places_for(ends, 2, ratio=ratio), ratio=ratio)


def _prediction(table: MetaTable, line: int) -> str:
    row = table.terms.loc[[line], ["estimate", *PREDICTION]].set_axis(ENDS, axis=1)
    return _texts(table, row)[0].partition(" (")[2].rstrip(")").replace(", ", " to ")
