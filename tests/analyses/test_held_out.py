import numpy as np

import dina
from dina.analyses.held_out import held_out_eta, percentiles
from tests.helpers import study


def test_a_rows_own_outcome_does_not_reach_its_prediction():
    d, train = study(200), np.arange(200) >= 40
    changed = d.assign(y=d.y.where(train, 50))
    etas = [
        held_out_eta(dina.dina("y ~ w | x : z", e)._fit.first, train)
        for e in (d, changed)
    ]
    np.testing.assert_allclose(*etas, atol=1e-8)


def test_ties_share_their_weighted_mid_rank():
    ranks = percentiles(np.array([3.0, 1, 1]), np.array([2.0, 1, 1]))
    np.testing.assert_allclose(ranks, [0.75, 0.25, 0.25])
