import numpy as np

from dina.numerics.survival import step_function, tied


def test_only_times_within_rounding_error_are_tied():
    assert tied(np.array([0.1 + 0.2, 1, 0.3, 0.3001])).tolist() == [0.3, 1, 0.3, 0.3001]


def test_a_step_function_includes_the_step_at_its_time():
    moments, steps = np.array([5.0, 2]), np.array([10.0, 1])
    found = step_function(moments, steps, np.array([1, 2, 4, 5, np.inf]))
    assert found.tolist() == [0, 1, 1, 11, np.inf]
