"""Numbers as a table prints them."""

from collections.abc import Iterable

import numpy as np

from dina.numerics.arrays import Floats


def decimals(se: Floats) -> int:
    """Choose the decimals that show two or three digits of the smallest value."""
    smallest = np.min(se[np.isfinite(se) & (se > 0)], initial=100.0)
    return int(np.clip(2 - np.floor(np.log10(smallest)), 1, 5))


def fixed(values: Iterable[float], places: int) -> list[str]:
    """Print a column, with an exponent for what is too large or would vanish."""
    return [number(value, places) for value in values]


def number(value: float, places: int) -> str:
    """Print one number."""
    if np.isnan(value):
        return "NA"
    vanishes = places >= 5 and 0 < abs(value) < 10.0 ** (1 - places)
    return f"{value:.2e}" if vanishes or abs(value) >= 1e6 else f"{value:z.{places}f}"


def degrees(df: float) -> str:
    """Print degrees of freedom."""
    return number(df, 1 if df < 20 else 0)


def p_value(p: float) -> str:
    """Print a p-value."""
    return "<0.0001" if p < 1e-4 else number(p, 4)


def p_equals(p: float) -> str:
    """Print a p-value in running text."""
    return "p < 0.0001" if p < 1e-4 else f"p = {p:#.2g}"


def stars(p: float) -> str:
    """Give R's significance code."""
    codes = {0.001: "***", 0.01: "**", 0.05: "*", 0.1: "."}
    return next((code for level, code in codes.items() if p < level), "")


def percent(alpha: float) -> str:
    """Name the level of an interval."""
    return f"{100 * (1 - alpha):g}%"
