"""The share of comparable pairs that a score puts in the right order (G4)."""

import numpy as np

from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.risksets import RiskSets


def concordance(
    score: Floats,
    time: Floats,
    event: Floats,
    weights: Floats,
    entry: Floats | None = None,
) -> float:
    """Compare each event with the rows that outlast it; a tie in the score counts half."""
    rank = np.unique(score, return_inverse=True)[1]

    def pairs(groups: Ints, first: Floats, second: Floats) -> float:
        sets = RiskSets(time, event, groups, efron=False, entry=entry)
        outlasting = sets.at_risk(second) - sets.tie_sums(take(second, sets.events))
        return float(take(first, sets.events) @ outlasting)

    if not event.any() or not (comparable := pairs(0 * rank, weights, weights)) > 0:
        return np.nan
    right = pairs(rank, weights, weights) / 2
    # Two ranks that differ share their higher bits, and then the larger has a one.
    for bit in range(int(rank.max()).bit_length()):
        larger = rank >> bit & 1
        right += pairs(rank >> bit + 1, weights * larger, weights * (1 - larger))
    return right / comparable
