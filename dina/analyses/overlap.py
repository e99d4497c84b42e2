"""How alike the arms are: their common range, effective size and balance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.constants import EXTRAPOLATED_ROWS, GAP_EXPECTED
from dina.design.design import Design
from dina.learners.linear import design_effect
from dina.numerics.arrays import Floats
from dina.numerics.columns import Scaling
from dina.numerics.groups import indicators, mean_by
from dina.numerics.sample import Sample


def inverse_weights(design: Design, propensity: Floats) -> Floats:
    """Weight each row by one over the propensity of its own arm."""
    sample = design.sample
    return sample.weights / np.take_along_axis(propensity, sample.arm[None], axis=0)[0]


def effective_sizes(design: Design, weights: Floats) -> Floats:
    """Give Kish's effective sample size of each arm."""
    sample = design.sample
    by_arm = indicators(sample.arm, sample.arms) * weights
    return np.square(by_arm.sum(axis=1)) / sample.outcome.squares(by_arm)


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


def balance(design: Design, propensity: Floats) -> pd.DataFrame:
    """Tabulate standardised mean differences from the reference arm."""
    sample = design.sample
    members = [sample.arm == arm for arm in range(sample.arms)]
    x, weighted = sample.covariates.columns, inverse_weights(design, propensity)
    means = {
        name: np.array([x @ (w * mine) / w[mine].sum() for mine in members])
        for name, w in (("before", sample.weights), ("after", weighted))
    }
    scale = _within_arms(sample)[1]
    table = pd.DataFrame(
        {name: ((m[1:] - m[0]) / scale).ravel() for name, m in means.items()}
    )
    table["arm"] = [label for label in design.arms.labels[1:] for _ in x]
    return table.set_axis(
        pd.Index(sample.covariates.names * (sample.arms - 1), name="covariate")
    )


def labelled(design: Design, table: pd.DataFrame) -> pd.DataFrame:
    """Index a table of covariates by their labels."""
    terms = design.adjustment
    words = zip(terms.names, design.codebook.columns(terms), strict=True)
    return table.rename(index=dict(words))


def chance(design: Design, propensity: Floats) -> tuple[Floats, float]:
    """Give the standard error of each weighted difference, and its degrees of freedom."""
    sample, weights = design.sample, inverse_weights(design, propensity)
    within, scale = _within_arms(sample)
    shares = indicators(sample.arm, sample.arms) * weights
    shares /= shares.sum(axis=1, keepdims=True)
    noise = []
    for contrast in shares[1:] - shares[0]:
        together = sample.outcome.squares(within * contrast, sample.cluster)
        noise.append(
            np.sqrt(np.maximum(together / scale**2, sample.outcome.squares(contrast)))
        )
    units = (
        sample.outcome.size if sample.cluster is None else int(sample.cluster.max()) + 1
    )
    return np.concatenate(noise), max(units - sample.arms, 1)


def _within_arms(sample: Sample) -> tuple[Floats, Floats]:
    """Centre the covariates in each arm, and give their pooled standard deviations."""
    x = sample.covariates.columns
    within = x - mean_by(x, sample.weights, sample.arm)[:, sample.arm]
    # Each arm counts equally.
    equal = sample.weights / np.bincount(sample.arm, sample.weights)[sample.arm]
    return within, Scaling.of(within, equal).scale
