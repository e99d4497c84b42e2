import numpy as np
import pytest

import dina
from tests.helpers import text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "fitted once, to all the rows"),
        ({"refine": False}, "each row left out in turn"),
        (
            {"learner": "glm", "refine": False, "cluster": np.arange(400) // 4},
            "each cluster left out",
        ),
        ({"repeats": 1}, "5 folds"),
        ({"pool": False}, "5 folds"),
        ({"folds": 3}, "3 folds"),
    ],
)
def test_auto_takes_no_folds_unless_they_are_called_for(df, options, words):
    assert words in text(dina.dina("y ~ w | x", df, **options))
