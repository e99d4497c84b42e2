"""A fit to every imputed frame, or to the only one: all that an analysis receives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target
from dina.analyses.marginal.scores import AipwScores
from dina.analyses.null import NullFit, in_every_arm
from dina.analyses.refit import FrameRefit, Refit, with_baselines
from dina.design.design import Design
from dina.estimation.folds import resampled_units
from dina.estimation.methods import Method
from dina.estimation.plan import Plan
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fit:
    """The frames' fits. What a method takes or gives as a sequence has an entry for each frame.

    Attributes
    ----------
    imputed_again
        The frames were imputed anew, with the variables of an analysis among the predictors.
    """

    frames: Sequence[FrameFit]
    imputed_again: bool = False

    @property
    def first(self) -> FrameFit:
        """Give the fit to the first frame, for what is shown of one frame only."""
        return self.frames[0]

    @property
    def design(self) -> Design:
        """Give the first frame's design. The frames share its family, arms, terms and words."""
        return self.first.design

    @property
    def designs(self) -> list[Design]:
        """Give every frame's design."""
        return [frame.design for frame in self.frames]

    @property
    def plan(self) -> Plan:
        """Say how the frames were fitted."""
        return self.first.plan

    @property
    def method(self) -> Method:
        """Give the method that estimated the effect."""
        return self.first.method

    @property
    def units(self) -> int:
        """Count the independent units: clusters, matched sets or observations."""
        outcome = self.design.sample.outcome
        if outcome.survey:
            return len(outcome.survey.design.stratum)
        units = resampled_units(outcome)
        return outcome.size if units is None else int(units.max()) + 1

    def by_method(self, method: Method) -> Self:
        """Have refits use another method."""
        return replace(
            self, frames=[replace(frame, method=method) for frame in self.frames]
        )

    def refit(
        self,
        modifiers: Sequence[Floats] | None = None,
        levels: Sequence[Sequence[Ints]] | None = None,
    ) -> Refit:
        """Fit again with other modifiers, by default none, as `FrameRefit.of` takes them."""
        if modifiers is None:
            modifiers = [np.ones((1, len(design.sample))) for design in self.designs]
        levels = levels or [()] * len(self.frames)
        return Refit(list(map(FrameRefit.of, self.frames, modifiers, levels)))

    def null(self, constant: Floats) -> NullFit:
        """Restrict the fit's own effect to some combinations of its modifiers."""
        refits = [
            FrameRefit(
                frame, with_baselines(frame.design, frame.design.modifier_levels)
            )
            for frame in self.frames
        ]
        return NullFit.of(
            Refit(refits), in_every_arm(constant, self.design.sample.arms)
        )

    def standardisers(
        self, target: Target, codes: Sequence[Ints] | None = None, size: int = 1
    ) -> list[Standardiser]:
        """Prepare absolute effects in `size` groups of rows; by default in all the rows."""
        codes = codes or [
            np.zeros(len(design.sample), np.intp) for design in self.designs
        ]
        return [
            Standardiser(frame, group, size, target)
            for frame, group in zip(self.frames, codes, strict=True)
        ]

    def scores(self, measure: Measure, pair: tuple[int, int]) -> list[AipwScores]:
        """Give each row's doubly robust score for one arm against another."""
        return [AipwScores.of(frame, pair, measure) for frame in self.frames]
