from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.learners.base import Learner
from dina.learners.stack import Stack
from tests.learners.tuning import task_of


class Column(Learner):
    """Predicts by one covariate as it is."""

    def __init__(self, number):
        self.number = number

    def fit(self, task, train, test):
        values = task.covariates.columns[self.number, test]
        return SimpleNamespace(predict=lambda weights=None: values[None, None])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_shares_are_those_of_the_true_blend_in_any_units(unit):
    x, rows = unit * np.random.default_rng(0).normal(size=(3, 200)), np.arange(200)
    y = 0.7 * x[0] + 0.3 * x[2]
    task = task_of("gaussian", x, y)
    stack = Stack(tuple(map(Column, range(3))), seed=0).tune(task)
    assert [member.number for member in stack.members] == [0, 2]
    assert stack.shares == pytest.approx([0.7, 0.3], abs=0.005)
    assert_allclose(stack.fit(task, rows, rows).predict()[0, 0], y, atol=0.02 * unit)
