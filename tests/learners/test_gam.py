"""What the default learner must find, and what it must leave. Each test guards some constants."""

from typing import NamedTuple

import numpy as np

from tests.learners.tuning import FAMILIES, distance, learn


class Draw(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    truth: np.ndarray
    eta: np.ndarray
    columns: int


def draws(family, rows, covariates, truth, count=6):
    """Learn a function of independent normal covariates, in several samples."""
    for seed in range(100, 100 + count):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(covariates, rows))
        y = FAMILIES[family].draw(truth(x), rng)
        eta, basis = learn(family, x, y)
        yield Draw(x, y, truth(x), eta, len(basis.x))


def error(samples):
    return np.mean([distance(one.eta, one.truth) for one in samples])


def slopes(x, y):
    return np.linalg.lstsq(np.c_[x.T, np.ones(len(y))], y)[0][:-1]


def test_most_useless_splines_and_products_are_dropped():
    samples = draws("gaussian", 400, 10, lambda x: 0.5 * x[0])
    offered = 10 * 3 + 9 * 8 // 2
    assert np.mean([one.columns - 10 for one in samples]) < offered / 2


def test_a_linear_truth_costs_little_more_than_least_squares():
    samples = draws("gaussian", 1800, 30, lambda x: 0.5 * x[0], count=3)
    assert error(samples) < 1.4 * np.sqrt(30 / 1800)


def test_a_small_binary_sample_is_not_overfitted():
    # Maximum likelihood on the main effects alone errs by over sqrt(4 * 15 / 100) = 0.77.
    assert error(draws("binomial", 100, 15, lambda x: 0.8 * x[0], count=12)) < 1


def test_a_wave_is_followed():
    samples = list(draws("gaussian", 1000, 2, lambda x: np.cos(2 * x[0])))
    assert error(samples) < 0.5 * samples[0].truth.std()


def test_a_small_sample_has_room_for_many_curves():
    samples = draws("gaussian", 400, 8, lambda x: 0.4 * np.square(x).sum(axis=0))
    # Least squares on the four columns of each spline has this much noise.
    assert error(samples) < 1.4 * np.sqrt(8 * 4 / 400)


def test_a_modest_product_of_strong_main_effects_is_kept():
    # Its z is about three: too little for the screen of all pairs.
    ours, least_squares = 0, 0
    for one in draws("gaussian", 1000, 20, lambda x: x[0] + x[1] + 0.1 * x[0] * x[1]):
        columns = np.vstack([one.x[0] * one.x[1], one.x])
        ours += slopes(columns, one.eta)[0]
        least_squares += slopes(columns, one.y)[0]
    assert ours > 0.7 * least_squares


def test_products_without_main_effects_are_found():
    def truth(x):
        return 0.4 * x[:10].sum(axis=0) + 0.5 * (x[20:23] * x[23:26]).sum(axis=0)

    # To miss one of the three is to err by 0.5.
    assert error(draws("gaussian", 600, 30, truth, count=3)) < 0.4


def test_main_effects_are_hardly_shrunk_however_weak():
    # What is shrunk away may be a confounder.
    for one in draws("gaussian", 400, 10, lambda x: 0 * x[0]):
        ours, least_squares = slopes(one.x, one.eta), slopes(one.x, one.y)
        assert ours @ least_squares > 0.9 * least_squares @ least_squares


def test_a_strong_effect_keeps_its_size():
    samples = draws("binomial", 200, 2, lambda x: 2 * x[0], count=12)
    assert 1.7 < np.mean([slopes(one.x, one.eta)[0] for one in samples]) < 2.3


def test_a_separating_covariate_has_a_bounded_slope():
    x = np.random.default_rng(100).normal(size=(1, 200))
    eta, _ = learn("binomial", x, x[0] > 0)
    # Four standard deviations of the weakest prior.
    assert 4 < slopes(x, eta)[0] < 12
