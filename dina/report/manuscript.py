"""What an editor would change on the way from the console to a paper."""

import re
from dataclasses import replace

import numpy as np

from dina.analyses.subgroups.absolute import (
    DIFFERENCE,
    DIFFERENCE_INTERACTION,
    STANDARDISED,
)
from dina.analyses.subgroups.table import SubgroupTable
from dina.analyses.subgroups.variables import Grouping
from dina.design.codebook import Codebook
from dina.design.ordering import by_degree
from dina.report.tables import cells


def edited(variable: Grouping) -> Grouping:
    """Put a variable's levels in their natural order, and word them as all the others are."""
    heading, words = variable.shown
    if variable.median:
        words = [f"{sign} {variable.median[1]:.12g}" for sign in "≤>"]
    subject = rf"^{re.escape(heading)} (?=[<>≤≥] \S+$)"
    words = [cells.yes_or_no(re.sub(subject, "", word)) for word in words]
    order = by_degree(words)
    recoded = np.argsort([*order, len(order)])
    return replace(
        variable,
        levels=[variable.levels[place] for place in order],
        words=tuple(words[place] for place in order),
        codes=[recoded[codes] for codes in variable.codes],
    )


def for_a_paper(table: SubgroupTable) -> SubgroupTable:
    """Word a table's gaps and counts as the rest of a report does, and give benefit one sign."""
    reasons = table.rows["reason"].str.replace("rows", "participants")
    setting = replace(table.setting, thousands=",")
    return _with_one_sign(
        replace(table, rows=table.rows.assign(reason=reasons), setting=setting)
    )


def _with_one_sign(table: SubgroupTable) -> SubgroupTable:
    """Turn a gain in survival into a fall in risk, which goes the way of the hazard ratio."""
    if not (table.measure and table.measure.falls):
        return table
    rows = table.rows.copy()
    interaction, _, *limits = DIFFERENCE_INTERACTION
    for estimate, lower, upper in (DIFFERENCE, [interaction, *limits]):
        rows[[estimate, lower, upper]] = -rows[[estimate, upper, lower]].to_numpy(float)
    rows[STANDARDISED] = table.measure.bound - rows[STANDARDISED]
    return replace(table, rows=rows, measure=table.measure.complement)


def reworded(message: str, unit: str, book: Codebook) -> str:
    """Speak of the `unit` in place of a row, name columns and levels in words, and write P."""
    labels = {
        *book.variables.values(),
        *(t for v in book.values.values() for t in v.values()),
    }
    # A user's own words, such as "Front row", stay as they are.
    kept = [
        re.escape(t) for t in labels if t in message and _reworded(t, unit, book) != t
    ]
    pieces = re.split(f"({'|'.join(kept)})", message) if kept else [message]
    pieces[::2] = [_reworded(piece, unit, book) for piece in pieces[::2]]
    return "".join(pieces)


def _reworded(message: str, unit: str, book: Codebook) -> str:
    message = re.sub(r"\brow(?=s?\b)", unit, message)
    message = re.sub(r"(?<=imputed )frames", "data sets", message)
    message = re.sub(r"(?i)\b(arm)(?: of)? arm\b(?: =)?", r"\1", message)
    message = re.sub(r"\[T\.([^\]]+)\](?: = 1\b)?", r": \1", message)
    message = re.sub(
        r"\b(?:C|(?:as\.)?factor)\(([^(),]+)\)",
        lambda name: book.variable(name[1]),
        message,
    )
    message = re.sub(r"\bp (?=[=<] )", "P ", message)
    return re.sub(
        r"(?<!\w)'([^']+)'(?!\w)", lambda name: book.variable(name[1]), message
    )
