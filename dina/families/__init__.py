"""The outcome families, and how an argument names one."""

from typing import Any

from dina.errors import DinaError, choose
from dina.families.base import Family
from dina.families.binomial import Binomial
from dina.families.cox import Cox
from dina.families.gaussian import Gaussian
from dina.families.poisson import Poisson

__all__ = ["Binomial", "Cox", "Family", "Gaussian", "Poisson"]

_BY_NAME: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "binomial": Binomial,
    "poisson": Poisson,
    "cox": Cox,
    # The intervals never assume a dispersion of one.
    "quasibinomial": Binomial,
    "quasipoisson": Poisson,
}
_BY_FORM: dict[str, type[Family]] = {"": Gaussian, "cbind": Binomial, "Surv": Cox}
_CANONICAL_LINKS = {"gaussian": "identity", "binomial": "logit", "poisson": "log"}


def as_family(family: Any) -> Family:
    """Read a name, a class, an instance or a statsmodels family."""
    if isinstance(family, type) and (
        issubclass(family, Family) or family.__module__.startswith("statsmodels")
    ):
        family = family()
    if isinstance(family, Family):
        return family
    if type(family).__module__.startswith("statsmodels"):
        family = _statsmodels_name(family)
    return _BY_NAME[choose("family", family, _BY_NAME)]()


def family_for(family: Any, form: str) -> Family:
    """Choose the family for a left side of the form "", "cbind" or "Surv"."""
    expected = _BY_FORM[form]
    chosen = expected() if family is None else as_family(family)
    if form and not isinstance(chosen, expected):
        raise DinaError(
            f'An outcome written as {form}(...) needs family="{expected.name}", not '
            f'"{chosen.name}". Change the one or the other.'
        )
    if chosen.form and not form:
        raise DinaError(
            f'family="{chosen.name}" needs a survival outcome. Write the left side of '
            "the formula as Surv(time, event)."
        )
    return chosen


def _statsmodels_name(family: Any) -> str:
    name = choose("family", type(family).__name__, _CANONICAL_LINKS)
    link = type(family.link).__name__.lower()
    if link != _CANONICAL_LINKS[name]:
        raise DinaError(
            f"The {link} link is not supported: the method needs the {name} family's "
            f"canonical link, {_CANONICAL_LINKS[name]}. For risk ratios use "
            'family="poisson", and for risk differences family="gaussian".'
        )
    return name
