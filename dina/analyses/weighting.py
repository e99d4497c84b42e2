"""Each set of weights that an estimate rests on: its range, effective size and balance (A4)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dina.analyses.frame import FrameFit
from dina.analyses.marginal.populations import Target, named_or_rows, population_of
from dina.analyses.marginal.transport import Transport
from dina.design.design import Design
from dina.design.inputs import Data, Time
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError
from dina.families.base import refuse_time
from dina.families.variables import Label
from dina.measures import survival
from dina.measures.augmentation import censoring_weights, uncensored_until
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross, sum_by
from dina.numerics.sample import Covariates
from dina.numerics.survival import causes, recurs, times


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights under which some sets of rows should resemble others.

    Attributes
    ----------
    before, after
        Each row's weight without and with them. A row that represents no one has zero.
    goal
        The weights of the rows that are to be resembled; by default the reference arm is.
    sets
        Each row's set among `labels`. Where there are several, each has its own rows of `goal`.
    people
        Whose row each is, where someone has several.
    """

    kind: str
    design: Design
    covariates: Covariates
    sets: Ints
    labels: list[Label]
    before: Floats
    after: Floats
    goal: Floats | None = None
    people: Ints | None = None
    horizon: float | None = None

    @property
    def name(self) -> str:
        """Say what the weights are for, and up to when."""
        return (
            self.kind if self.horizon is None else f"{self.kind} to {self.horizon:.4g}"
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Tabulate each set's size, Kish's effective size, and weights over their mean."""
        lines, counts = [], self._counts
        for number in range(len(self.labels)):
            mine = (self.sets == number) & (self.before > 0)
            weights, copies = self.after[mine] / counts[mine], counts[mine]
            if self.people is not None:
                person = np.unique(self.people[mine], return_inverse=True)[1]
                weights = sum_by(weights * copies, person)
                copies = np.ones(len(weights))
            size, total = copies.sum(), max(weights @ copies, 1e-300)
            weights = weights * size / total
            effective = size**2 / max(np.square(weights) @ copies, 1e-300)
            lines.append(
                [size, effective, weights.min(initial=1), weights.max(initial=1)]
            )
        table = pd.DataFrame(lines, columns=["n", "effective", "smallest", "largest"])
        return table.assign(arm=self.labels)

    @cached_property
    def balance(self) -> pd.DataFrame:
        """Tabulate the standardised mean differences of each set from its goal."""
        tables = [
            pd.DataFrame(
                {
                    name: (self._means(weights * mine) - self._means(goal))
                    / self._scale
                    for name, (weights, goal) in zip(
                        ("before", "after"), pairs, strict=True
                    )
                },
                pd.Index(self._names, name="covariate"),
            ).assign(arm=label)
            for label, mine, pairs in self._comparisons()
        ]
        return pd.concat(tables)

    @property
    def chance(self) -> Floats:
        """Give each difference's standard error, were the sets drawn at random.

        The weights take no part, or unstable ones would excuse any imbalance.
        """
        errors, x = [], self.covariates.columns
        counts, cluster = self._counts, self._cluster
        centred = (x - self._means(self.before)[: len(x), None]) / self._scale[
            : len(x), None
        ]
        for _, mine, ((weights, goal), _) in self._comparisons():
            contrast = weights * mine / (weights @ mine) - goal / goal.sum()
            apart = np.square(contrast) @ (1 / counts)
            variances = np.full(len(self._scale), apart)
            if cluster is not None and len(x):
                together = np.square(sum_by(centred * contrast, cluster)).sum(axis=1)
                variances[: len(x)] = np.maximum(together, apart)
                variances[len(x) :] = max(
                    np.square(sum_by(contrast, cluster)).sum(), apart
                )
            errors.append(np.sqrt(variances))
        return np.concatenate(errors)

    def _comparisons(
        self,
    ) -> Iterator[tuple[Label, Floats, list[tuple[Floats, Floats]]]]:
        """Yield each set's label and rows, with its weights and goal before and after."""
        for number, label in enumerate(self.labels):
            mine = 1.0 * (self.sets == number)
            if self.goal is not None:
                goal = self.goal * (mine if len(self.labels) > 1 else 1)
                yield label, mine, [(self.before, goal), (self.after, goal)]
            elif number:
                first = self.sets == 0
                yield label, mine, [(w, w * first) for w in (self.before, self.after)]

    @cached_property
    def _counts(self) -> Floats:
        counts = self.design.sample.outcome.counts
        return np.pad(counts, (0, len(self.sets) - len(counts)), constant_values=1)

    @property
    def _cluster(self) -> Ints | None:
        if (cluster := self.design.sample.cluster) is None:
            return None
        return np.append(
            cluster, cluster.max() + 1 + np.arange(len(self.sets) - len(cluster))
        )

    def _means(self, weights: Floats, power: int = 1) -> Floats:
        """Average the columns, and the indicators of an absorbed factor's levels."""
        totals = self.covariates.columns**power @ weights
        if factor := self.covariates.absorbed:
            totals = np.append(
                totals, np.bincount(factor.codes, weights, factor.levels)
            )
        return totals / max(weights.sum(), 1e-300)

    @cached_property
    def _scale(self) -> Floats:
        """Pool the unweighted standard deviations, in which each set counts equally."""
        x = self.covariates.columns
        centred = replace(self.covariates, columns=x - x.mean(axis=1, keepdims=True))
        about, weights = replace(self, covariates=centred), self.before
        if self.goal is not None and len(self.labels) > 1:
            weights = self.goal
        variances = [
            about._means(part, 2) - np.square(about._means(part))
            for part in (weights * (self.sets == k) for k in range(len(self.labels)))
        ]
        variance = np.mean(variances, axis=0)
        return np.sqrt(np.where(variance > 1e-24, variance, 1))

    @property
    def _names(self) -> list[str]:
        names, design = list(self.covariates.names), self.design
        if factor := self.covariates.absorbed:
            (term,) = (f for f in design.reading.factors if f.label == factor.name)
            rows = Selection.of(
                Table(design.frame), term.columns, design.rows, fitting=False
            )
            names += [
                f"{factor.name}[{level}]"
                for level in rows.groups(term).variable.levels or ()
            ]
        return names


def treatment_weighting(frame: FrameFit, name: str = "all") -> Weighting:
    """Weight each arm to a named population."""
    design, sample, outcome = (
        frame.design,
        frame.design.sample,
        frame.design.sample.outcome,
    )
    if name == "treated" and sample.arms > 2:
        raise DinaError(
            'With several active arms there is no one treated population. Use "all", '
            '"reference" or "overlap".'
        )
    e, before = frame.splits[0].fitted.propensity[0], outcome.per_person(sample.weights)
    counts = Target.named(name, (1, 0), design).counts(
        e, known=sample.propensity is not None
    )
    after = before * (e * counts).sum(axis=0) / sample.in_own_arm(e[None])[0, 0]
    people = None if design.people is None else cross(design.people, sample.arm)
    labels = list[Label](design.arms.labels)
    return Weighting(
        "treatment",
        design,
        sample.covariates,
        sample.arm,
        labels,
        before,
        after,
        people=people,
    )


def weightings(
    frame: FrameFit, population: str | Data = "all", time: Time | None = None
) -> Iterator[Weighting]:
    """List the weights of absolute effects in a population, those of the treatment first."""
    design, (name, others) = frame.design, named_or_rows(population)
    sample, outcome = design.sample, design.sample.outcome
    arms = treatment_weighting(frame, name)
    labels, before, after = arms.labels, arms.before, arms.after
    if others is None:
        yield arms
    else:
        transport = Transport.of(frame, others)
        odds, added = transport.odds[: len(sample)], (0, len(transport.new.rows))
        yield replace(arms, after=after * odds)
        before_all, after_all = (np.pad(w, added) for w in (before, before * odds))
        goal = 1.0 * (np.arange(len(before_all)) >= len(sample))
        yield Weighting(
            "population",
            design,
            transport.new.sample.covariates,
            goal.astype(int),
            ["all"],
            before_all,
            after_all,
            goal,
            None if design.people is None else np.pad(design.people, added),
        )
    if dropout := design.dropout:
        everyone = dropout.everyone.sample
        yield Weighting(
            "dropout",
            dropout.everyone,
            everyone.covariates,
            everyone.arm,
            labels,
            everyone.weights * everyone.outcome.y,
            everyone.weights * dropout.weights,
            everyone.weights,
            dropout.everyone.people,
        )
    if not design.family.timed:
        refuse_time(time, restricted=False)
    elif outcome.entry is None and not recurs(outcome):
        yield from _censoring(frame, arms, time)


def _censoring(
    frame: FrameFit, arms: Weighting, time: Time | None
) -> Iterator[Weighting]:
    """Weight those whose fate is known at a time; by default the events' upper quartile."""
    design, outcome = frame.design, frame.design.sample.outcome
    ended = causes(outcome).any(axis=0)
    if time is None and not ended.any():
        return
    horizon = survival.horizon(
        np.quantile(times(outcome)[ended], 0.75, method="higher")
        or times(outcome).max()
        if time is None
        else time,
        outcome,
    )
    everyone = np.zeros(len(outcome.y), dtype=np.intp)
    population = population_of(design, frame.splits[0].fitted, everyone, 1, Target())
    population = replace(population, censoring=frame.censoring(horizon))
    known, hazard = uncensored_until(population, horizon)
    if not known.all():
        before = arms.before * known
        yield replace(
            arms,
            kind="censoring",
            horizon=horizon,
            before=before,
            after=before * censoring_weights(hazard),
            goal=arms.before,
        )
