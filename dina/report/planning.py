"""A power calculation in words."""

from typing import NamedTuple

import numpy as np

from dina.analyses.power import PlannedStudy
from dina.report.blocks import Block, Caption, Fields
from dina.report.tables.cells import sentence


class Plan(NamedTuple):
    """A planned study, with the three figures that go together."""

    study: PlannedStudy
    n: int
    interaction: float
    power: float

    def shown(self, effect: float) -> str:
        """Print an effect on the scale that is reported."""
        return f"{np.exp(effect) if self.study.is_ratio else effect:.3g}"

    @property
    def contrast(self) -> str:
        """Name the interaction, and give its size."""
        kind = "ratio" if self.study.is_ratio else "difference"
        return f"{kind} of {self.study.words.effect}s of {self.shown(self.interaction)}"

    @property
    def effects(self) -> str:
        """Give the subgroups' effects."""
        first, second = (
            self.shown(self.study.effect + more) for more in (0, self.interaction)
        )
        return f"{first} in the first subgroup and {second} in the second"


def blocks(plan: Plan) -> list[Block]:
    """List the figures and the assumptions."""
    study, words = plan.study, plan.study.words
    shares = f"{study.share:.0%} in the second subgroup, {study.allocation:.0%} treated"
    lines = [
        ("Participants", f"{plan.n:,}; {shares}"),
        ("Interaction", sentence(plan.contrast)),
        ("Power", f"{plan.power:.1%}, at the two-sided level {study.alpha:g}"),
        (sentence(words.effect), plan.effects),
        ("Baseline", f"{sentence(words.baseline)} {study.baseline:g}"),
    ]
    return [Caption("Power to detect an interaction"), Fields(lines)]


def sentences(plan: Plan) -> str:
    """Describe the calculation, for a protocol."""
    study, words = plan.study, plan.study.words
    return (
        f"With {plan.n:,} participants, of whom {study.allocation:.0%} are treated and "
        f"{study.share:.0%} are in the second subgroup, a two-sided test of interaction at the "
        f"level {study.alpha:g} has {plan.power:.0%} power to detect a {plan.contrast}. This "
        f"assumes that the {words.effect} is {plan.effects}, and that in both the "
        f"{words.baseline} is {study.baseline:g}. The power was computed from the expected "
        "robust score statistic (after Self and Mauritsen 1988), without adjustment for covariates."
    )
