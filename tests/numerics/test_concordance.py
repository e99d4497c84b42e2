import numpy as np

from dina.numerics.concordance import concordance


def test_it_is_the_sum_over_pairs():
    rng = np.random.default_rng(0)
    score, time = rng.integers(0, 25, 200), rng.integers(1, 20, 200) * 1.0
    event, weights, entry = (
        1.0 * (rng.random(200) < 0.6),
        rng.random(200),
        time * rng.random(200),
    )
    outlasts = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = np.outer(weights * event, weights) * outlasts * (entry < time[:, None])
    right = (pairs * (np.sign(score[:, None] - score) + 1) / 2).sum() / pairs.sum()
    np.testing.assert_allclose(concordance(score, time, event, weights, entry), right)
