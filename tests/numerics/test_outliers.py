import numpy as np

from dina.numerics.outliers import NormalScores, outlier_fences


def test_the_fences_keep_a_long_tail_and_shut_out_an_absurd_value():
    x = np.random.default_rng(0).lognormal(size=500)
    assert outlier_fences(x) == (-np.inf, np.inf)
    low, high = outlier_fences(np.append(x, 1e7))
    assert low < x.min() < x.max() < high < 1e7


def test_normal_scores_undo_skew_and_leave_a_normal_column_alone():
    z, fences = np.random.default_rng(0).normal(size=2000), (-np.inf, np.inf)
    skewed, weights = np.exp(2 * z), np.ones(2000)
    assert np.corrcoef(NormalScores.of(skewed, weights, fences)(skewed), z)[0, 1] > 0.99
    assert (NormalScores.of(z, weights, fences)(z) == z).all()
