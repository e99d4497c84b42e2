"""Single rows' risks of the event by some time, from their log hazard ratios (M5)."""

from collections import deque

import numpy as np

from dina.measures.hazards import Hazards, span_edges, walk
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import sum_by
from dina.numerics.links import rate
from dina.numerics.sample import Outcome
from dina.numerics.survival import times


def risks_by_row(
    outcome: Outcome,
    own_arm_eta: Floats,
    eta: Floats,
    time: float,
    like: Ints,
    entry: Floats,
    *,
    efron: bool = False,
    restricted: bool = False,
) -> Floats:
    """Give ``(arms, rows)`` risks from `entry` to `time`, for ``(causes, arms, rows)`` `eta`.

    The baseline hazards are fitted to `outcome`, whose rows have the log hazard ratios
    `own_arm_eta`.
    Each predicted row takes the stratum of the row of `outcome` that it is `like`.
    If `restricted`, give the time that is lost to the event.
    """
    edges = span_edges(outcome, time, several=restricted or len(own_arm_eta) > 1)
    hazards = Hazards.of(outcome, own_arm_eta, edges, efron=efron)
    stratum = hazards.sets.stratum.astype(np.intp)
    (span, place, _), shape = (
        hazards.places,
        (len(own_arm_eta), len(edges) - 1, int(stratum.max()) + 1),
    )
    by_span = sum_by(
        hazards.rates, span * shape[2] + place, shape[1] * shape[2]
    ).reshape(shape)
    by_span = take(by_span, stratum[like])
    if entry.any():
        # Of the hazard that follows each entry, the latest spans take theirs first.
        ranks = np.unique(
            np.append(times(outcome)[hazards.sets.events], entry), return_inverse=True
        )[1]
        keys = np.append(place, stratum[like]) * len(ranks) - ranks
        ends = (
            np.searchsorted(keys[: len(place)], keys[len(place) :]),
            np.searchsorted(place, stratum[like]),
        )
        after = np.subtract(
            *(
                np.c_[np.zeros(len(own_arm_eta)), hazards.rates.cumsum(axis=1)][:, end]
                for end in ends
            )
        )
        later = np.cumsum(by_span[:, ::-1], axis=1)[:, ::-1] - by_span
        by_span = np.clip(after[:, None] - later, 0, by_span)
    # The time that a span loses follows from where in it the baseline's events lie.
    whole, partial = hazards.by_span.swapaxes(0, 1)
    within, relative = partial / np.maximum(whole, 1e-300), rate(eta)
    spans = (
        np.array([hazard, hazard * take(part, stratum[like])])[:, :, None] * relative
        for hazard, part in zip(by_span.swapaxes(0, 1), within, strict=True)
    )
    return deque(walk(spans, edges, restricted=restricted), 1)[0][0]
