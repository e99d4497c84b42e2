"""How alike the arms are: their common range, effective size and balance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.arrays import Floats
from dina.formula.design import Design
from dina.numerics.columns import Scaling

# A gap counts if it holds this share of the rows, and the arm was due this many there.
_GAP_SHARE = 0.03
_GAP_EXPECTED = 10


def inverse_weights(design: Design, propensity: Floats) -> Floats:
    """Weight each row by one over the propensity of its own arm."""
    sample = design.sample
    return sample.weights / np.take_along_axis(propensity, sample.arm[None], axis=0)[0]


def effective_sizes(design: Design, weights: Floats) -> Floats:
    """Give Kish's effective sample size of each arm."""
    arm = design.sample.arm
    return np.square(np.bincount(arm, weights)) / np.bincount(arm, np.square(weights))


def gaps(design: Design) -> Iterator[tuple[int, str]]:
    """Find ends of a covariate's range that an arm never reaches, with their sizes.

    A smooth propensity model blurs such an edge, and may not show it.
    """
    sample = design.sample
    for arm, label in enumerate(design.arms.labels):
        mine = sample.arm == arm
        least = max(_GAP_SHARE * len(sample), _GAP_EXPECTED / mine.mean())
        for name, x in zip(sample.covariate_names, sample.covariates, strict=True):
            for sign, beyond in (("<", x < x[mine].min()), (">", x > x[mine].max())):
                if (rows := int(beyond.sum())) >= least:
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


def balance(design: Design, propensity: Floats) -> pd.DataFrame:
    """Tabulate standardised mean differences from the reference arm."""
    sample = design.sample
    members = [sample.arm == arm for arm in range(sample.arms)]
    x, weighted = sample.covariates, inverse_weights(design, propensity)
    means = {
        name: np.array([x @ (w * mine) / w[mine].sum() for mine in members])
        for name, w in (("before", sample.weights), ("after", weighted))
    }
    within = x - means["before"][sample.arm].T
    # Each arm counts equally in the pooled standard deviation.
    equal = sample.weights / np.bincount(sample.arm, sample.weights)[sample.arm]
    scale = Scaling.of(within, equal).scale
    table = pd.DataFrame(
        {name: ((m[1:] - m[0]) / scale).ravel() for name, m in means.items()}
    )
    table["arm"] = [label for label in design.arms.labels[1:] for _ in x]
    return table.set_axis(
        pd.Index(sample.covariate_names * (sample.arms - 1), name="covariate")
    )
