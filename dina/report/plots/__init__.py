"""Figures. Only a call for one imports this package, and matplotlib with it."""

import inspect
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from dina.errors import choose, unknown
from dina.report.plots import coefficients, curves, designs, forest
from dina.report.plots.style import Subject

__all__ = ["Subject", "draw"]

_KINDS: dict[str, Callable[..., Axes]] = {
    "coefficients": coefficients.coefficients,
    "forest": forest.forest,
    "effect": curves.effect,
    "distribution": curves.distribution,
    "overlap": designs.overlap,
    "balance": designs.balance,
}


def draw(kind: str, subject: Subject, ax: Axes | None, options: dict[str, Any]) -> Axes:
    """Check the kind and its options, and draw it."""
    figure = _KINDS[choose("kind of plot", kind, _KINDS)]
    known = list(inspect.signature(figure).parameters)[2:]
    for name in options:
        if name not in known:
            raise unknown(f"option of the {kind} plot:", name, known)
    return figure(subject, ax, **options)
