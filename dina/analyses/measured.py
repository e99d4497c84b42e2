"""Read the arguments `time` and `measure`, as the family's measures."""

from collections.abc import Sequence

import numpy as np

from dina.design.design import Design
from dina.errors import DinaError, choose, warn
from dina.measures.base import Measure, Total
from dina.numerics.arrays import Floats


def measures(design: Design, time: object, name: str = "mean") -> Sequence[Measure]:
    """List all that the family has."""
    outcome, restricted = design.sample.outcome, _restricted(name)
    return design.family.measures(outcome, design.estimand, time, restricted=restricted)


def one_measure(design: Design, what: str, time: object, name: str = "mean") -> Measure:
    """Give the only one, without which the analysis `what` is refused."""
    outcome, restricted = design.sample.outcome, _restricted(name)
    return design.family.measure(
        what, outcome, design.estimand, time, restricted=restricted
    )


def measure_if_any(design: Design, time: object, name: str = "mean") -> Measure | None:
    """Give the only one; None if there are several, or if one would need a time."""
    if not _restricted(name) and time is None and design.family.timed:
        return None
    first, *others = measures(design, time, name)
    return None if others else first


def benefit_measure(design: Design, time: object) -> Measure:
    """Give the only one, or of several their total: an ordinal outcome's mean category."""
    first, *others = listed = measures(design, time)
    return Total(tuple(listed)) if others else first


def is_absolute(scale: object, time: object, name: str, origin: object) -> bool:
    """Tell whether a scale is that of differences, and refuse their options on any other."""
    if choose("scale", scale, ("link", "ratio", "difference")) == "difference":
        return True
    if time is not None or origin is not None or name != "mean":
        raise DinaError(
            'time, measure and origin are for absolute effects. Add scale="difference".'
        )
    return False


def _restricted(name: str) -> bool:
    return choose("measure", name, ("mean", "restricted_mean")) != "mean"


def warn_above_one(measure: Measure, means: Floats) -> None:
    """Warn of risks that a model of risk ratios has put above one."""
    if measure.is_risk and (means > 1 + 1e-9).any():
        warn(
            f"Some predicted risks are above one, up to {np.nanmax(means):.3g}, since a model "
            "of risk "
            'ratios does not bound them. For risks, fit family="binomial".'
        )
