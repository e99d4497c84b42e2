"""Rubin's rules, for the estimates and the tables of imputed frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dina.inference.bootstrap import multiplier
from dina.inference.covariance import Estimate
from dina.inference.reference import Imputed, barnard_rubin


def pool(estimates: Sequence[Estimate], seed: int = 0) -> Estimate:
    """Pool estimates of the same coefficients; one alone stays as it is."""
    first, frames = estimates[0], len(estimates)
    if frames == 1:
        return first
    betas = np.array([one.beta for one in estimates])
    between = (1 + 1 / frames) * np.atleast_2d(np.cov(betas.T))
    total = np.mean([one.covariance for one in estimates], axis=0) + between
    beta, drawn, known = betas.mean(axis=0), first.replicates, np.isfinite(total).all()
    imputed = Imputed(frames, between, total) if known else None
    return Estimate(
        beta,
        total,
        np.mean([one.by_split for one in estimates], axis=0),
        None if drawn is None else multiplier(beta, total, len(drawn), seed),
        sum(one.failed for one in estimates),
        replace(first.reference, imputed=imputed),
    )


def pool_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Pool each row's ``estimate``, ``se`` and ``df``, and average its other numbers.

    The estimates must be on the scale of their standard errors. A row that some frame
    lacks, or cannot estimate, is NaN.
    """
    first, frames = tables[0], len(tables)
    if frames == 1:
        return first
    numbers = first.select_dtypes("number").columns
    stack = np.array([table.reindex(first.index)[numbers] for table in tables], float)
    pooled = first.assign(**dict(zip(numbers, stack.mean(axis=0).T, strict=True)))
    estimates, errors = (stack[..., numbers.get_loc(n)] for n in ("estimate", "se"))
    with np.errstate(all="ignore"):
        between = (1 + 1 / frames) * estimates.var(axis=0, ddof=1)
        total = np.square(errors).mean(axis=0) + between
        freedom = barnard_rubin(pooled["df"].to_numpy(), between / total, frames)
    return pooled.assign(se=np.sqrt(total), df=freedom)
