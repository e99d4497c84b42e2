"""Whether the rows of ``cbind()`` vary more than independent trials would."""

import numpy as np

from dina.constants import OVERDISPERSION, OVERDISPERSION_DF, WARNING_LEVEL
from dina.design.design import Design
from dina.errors import Notes
from dina.numerics.arrays import Floats
from dina.numerics.groups import renumber, sum_by


def check_trials(design: Design, eta: Floats, notes: Notes) -> None:
    """Warn if the residuals of one row's trials go together (O3)."""
    from scipy.special import ndtri

    sample, outcome = design.sample, design.sample.outcome
    if design.reading.form != "cbind" or design.frequency_name:
        return
    if outcome.cluster is not None or outcome.survey:
        return
    row, fitted = renumber(design.rows), sample.in_own_arm(eta)[0, 0]
    levels = design.family.baseline(outcome.within(0 * row), fitted.copy)
    risk = design.family.mean(fitted + np.asarray(levels))
    residual = outcome.counts * (outcome.y - risk)
    variance = sum_by(outcome.counts * risk * (1 - risk), row)
    squares = np.square(sum_by(residual, row))
    # The products of two trials of one row have mean zero, however few the trials are.
    products = squares - sum_by(np.square(residual) / outcome.counts, row)
    ratio = 1 + products.sum() / variance.sum()
    if (
        len(squares) - len(sample.covariates.columns) >= OVERDISPERSION_DF
        and ratio > OVERDISPERSION
        and products.sum() > -ndtri(WARNING_LEVEL) * np.linalg.norm(products)
    ):
        notes.warn(
            f"The counts of successes are overdispersed: they vary {ratio:.3g} times as much as "
            "independent trials would. If a row is one person or one group, the intervals are "
            "too narrow: give cluster= a column that names the rows. If it is a cell of a "
            "table of people, they hold."
        )
