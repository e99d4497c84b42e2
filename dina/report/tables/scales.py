"""The words and the multiplier of an absolute scale, for a table and for a figure."""

from dataclasses import dataclass

import numpy as np

from dina.analyses.subgroups.absolute import Absolute


@dataclass(frozen=True)
class Scale:
    """Figures are multiplied by `factor`, and are then in `unit`.

    Attributes
    ----------
    quantity
        What the arms differ in, for a sentence.
    """

    name: str
    quantity: str
    unit: str = ""
    factor: float = 1.0


def of_rates(rate: float, unit: str) -> Scale:
    """Take the round amount of person-time in which a typical `rate` gives an event."""
    power = int(np.ceil(-np.log10(rate))) if 0 < rate < 1 else 0
    factor = 10 ** max(power, 2) if power else 1
    time = f"person-{unit}" if unit else "units of person-time"
    per = (
        f"{factor:,} {time}"
        if factor > 1
        else time.replace("units", "unit").removesuffix("s")
    )
    return Scale("Rate difference", "the rate", f"per {per}", factor)


def of_difference(absolute: Absolute, unit: str, rate: float) -> Scale:
    """Name a difference; `unit` is that of time, and `rate` the study's, if it has one."""
    time = moment(absolute, unit)
    points = ("% points", 100.0)
    return {
        "risk": Scale("Risk difference", "risk", *points),
        "mean": Scale("Difference in means", "the mean"),
        "rate": of_rates(rate, unit),
        "survival": Scale(
            f"Survival gain at {time}",
            f"the probability of being free of the event at {time}",
            *points,
        ),
        "incidence": Scale(
            f"Risk difference at {time}", f"the cumulative incidence at {time}", *points
        ),
        "restricted": Scale(
            "Gain in restricted mean",
            f"the restricted mean time free of the event up to {time}",
            unit,
        ),
        "lost": Scale(
            "Difference in time lost",
            f"the mean time lost to the event up to {time}",
            unit,
        ),
    }[absolute.kind]


def moment(absolute: Absolute, unit: str) -> str:
    """Name the time of a comparison."""
    unit = unit.removesuffix("s") if absolute.time == 1 else unit
    return "" if absolute.time is None else f"{absolute.time:g} {unit}".strip()
