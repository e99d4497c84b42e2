"""The outcome families, and how an argument names one."""

import re
from typing import Protocol, TypeAlias

from dina.errors import DinaError, choose
from dina.families.base import Family
from dina.families.binomial import Binomial
from dina.families.cox import Cox
from dina.families.finegray import FineGray
from dina.families.fractions import QuasiBinomial
from dina.families.gaussian import Gaussian
from dina.families.negbin import NegativeBinomial
from dina.families.ordinal import Ordinal
from dina.families.poisson import Poisson, QuasiPoisson

__all__ = [
    "Binomial",
    "Cox",
    "Family",
    "FamilyLike",
    "FineGray",
    "Gaussian",
    "NegativeBinomial",
    "Ordinal",
    "Poisson",
]


class StatsmodelsFamily(Protocol):
    """A family of statsmodels, such as ``sm.families.Binomial()``."""

    @property
    def link(self) -> object: ...


#: A family by its name, as an object or as a class.
FamilyLike: TypeAlias = (
    str | Family | type[Family] | StatsmodelsFamily | type[StatsmodelsFamily]
)

_BY_NAME: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "binomial": Binomial,
    "poisson": Poisson,
    "cox": Cox,
    "ordinal": Ordinal,
    "negbin": NegativeBinomial,
    "finegray": FineGray,
    "quasibinomial": QuasiBinomial,
    "quasipoisson": QuasiPoisson,
}
_BY_FORM: dict[str, type[Family]] = {"": Gaussian, "cbind": Binomial, "Surv": Cox}
_CANONICAL_LINKS = {"gaussian": "identity", "binomial": "logit", "poisson": "log"}
_MEANS = 'family="poisson" gives ratios of means for any outcome from zero up'
# What comes nearest to a model that we do not have. The first match counts.
_NEAREST = {
    r"zero|^zi(p|nb)$|hurdle": (
        'Use family="poisson": its intervals allow for overdispersion and excess zeros.'
    ),
    r"neg.*bin|^nb(inom.*|\d)?$|glmnb|geometric": (
        'Use family="negbin", or NegativeBinomial(theta) for a known shape.'
    ),
    r"fine.*gr[ae]y|subdist|^crr$|cmprsk|compet": (
        'Write Surv(time, event, competing = other), with family="finegray".'
    ),
    r"ordinal|ordered|polr|odds|cumulative|^clm$": (
        'For ordered categories use family="ordinal", the proportional-odds model.'
    ),
    r"multinom|categorical": (
        "Name the levels that count as the event, as in y >= 3 or y %in% c(...), and use "
        'family="binomial".'
    ),
    r"weibull|exponential|gompertz|loglogistic|^aft$|surv|coxph|hazard": (
        'For survival times write Surv(time, event), with family="cox".'
    ),
    r"gamma|tweedie|inverse|lognormal|gaussian.*log": f"For skewed outcomes, {_MEANS}.",
    r"logbinom|binomial.*log$|riskratio|relativerisk": (
        'For risk ratios use family="poisson" on the 0/1 outcome.'
    ),
    r"identity|riskdiff|^normal$|^linear$|^ols$|^lm$": (
        'For differences in means or risks use family="gaussian".'
    ),
    r"^beta|fraction": (
        "For a proportion give the counts as cbind(successes, failures), or compare its "
        'means with family="gaussian".'
    ),
    r"logi[st]|probit|loglog|cauch|bernoulli|binary": (
        'For a binary outcome use family="binomial", whose effects are log odds ratios.'
    ),
}


def as_family(family: FamilyLike) -> Family:
    """Read a name, a class, an instance or a statsmodels family."""
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if isinstance(family, Family):
        return family
    if getattr(family, "__module__", "").startswith("statsmodels"):
        family = _statsmodels_name(family)
    if isinstance(family, str) and family.strip().casefold() not in _BY_NAME:
        letters = re.sub(r"[\W_]", "", family.casefold())
        for pattern, advice in _NEAREST.items():
            if re.search(pattern, letters):
                raise DinaError(f"The family {family!r} is not supported. {advice}")
    return _BY_NAME[choose("family", family, _BY_NAME)]()


def family_for(family: FamilyLike | None, form: str) -> Family:
    """Choose the family for a left side of the form "", "cbind" or "Surv"."""
    expected = _BY_FORM[form]
    chosen = expected() if family is None else as_family(family)
    if form and not isinstance(chosen, expected):
        raise DinaError(
            f'An outcome written as {form}(...) needs family="{expected.name}", not '
            f'"{chosen.name}". Leave family= out.'
        )
    if chosen.form and not form:
        raise DinaError(
            f'family="{chosen.name}" needs a survival outcome. Write the left side of '
            "the formula as Surv(time, event)."
        )
    return chosen


def _statsmodels_name(family: object) -> str:
    if isinstance(family, type):
        return family.__name__
    name = type(family).__name__.lower()
    link = type(getattr(family, "link", None)).__name__.lower()
    if link != _CANONICAL_LINKS.get(name, link):
        raise DinaError(
            f"The {link} link is not supported: the method needs the {name} family's "
            f"canonical link, {_CANONICAL_LINKS[name]}. For ratios of risks or means use "
            'family="poisson", for their differences family="gaussian", and for odds '
            'ratios family="binomial".'
        )
    return name
