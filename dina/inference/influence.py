"""The one path to an interval: an estimator gives its influence, and `infer` does the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from dina.estimation.folds import resampled_units
from dina.inference.df import DegreesOfFreedom, Imputed, barnard_rubin
from dina.inference.profile import Separation
from dina.numerics.arrays import Bools, Floats, Ints, chunks
from dina.numerics.columns import gram, quadratic_forms, root
from dina.numerics.groups import cross, sum_by, total_by, unit_shares
from dina.numerics.sample import Calibration, Outcome, Survey


@dataclass(frozen=True, eq=False)
class Influence:
    """An estimate from one frame, with each row's share in its error.

    Attributes
    ----------
    by_split
        ``(splits, coefficients)``; the estimate is their mean.
    contributions
        ``(coefficients, rows)``: the influence function, adjusted for leverage.
    units
        The groups of rows that are independent; by default the rows.
    model_based
        The covariance that residuals cannot show. Without `robust` it is all there is.
    undetermined
        Orthonormal directions in which nothing is estimable.
    derivative
        How each row's weight moves the estimate, if the bootstrap will need that.
    replicates
        Refitted estimates, whose covariance then takes the sandwich's place.
    failed
        The number of replicates left out.
    residual_df
        Gives the complete-data df of a regression, which pooling uses even where one fit does not.
    survey
        A design whose units and strata take the place of `units`.
    frequency
        The number of observations whose contributions each row adds up.
    calibration
        It adds the share of the rows that lack an outcome.
    """

    by_split: Floats
    contributions: Floats
    units: Ints | None = None
    df: DegreesOfFreedom = field(default_factory=DegreesOfFreedom)
    model_based: Floats | float = 0.0
    robust: bool = True
    undetermined: Floats | None = None
    derivative: Floats | None = None
    replicates: Floats | None = None
    failed: int = 0
    residual_df: Callable[[], float] = lambda: np.inf
    survey: Survey | None = None
    frequency: Floats | None = None
    calibration: Calibration | None = None

    @classmethod
    def of_rows(cls, shares: Floats, outcome: Outcome) -> Self:
        """Take ``(statistics, rows)`` shares of some totals, with the outcome's units."""
        return cls(
            shares.sum(axis=1)[None],
            shares,
            resampled_units(outcome),
            survey=outcome.survey,
            frequency=outcome.frequency,
            calibration=outcome.calibration,
        )

    def combined(self, matrix: Floats) -> Self:
        """Give combinations of statistics that have no degrees of freedom of their own."""
        model_based = self.model_based * np.ones((matrix.shape[1],) * 2)
        return replace(
            self,
            by_split=self.by_split @ matrix.T,
            contributions=matrix @ self.contributions,
            model_based=matrix @ model_based @ matrix.T,
        )

    @property
    def by_unit(self) -> Floats:
        """Give ``(coefficients, units)`` totals, whose products sum to the sandwich."""
        if self.calibration and self.contributions.size:
            return self.calibration.by_unit(
                self.contributions, grouped=self.units is not None
            )
        if self.survey:
            return self.survey.design.deviations(self.contributions, self.survey.unit)
        return unit_shares(self.contributions, self.units, self.frequency)

    @property
    def covariance(self) -> Floats:
        """Give the covariance of one split's estimate (V4)."""
        if self.replicates is not None:
            return np.atleast_2d(np.cov(self.replicates.T))
        return gram(self.by_unit) * self.robust + self.model_based


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients, with all that their intervals need and no row.

    The attributes are as in `Influence`. The covariance is NaN where intervals are withheld.
    `separation` holds Firth's fit, where some contrast is infinite without it.
    """

    beta: Floats
    covariance: Floats
    by_split: Floats
    replicates: Floats | None = None
    failed: int = 0
    df: DegreesOfFreedom = field(default_factory=DegreesOfFreedom)
    undetermined: Floats | None = None
    separation: Separation | None = None

    def estimable(self, contrasts: Floats) -> Bools:
        """Mark the contrasts, one to a column, that have a finite maximum."""
        return orthogonal_to(self.undetermined, contrasts)

    def separated(self, contrasts: Floats) -> Bools:
        """Mark the contrasts that have Firth's estimate in its place."""
        if self.separation is None:
            return np.zeros(contrasts.shape[1], dtype=bool)
        return ~self.estimable(contrasts) & orthogonal_to(
            self.separation.aliased, contrasts
        )

    def values(self, contrasts: Floats) -> Floats:
        """Give the contrasts' estimates."""
        values = np.where(self.estimable(contrasts), self.beta @ contrasts, np.nan)
        if self.separation is None:
            return values
        return np.where(
            self.separated(contrasts), self.separation.beta @ contrasts, values
        )

    def of(self, contrasts: Floats) -> Floats:
        """Give the contrasts' estimates, standard errors and degrees of freedom."""
        variance = np.empty(contrasts.shape[1])
        for some in chunks(len(variance), len(contrasts)):
            part = contrasts[:, some]
            variance[some] = quadratic_forms(self.covariance, part)
        figures = [
            self.beta @ contrasts,
            np.sqrt(np.maximum(variance, 0)),
            self.df.of_each(contrasts),
        ]
        return np.where(self.estimable(contrasts), figures, np.nan)


def rubin(estimates: Floats, within: Floats) -> tuple[Floats, Floats]:
    """Give the total variance by Rubin's rules (P1), and the part that lies between the frames.

    The frames run along the first axis. `within` holds their covariance matrices, or variances.
    """
    frames, deviations = len(estimates), estimates - estimates.mean(axis=0)
    if frames == 1:
        return within[0], np.zeros_like(within[0])
    matrices = within.ndim > estimates.ndim
    squares = gram(deviations.T) if matrices else np.square(deviations).sum(axis=0)
    between = (1 + 1 / frames) * squares / (frames - 1)
    return within.mean(axis=0) + between, between


def infer(by_frame: Sequence[Influence]) -> Estimate:
    """Sum by unit, add the variance between splits (V6), and pool by Rubin's rules (P1)."""
    first, *others = estimates = list(map(_of_frame, by_frame))
    if not others:
        return first
    betas, frames = np.array([estimate.beta for estimate in estimates]), len(estimates)
    total, between = rubin(
        betas, np.array([estimate.covariance for estimate in estimates])
    )
    directions = [
        estimate.undetermined
        for estimate in estimates
        if estimate.undetermined is not None
    ]
    return Estimate(
        betas.mean(axis=0),
        total,
        np.mean([estimate.by_split for estimate in estimates], axis=0),
        failed=sum(estimate.failed for estimate in estimates),
        df=replace(
            first.df,
            most=min(first.df.most, by_frame[0].residual_df()),
            imputed=Imputed(frames, between, total)
            if np.isfinite(total).all()
            else None,
        ),
        undetermined=span(np.vstack(directions)) if directions else None,
    )


@dataclass(frozen=True, eq=False)
class GroupedInfluence:
    """An estimate in each of many groups, to each of which only its own rows contribute.

    The attributes are as in `Influence`, with one number to a row or to a group.
    """

    by_split: Floats
    contributions: Floats
    groups: Ints
    units: Ints | None
    df: Floats
    model_based: Floats
    survey: Survey | None = None
    frequency: Floats | None = None
    calibration: Calibration | None = None

    def combined(self, weights: Floats) -> "GroupedInfluence":
        """Give a weighted sum of the groups' estimates, on Welch's degrees of freedom (I3)."""
        used = np.flatnonzero(weights)
        parts = np.square(weights[used]) * self.variance[used]
        with np.errstate(all="ignore"):
            df = np.square(parts.sum()) / (np.square(parts) / self.df[used]).sum()
        if self.units is not None:
            df = min(df, self.units.max() - 1.0)
        return replace(
            self,
            by_split=self.by_split[:, used] @ weights[used, None],
            contributions=self.contributions * weights[self.groups],
            groups=np.zeros_like(self.groups),
            df=np.array([df]),
            model_based=self.model_based[None, used] @ np.square(weights[used]),
        )

    @cached_property
    def variance(self) -> Floats:
        """Give each group's variance (V4), with that between splits (V6)."""
        contributions, groups, size = self.contributions, self.groups, len(self.df)
        if self.calibration:
            by_unit = partial(self.calibration.by_unit, grouped=self.units is not None)
            within = np.array(
                [
                    np.square(by_unit(contributions[None] * (groups == g))).sum()
                    for g in range(size)
                ]
            )
        elif self.survey:
            within = self.survey.design.variances(
                contributions, self.survey.unit, groups, size
            )
        else:
            cells = None if self.units is None else cross(groups, self.units)
            if cells is None:
                contributions = unit_shares(contributions, None, self.frequency)
            within = sum_by(
                contributions * total_by(contributions, cells), groups, size
            )
        within, splits = within + self.model_based, len(self.by_split)
        return within + self.by_split.var(axis=0, ddof=int(splits > 1)) / splits

    @property
    def design_df(self) -> Floats:
        """Give the degrees of freedom, which a survey's design bounds (Y2)."""
        if self.survey is None:
            return self.df
        most = self.survey.design.df(self.survey.unit, self.groups, len(self.df))
        return np.minimum(self.df, most)


def infer_by_group(by_frame: Sequence[GroupedInfluence]) -> Floats:
    """Do as `infer` and `Estimate.of` would for each group, without their covariances."""
    estimates, variances, df = np.array(
        [
            [influence.by_split.mean(axis=0), influence.variance, influence.design_df]
            for influence in by_frame
        ]
    ).swapaxes(0, 1)
    (variance, between), df = rubin(estimates, variances), df.mean(axis=0)
    if (frames := len(by_frame)) > 1:
        df = barnard_rubin(df, between / np.maximum(variance, 1e-300), frames)
    return np.array([estimates.mean(axis=0), np.sqrt(np.maximum(variance, 0)), df])


def orthogonal_to(directions: Floats | None, contrasts: Floats) -> Bools:
    """Mark the contrasts, one to a column, that do not move along any of the directions."""
    if directions is None:
        return np.ones(contrasts.shape[1], dtype=bool)
    along = np.square(directions @ contrasts).sum(axis=0)
    return ~(along > 1e-8 * np.square(contrasts).sum(axis=0))


def span(directions: Floats) -> Floats:
    """Give orthonormal directions that span these."""
    axes, lengths = root(gram(directions.T))
    return axes[:, lengths > 1e-4].T


def _of_frame(influence: Influence) -> Estimate:
    by_split, replicates = influence.by_split, influence.replicates
    covariance = within = influence.covariance
    if len(by_split) > 1:
        covariance = within + np.cov(by_split.T) / len(by_split)
        if replicates is not None:
            centre = replicates.mean(axis=0)
            wider = np.sqrt(
                covariance.diagonal() / np.maximum(within.diagonal(), 1e-300)
            )
            replicates = centre + (replicates - centre) * wider
    directions = influence.undetermined
    most = influence.survey.df if influence.survey else np.inf
    return Estimate(
        by_split.mean(axis=0),
        covariance,
        by_split,
        replicates,
        influence.failed,
        replace(influence.df, most=min(influence.df.most, most)),
        directions if directions is not None and len(directions) else None,
    )
