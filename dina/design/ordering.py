"""The order in which a reader expects levels: the user's, or that of their numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dina.design import labels
from dina.families.variables import Label, Variable

_QUANTITY = re.compile(
    r"((?:(?<!\w)-)?(?:\d+(?:[.,]\d+)*|(?<!\w)\.\d+|\binf\b))\s*([^\W\d]*)"
)
_UNITS = {"ng": 1e-9, "mcg": 1e-6, "ug": 1e-6, "μg": 1e-6, "mg": 1e-3, "g": 1.0}
_UNITS |= {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 30.4, "year": 365.25}
#: What may stand before a number, and where that puts the level among those of the number.
_BOUNDS = {
    r"<(?!=)|\b(under|below|(less|fewer|younger) than)": -2,
    r"<=|≤|\b(up to|at most)": -1,
    r">=|≥|\bat least": 1,
    r">|\b(over|above|(more|greater|older) than)": 2,
    r"^[(\[]": 0,
}
#: Common scales in words, each from its lowest level.
_DEGREES = [
    scale.split(", ")
    for scale in (
        "none, very low, low, normal, medium, middle, intermediate, moderate, high, very high",
        "none, absent, minimal, mild, moderate, severe, very severe, critical",
        "none, light, moderate, heavy",
        "small, medium, large",
        "never, former, past, ex, current",
        "never, rarely, sometimes, often, always",
        "very poor, poor, fair, good, very good, excellent",
        "underweight, normal, overweight, obese",
    )
]


def is_chosen(variable: Variable) -> bool:
    """Tell whether the user gave the order. Nobody chooses "10", "20", "5"."""
    levels = variable.levels or ()
    return variable.declared and not (
        labels.are_sorted(levels) and labels.are_figures(levels)
    )


def in_natural_order(variable: Variable) -> Variable:
    """Sort the levels by their numbers, unless the user has ordered them."""
    levels = variable.levels or ()
    if is_chosen(variable) or not any(isinstance(level, str) for level in levels):
        return variable
    order = natural_order(levels)
    return replace(
        variable,
        values=np.argsort(order)[variable.values],
        levels=tuple(levels[i] for i in order),
    )


def natural_order(levels: Sequence[Label]) -> list[int]:
    """Put "Week 8" before "Week 16", and "<65" before "65-80" and ">80"."""
    keys = list(map(_bounded, levels))
    places = list(range(len(levels)))
    numbered = any(len(key) > 1 for key in keys)
    return sorted(places, key=keys.__getitem__) if numbered else places


def quantities(label: Label) -> list[Any]:
    """Split a label into text, and numbers in common units: a key for sorting."""
    if not isinstance(label, str):
        return ["", label]
    pieces: list[Any] = _QUANTITY.split(label.casefold())
    for i in range(1, len(pieces), 3):
        figure = re.sub(r"(?<=\d)(?<!^0),(?=\d{3}(?!\d))", "", pieces[i])
        figure = ".".join(figure.replace(",", ".").split(".")[:2])
        unit = _UNITS.get(pieces[i + 1].removesuffix("s"), 1.0)
        pieces[i] = float(figure) * unit
    return pieces


def _bounded(label: Label) -> list[Any]:
    side = 0
    if isinstance(label, str):
        for pattern, place in _BOUNDS.items():
            label, matches = re.subn(rf"(?i)({pattern})\s*(?=-?(\.?\d|inf))", "", label)
            side = side or place * matches
        # The unit of a range is that of both its ends, as in "1-5 years".
        label = re.sub(
            r"(?<=\d)\s*(-|\u2013|to)\s*[<>≤≥]?[\d.]+(?=\s*[^\W\d])", "", label
        )
    key = quantities(label)
    return [*key[:2], side, *key[2:]] if len(key) > 1 else key


def by_degree(words: Sequence[str]) -> list[int]:
    """Put "low" before "high", and the like, where only the alphabet has ordered them."""
    plain, places = [word.casefold() for word in words], list(range(len(words)))
    alphabetical = sorted(plain) == plain or sorted(words) == list(words)
    for degrees in _DEGREES if alphabetical else ():
        if set(plain) <= set(degrees):
            return sorted(
                places, key=[degrees.index(word) for word in plain].__getitem__
            )
    return places
