"""A design: the arrays of a fit, and the user's terms for them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dina.design.chained import Imputer
from dina.design.codebook import Codebook
from dina.design.frequencies import repeated
from dina.design.rows import Mask
from dina.design.terms import Modifiers, Terms
from dina.design.treatment import Arms
from dina.families import Family
from dina.families.base import Estimand
from dina.families.variables import Label
from dina.formula.reading import Reading
from dina.numerics.arrays import ALL, Bools, Floats, Ints, Rows
from dina.numerics.columns import Scaling
from dina.numerics.groups import patterns
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class Design:
    """A sample, and what is needed to speak of it in the user's terms.

    Attributes
    ----------
    rows
        For each row of the sample, its position in `frame`. The copies of a row
        with a count share one, and a survival sample is sorted by time.
    scaling
        From the modifiers' own units to the sample's.
    adjustment
        The recipe of the covariates' columns.
    people
        With ``id=``, the person of each row of the sample.
    offset_centre
        What was taken from the offset to centre it.
    start
        When each row's follow-up began, even where that changes no risk set.
    heads
        Where a person's rows were joined: for each row of `mask`, the position of the
        one that stands for it.
    imputer
        The model that filled the gaps of `frame`, with ``missing="impute"``.
    shrunk
        The effect is penalised, so the data need not determine each of its coefficients.
    dropout
        How the rows of the sample were weighted to represent those that lack the outcome.
    """

    formula: str
    family: Family
    estimand: Estimand
    sample: Sample
    arms: Arms
    modifiers: Modifiers
    scaling: Scaling
    nuisance_terms: tuple[str, ...]
    frame: pd.DataFrame
    rows: Ints
    mask: Mask
    weights_name: str | None
    frequency_name: str | None
    cluster_name: str | None
    id_name: str | None
    survey_name: str | None
    fold_labels: tuple[Label, ...] | None
    reading: Reading
    adjustment: Terms
    codebook: Codebook
    people: Ints | None
    offset_centre: float
    start: Floats | None
    heads: Ints | None = None
    imputer: Imputer | None = None
    shrunk: bool = False
    dropout: "Dropout | None" = None

    @cached_property
    def spanned(self) -> Bools:
        """Mark, by arm, the rows whose level of the modifiers has rows in that arm."""
        sample = self.sample
        if self.shrunk:
            return np.ones((sample.arms, len(sample)), dtype=bool)
        return sample.spanned_by_arm(sample.modifiers)

    @property
    def modifier_levels(self) -> list[Ints]:
        """Give the codes of each term of the modifiers that has a column for every level."""
        term_of, x = np.array(self.modifiers.terms.term_of), self.sample.modifiers
        blocks = (x[term_of == term] for term in range(term_of.max() + 1))
        levels = (patterns(block, len(block) + 1) for block in blocks)
        return [codes for codes in levels if codes is not None]

    @property
    def argument_names(self) -> list[str]:
        """Name the columns that say how the rows were sampled."""
        names = self.weights_name, self.cluster_name, self.id_name, self.survey_name
        return list(filter(None, (*names, self.frequency_name)))

    def repeated(self, needed_by: str) -> "Design":
        """Give each observation a row of its own, for what takes them one by one."""
        if (frequency := self.sample.outcome.frequency) is None:
            return self
        source = repeated(frequency, needed_by)
        sample = self.sample.take(source)
        sample = replace(sample, outcome=sample.outcome.singly())
        return replace(self, sample=sample, rows=self.rows[source])

    @property
    def coefficients(self) -> list[str]:
        """Name the coefficients, arm by arm."""
        return coefficient_names(self.arms.labels, self.modifiers.terms.names)

    @property
    def by_person(self) -> "Design":
        """Weight the rows so that a person counts once, as in the propensity."""
        outcome = self.sample.outcome
        if outcome.person is None:
            return self
        weights = outcome.per_person(outcome.weights)
        outcome = replace(outcome, weights=weights / weights.mean(), person=None)
        return replace(self, sample=replace(self.sample, outcome=outcome))

    @property
    def exposure(self) -> Floats | None:
        """Give each row's person-time, where the outcome is a count over it."""
        offset = self.sample.outcome.offset
        if offset is None or not self.family.scales_with_offset:
            return None
        return np.exp(offset + self.offset_centre)

    @property
    def person_time(self) -> Floats | None:
        """Give each row's time at risk: its follow-up, or the exposure in its offset."""
        if (time := self.sample.outcome.time) is None:
            return self.exposure
        return time if self.start is None else time - self.start

    @cached_property
    def sources(self) -> Rows:
        """Pick one row of the sample for each row of the frame that is in use."""
        if self.heads is not None:
            order = np.argsort(self.rows)
            return order[np.searchsorted(self.rows[order], self.heads)]
        in_order = (self.rows[1:] > self.rows[:-1]).all()
        return ALL if in_order else np.unique(self.rows, return_index=True)[1]

    @property
    def nobs(self) -> int:
        """Count the rows of the frame that are in use, each as often as ``freq_weights=`` says."""
        if self.dropout:
            return len(self.dropout.everyone.rows)
        if self.frequency_name is None or self.reading.form == "cbind":
            return len(self.used)
        return self.sample.outcome.size

    @property
    def used(self) -> Ints:
        """Give the positions in the frame of the rows in use."""
        return self.rows[self.sources] if self.heads is None else self.mask.rows

    @property
    def index(self) -> pd.Index:
        """Give the user's labels of the rows in use."""
        return self.frame.index[self.used]


@dataclass(frozen=True, eq=False)
class Dropout:
    """The rows that stay in the population without an outcome.

    Attributes
    ----------
    everyone
        The design of them and the rest. Its outcome marks those who are observed.
    weights
        For each of its rows, the factor on the weight; zero if the row is lost.
    terms
        The labels of the further predictors of being observed.
    """

    everyone: Design
    weights: Floats
    terms: tuple[str, ...]


def coefficient_names(arms: tuple[Label, ...], terms: list[str]) -> list[str]:
    """Put each arm before each term, where there are more than two arms."""
    return (
        terms
        if len(arms) == 2
        else [f"{arm}:{term}" for arm in arms[1:] for term in terms]
    )
