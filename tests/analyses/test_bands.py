import numpy as np

import dina
from tests.helpers import study


def test_the_intervals_hold_most_rows_true_effects_and_are_narrow():
    data = study(1500)
    table = dina.nonparametric("y ~ w | x : z", data, learner="glm").effects()
    truth = 0.4 + 0.3 * data["x"]
    assert truth.between(table["lower"], table["upper"]).mean() > 0.85
    # No row is known better than the difference between the arms' means.
    assert 0.9 * np.sqrt(4 / 1500) < table["se"].min() < table["se"].median() < 0.2
