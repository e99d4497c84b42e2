"""A fitted model without its rows: all that is printed, predicted from and saved."""

from dataclasses import dataclass, field

import numpy as np

from dina.design.codebook import Codebook
from dina.design.design import coefficient_names
from dina.design.inputs import Contrast
from dina.design.table import Table
from dina.design.terms import Modifiers
from dina.design.treatment import find_arm
from dina.errors import DinaError, choose, enumeration, quoted
from dina.estimation.methods import Dina
from dina.estimation.regression import Regression
from dina.families.base import Estimand
from dina.families.variables import Label
from dina.inference.influence import Estimate
from dina.inference.tests import JointTest
from dina.numerics.arrays import Floats
from dina.numerics.columns import Scaling

_MOST_CATEGORIES_NAMED = 10


def arm_contrast(pair: tuple[int, int], arms: int) -> Floats:
    """Weight the effects against the reference arm, to give one arm's against another."""
    effects = np.eye(arms)[:, 1:]
    return effects[pair[0]] - effects[pair[1]]


@dataclass(frozen=True, eq=False)
class EffectSpec:
    """Which effect is asked for, its words, and how to build its columns for new rows.

    Attributes
    ----------
    time
        The column of a survival outcome's times.
    """

    formula: str
    family: str
    estimand: Estimand
    treatment: str
    arms: tuple[Label, ...]
    modifiers: Modifiers
    scaling: Scaling
    codebook: Codebook = field(default_factory=Codebook)
    time: str | None = None

    def columns(self, table: Table) -> Floats:
        """Give the standardised modifiers of new rows."""
        return self.scaling.apply(self.modifiers.build(table))

    def pairs(self, contrast: Contrast | None) -> list[tuple[int, int]]:
        """List the arms to compare: each with the reference, or the two named."""
        if contrast is None:
            return [(arm, 0) for arm in range(1, len(self.arms))]
        if isinstance(contrast, tuple | list) and len(contrast) == 2:
            arm, base = (find_arm(self.arms, label, "arm") for label in contrast)
            if arm != base:
                return [(arm, base)]
        raise DinaError(
            "contrast must be two different arms, the treated one first, such as "
            f"{self.arms[:-3:-1]!r}; got {quoted(contrast)}."
        )

    def pair(self, contrast: Contrast | None, what: str) -> tuple[int, int]:
        """Give the one comparison of an analysis that takes no more."""
        first, *others = self.pairs(contrast)
        if others:
            raise DinaError(
                f"{what} compares two arms, and {self.treatment!r} has {len(self.arms)}. Name "
                f"them, the treated one first, as in contrast={(self.arms[-1], self.arms[0])!r}."
            )
        return first

    @property
    def scale(self) -> str:
        """Give the scale on which the effect is reported."""
        return "ratio" if self.estimand.ratio else "link"

    def effect_name(self, *, ratio: bool = True) -> str:
        """Name the effect as a ratio, if it is one and that is asked; else on the link scale."""
        return (ratio and self.estimand.ratio) or self.estimand.effect

    def effect_on_outcome(self, *, ratio: bool = True) -> str:
        """Name the effect with its outcome, as in "odds ratio for death"."""
        preposition = "for" if self.estimand.ratio else "in"
        return f"{self.effect_name(ratio=ratio)} {preposition} {self.outcome}"

    def is_ratio(self, scale: str) -> bool:
        """Check a scale, and tell whether it asks for the exponential."""
        ratio = choose("scale", scale, ("link", "ratio")) == "ratio"
        if ratio and self.estimand.ratio is None:
            raise DinaError(
                f"The effect is a {self.estimand.effect}, whose exponential is no ratio. "
                'Use scale="link", or marginal_effects(scale="ratio") for a ratio of means.'
            )
        return ratio

    @property
    def marked(self) -> tuple[str, str]:
        """Split the outcome into its column or expression, and any value that is the event."""
        outcome = self.estimand.outcome
        name, sign, value = outcome.rpartition(" = ")
        if sign and self.estimand.binary:
            return name, value
        return outcome.removeprefix("mean " * self.estimand.is_share), ""

    @property
    def outcome(self) -> str:
        """Put the outcome into words."""
        book, (name, value) = self.codebook, self.marked
        if self.time and book.covers(self.time) and not book.covers(name):
            return book.variable(self.time)
        if value:
            return book.event(name, value)
        return book.variable(name) if book.covers(name) else self.estimand.outcome

    @property
    def order(self) -> str:
        """Say which way an ordinal outcome runs; of any other, nothing."""
        estimand = self.estimand
        labels = [
            self.codebook.level(estimand.outcome, category)
            for category in estimand.categories
        ]
        if len(labels) > _MOST_CATEGORIES_NAMED:
            labels[2:-2] = ["..."]
        meaning = "a ratio above 1 means higher categories with treatment"
        sign = ", then " if set("<>≤≥") & set("".join(labels)) else " < "
        return f"{sign.join(labels)}; {meaning}" if labels else ""

    @property
    def arm_labels(self) -> list[str]:
        """Give the arms' labels, for use beside the treatment's."""
        return [self.codebook.value(self.treatment, arm) for arm in self.arms]

    @property
    def arm_names(self) -> list[str]:
        """Name the arms, with the treatment where a label says nothing alone."""
        book, names = self.codebook, []
        for arm in self.arms:
            text = book.level(self.treatment, arm)
            bare = text == str(arm) and (not isinstance(arm, str) or len(text) < 2)
            if bare or text.casefold() in ("yes", "no"):
                text = f"{book.variable(self.treatment)} = {text}"
            names.append(text)
        return names

    def describe(self) -> str:
        """Put the estimand into words."""
        labels, treatment = self.arm_labels, f"{self.treatment} "
        # A summary spells out the coding that a paper leaves unsaid, as in "improved = True".
        bare = self.outcome == self.marked[0] and self.outcome.isidentifier()
        outcome = self.estimand.outcome if bare else self.outcome
        if self.codebook.covers(self.treatment):
            labels, treatment = self.arm_names, ""
        return (
            f"{self.estimand.effect} of {outcome}, {treatment}"
            f"{enumeration(labels[1:])} against {labels[0]}"
        )


@dataclass(frozen=True, eq=False)
class Model:
    """An estimate, with what the summary says of how it was found.

    Effects and tests are computed from the standardised coefficients, whose covariance
    is well conditioned whatever the units of the modifiers.

    Attributes
    ----------
    average
        The mean of the standardised modifiers in the sample.
    constant
        The coefficients of an effect of one for everyone, if the modifiers allow it.
    event_share
        The share of persons with the event, or the mean of a fraction.
    header
        The head of the summary, as pairs of a label and a text.
    withheld
        Why there are no intervals, if there are none.
    methods
        The paragraph for a paper, in a model that is to be saved.
    overall, heterogeneity
        Each arm's constant effect, and the score test of it, once they have been asked for.
    """

    spec: EffectSpec
    estimate: Estimate
    average: Floats
    constant: Floats | None
    method: str
    inference: str
    nobs: int
    event_share: float | None
    header: tuple[tuple[str, str], ...]
    notes: tuple[str, ...]
    withheld: str | None
    overall: Estimate | None = None
    heterogeneity: JointTest | None = None
    methods: str | None = None

    @property
    def names(self) -> list[str]:
        """Name the coefficients."""
        return coefficient_names(self.spec.arms, self.spec.modifiers.terms.names)

    @property
    def to_units(self) -> Floats:
        """Give the matrix that takes the coefficients to the modifiers' own units."""
        scaling = self.spec.scaling
        one_arm = np.diag(1 / scaling.scale)
        one_arm[0] -= scaling.centre / scaling.scale
        return np.kron(np.eye(len(self.spec.arms) - 1), one_arm)

    @property
    def is_comparator(self) -> bool:
        """Tell whether the method leaves effects along other columns to DINA."""
        return self.method not in (Dina.label, Regression.label)

    def difference(self, arm: int, base: int) -> Floats:
        """Give the matrix that picks the coefficients of one arm against another."""
        contrast = arm_contrast((arm, base), len(self.spec.arms))
        return np.kron(contrast, np.eye(len(self.average)))

    def require_covariance(self) -> None:
        """Refuse a test or a band that the fit cannot give."""
        if self.withheld:
            raise DinaError(f"This fit has no standard errors. {self.withheld}")
