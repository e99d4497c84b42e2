"""The words and the multiplier of an absolute scale, for a table and for a figure."""

from dataclasses import dataclass

import numpy as np

from dina.measures.base import Measure
from dina.measures.means import Mean, Risk
from dina.measures.survival import Incidence, RestrictedMean, Survival, TimeLost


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

    @property
    def label(self) -> str:
        """Give the name with its unit, as for an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


#: Each measure's difference and quantity. Rates have their own, in `of_rates`.
_WORDS: dict[type[Measure], tuple[str, str]] = {
    Mean: ("Difference in means", "the mean"),
    Risk: ("Risk difference", "risk"),
    Survival: (
        "Survival gain at {}",
        "the probability of being free of the event at {}",
    ),
    Incidence: ("Risk difference at {}", "the cumulative incidence at {}"),
    RestrictedMean: (
        "Gain in restricted mean",
        "the restricted mean time free of the event up to {}",
    ),
    TimeLost: ("Difference in time lost", "the mean time lost to the event up to {}"),
}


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


def of_difference(measure: Measure, unit: str, rate: float) -> Scale:
    """Name a difference; `unit` is that of time, and `rate` the study's, if it has one."""
    if measure.per_exposure:
        return of_rates(rate, unit)
    words = next(_WORDS[kind] for kind in type(measure).__mro__ if kind in _WORDS)
    name, quantity = (template.format(moment(measure, unit)) for template in words)
    if measure.is_risk:
        return Scale(name, quantity, "% points", 100.0)
    return Scale(name, quantity, unit * measure.restricted)


def moment(measure: Measure, unit: str) -> str:
    """Name the time of a comparison."""
    unit = unit.removesuffix("s") if measure.time == 1 else unit
    return "" if measure.time is None else f"{measure.time:g} {unit}".strip()
