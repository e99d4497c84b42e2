"""The ranges of the covariates that an arm never reaches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.constants import EXTRAPOLATED_ROWS, GAP_EXPECTED
from dina.design.design import Design
from dina.learners.linear import design_effect


def gaps(design: Design) -> Iterator[tuple[int, str]]:
    """Find ends of a covariate's range that an arm never reaches, with their sizes.

    A smooth propensity model blurs such an edge, and may not show it.
    """
    sample, outcome = design.sample, design.sample.outcome
    for arm, label in enumerate(design.arms.labels):
        mine = sample.arm == arm
        share = outcome.counts @ mine / outcome.size
        due = GAP_EXPECTED * design_effect((mine - share) * sample.weights, outcome)
        least = max(EXTRAPOLATED_ROWS * outcome.size, due / share)
        for name, x in zip(
            sample.covariates.names, sample.covariates.columns, strict=True
        ):
            for sign, beyond in (("<", x < x[mine].min()), (">", x > x[mine].max())):
                if (rows := int(outcome.counts @ beyond)) >= least:
                    edge = x[mine].min() if sign == "<" else x[mine].max()
                    where = (
                        f"{sign} {edge:.4g}"
                        if np.ptp(x[beyond])
                        else f"= {x[beyond][0]:.4g}"
                    )
                    yield (
                        rows,
                        (
                            f"none of the {rows:,} rows with {name} {where} has "
                            f"{design.arms.name} = {label}"
                        ),
                    )


def labelled(
    design: Design, table: pd.DataFrame, *, always: bool = False
) -> pd.DataFrame:
    """Index a table of covariates by their labels; see `Codebook.columns` for `always`."""
    terms = design.adjustment
    words = zip(terms.names, design.codebook.columns(terms, always=always), strict=True)
    return table.rename(index=dict(words))
