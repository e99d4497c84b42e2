import numpy as np
from numpy.testing import assert_allclose

from dina.estimation.flexible.proposals import Proposals


def test_the_baseline_sets_the_relevance_and_the_scores_pick_the_product():
    x = np.vstack([np.ones(1000), np.random.default_rng(0).normal(size=(4, 1000))])
    proposals = Proposals.of(x, 2 * x[2] + x[3])
    assert_allclose(proposals.relevance.sum(), 1)
    assert np.argsort(-proposals.relevance)[:2].tolist() == [1, 2]
    best, *_ = proposals.screened(x, (x[1] * x[4])[None])
    assert np.corrcoef(best(x), x[1] * x[4])[0, 1] > 0.98
