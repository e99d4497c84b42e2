import pytest

import dina
from tests.report.helpers import trial


@pytest.mark.parametrize(
    ("formula", "options", "said", "splines"),
    [
        ("y ~ w", {}, "on the arm alone", False),
        ("y ~ w | 1 : x", {}, "were each modelled by a penalised", True),
        (
            "y ~ w | 1 : x",
            {"learner": "glm"},
            "were each modelled by a generalised linear",
            False,
        ),
        (
            "y ~ w | 1 : x",
            {"propensity": "glm"},
            "the propensity score by a generalised linear",
            True,
        ),
        (
            "y ~ w | 1 : x",
            {"propensity": 0.45},
            "0.55 for w = 0 and 0.45 for w = 1",
            True,
        ),
    ],
)
def test_the_first_step_names_each_model_that_was_fitted(
    formula, options, said, splines
):
    text = dina.dina(formula, trial(300), **options).methods_text()
    assert said in text
    assert ("natural splines" in text) == ("Wood SN" in text) == splines
