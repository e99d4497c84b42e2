"""Estimates, intervals and p-values as a journal prints them."""

import numpy as np

from dina.analyses.numbers import decimals, number, percent
from dina.errors import DinaError, whole_number
from dina.numerics.arrays import Floats

_SMALLEST_RATIO, _LARGEST_RATIO = 1e-4, 1e5
_MOST_DIGITS = 10


def check_digits(digits: int | None) -> None:
    """Refuse a number of decimals that no table could show."""
    if digits is not None and whole_number("digits", digits, 0) > _MOST_DIGITS:
        raise DinaError(
            f"digits is the number of decimals, up to {_MOST_DIGITS}. Give fewer."
        )


def level(alpha: float, unit: str = "") -> str:
    """Give the second line of the heading over intervals."""
    return f"({unit}{'; ' * bool(unit)}{percent(alpha)} CI)"


def places_for(ends: Floats, least: int, *, ratio: bool = False) -> int:
    """Choose the decimals that show two digits of the narrowest interval."""
    with np.errstate(invalid="ignore"):
        places = decimals(ends[:, 2] - ends[:, 1]) - 1
    coarse = not (ratio or places) and (np.abs(ends) > 100).any()
    return 0 if coarse else max(places, least)


def intervals(ends: Floats, places: int, *, ratio: bool = False) -> list[str]:
    """Print ``(rows, 3)`` estimates and limits; an estimate may stand alone."""
    show = _ratio if ratio else number
    return [
        ""
        if np.isnan(estimate)
        else show(estimate, places)
        + (
            ""
            if np.isnan(lower)
            else f" ({show(lower, places)}, {show(upper, places)})"
        )
        for estimate, lower, upper in ends
    ]


def _ratio(value: float, places: int) -> str:
    """Print a ratio, which is never a whole number, nor rounded to zero."""
    if value < _SMALLEST_RATIO:
        return f"<{_SMALLEST_RATIO:g}"
    if value > _LARGEST_RATIO:
        return f">{_LARGEST_RATIO:g}"
    places = max(places, 1)
    if not round(value, places):
        places = -int(np.floor(np.log10(value)))
    return f"{value:.{places}f}"


def numbers_needed(ends: Floats) -> list[str]:
    """Print numbers needed to treat, with Altman's interval if it passes through infinity."""

    def whole(value: float) -> str:
        # Rounded up, so that a benefit is never overstated.
        size = np.ceil(abs(value) - 1e-9)
        return "∞" if size > 1e9 else f"{np.sign(value) * size:.0f}"

    def cell(estimate: float, *limits: float) -> str:
        if np.isnan(limits[0]):
            return "" if np.isnan(estimate) else whole(estimate)
        if min(limits) < 0 < max(limits):
            return (
                f"{whole(estimate)} ({whole(max(limits))} to ∞ to {whole(min(limits))})"
            )
        near, far = sorted(limits, key=abs)
        return f"{whole(estimate)} ({whole(near)} to {whole(far)})"

    return [cell(*row) for row in ends]


def plain(values: Floats, places: int, thousands: str = "") -> list[str]:
    """Print figures that have no interval, and leave a missing one blank."""
    return [
        "" if np.isnan(value) else f"{value:z{thousands}.{places}f}" for value in values
    ]


def significant(values: Floats, digits: int = 3) -> int:
    """Choose the decimals that show so many digits of a typical value."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = np.median(sizes) if len(sizes) else 1.0
    return int(np.clip(digits - 1 - np.floor(np.log10(typical)), 0, 12))


def p_value(p: float) -> str:
    """Print a p-value."""
    if np.isnan(p):
        return "not tested"
    if p > 0.995:
        return ">0.99"
    return "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"


def sentence(text: str) -> str:
    """Begin with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


def yes_or_no(level: str) -> str:
    """Spell an answer in one way, and leave any other level as it is."""
    answers = {"no": "No", "false": "No", "yes": "Yes", "true": "Yes"}
    return answers.get(level.casefold(), level)
