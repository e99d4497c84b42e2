"""The words and the multiplier of an absolute scale, for a table and for a figure."""

from dataclasses import dataclass

import numpy as np

from dina.measures.base import Measure
from dina.measures.means import Mean, Rate, Risk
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


#: The words for each choice of ``population=``.
POPULATIONS = {
    "all": "all participants",
    "treated": "the treated",
    "reference": "the reference arm",
    "overlap": "the overlap population",
}
#: Each measure's own name, its difference, and its quantity. A table of subgroups shows rates
#: in place of mean counts, with the words of `of_rates`.
_WORDS: dict[type[Measure], tuple[str, str, str]] = {
    Mean: ("mean", "Difference in means", "the mean"),
    Rate: ("mean count", "", ""),
    Risk: ("risk", "Risk difference", "risk"),
    Survival: (
        "survival",
        "Survival gain at {}",
        "the probability of being free of the event at {}",
    ),
    Incidence: ("risk", "Risk difference at {}", "the cumulative incidence at {}"),
    RestrictedMean: (
        "restricted mean",
        "Gain in restricted mean",
        "the restricted mean time free of the event up to {}",
    ),
    TimeLost: (
        "time lost",
        "Difference in time lost",
        "the restricted mean time lost to the event up to {}",
    ),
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
    _, name, quantity = _words(measure, unit)
    if measure.is_risk:
        return Scale(name, quantity, "% points", 100.0)
    return Scale(name, quantity, unit * measure.restricted)


def by_arm(measure: Measure, unit: str) -> Scale:
    """Name one arm's figure."""
    name, _, quantity = _words(measure, unit)
    if measure.is_risk:
        return Scale(name, quantity, "%", 100.0)
    return Scale(name, quantity, unit * measure.restricted)


def _words(measure: Measure, unit: str) -> list[str]:
    words = next(_WORDS[kind] for kind in type(measure).__mro__ if kind in _WORDS)
    when = moment(measure, unit)
    return [
        words[0],
        words[1].format(when.removeprefix("time ")),
        words[2].format(when),
    ]


def moment(measure: Measure, unit: str) -> str:
    """Name the time of a comparison."""
    unit = unit.removesuffix("s") if measure.time == 1 else unit
    if measure.time is None:
        return ""
    return f"{measure.time:g} {unit}" if unit else f"time {measure.time:g}"


def when(measure: Measure, unit: str) -> str:
    """Say at or up to which time a comparison is made; nothing, if it has no time."""
    time = moment(measure, unit)
    return time and f"{'up to' if measure.restricted else 'at'} {time}"
