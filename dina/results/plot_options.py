"""The types of the options of `Results.plot`, which can be read without matplotlib."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from dina.design.inputs import By, Column, Contrast, Data, Time, Value


class PlotOptions(TypedDict, total=False):
    """The options of every kind of plot; each kind takes some of them."""

    alpha: float
    at: Mapping[str, Value] | None
    by: By | None
    columns: str | Sequence[str] | None
    contrast: Contrast | None
    digits: int | None
    favours: Sequence[str] | None
    log: bool | None
    measure: str
    population: str | Data
    scale: str | None
    shrink: bool
    simultaneous: bool
    time: Time | None
    title: str | None
    weights: str
    width: float | None
    within: Column | None
    x: str | None
    xlim: Sequence[float] | None
