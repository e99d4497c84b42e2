import pytest

import dina
from tests.report.helpers import trial


@pytest.fixture(scope="module")
def fitted():
    return dina.dina("y ~ w | x + z", trial(301), seed=4)


def test_a_search_counts_the_rules_that_it_describes(fitted):
    # Nine deciles and two further quartiles, of which two lie outside the least size.
    text = fitted.search("x", depth=1, min_size=0.15).methods_text()
    assert "We searched 9 rules of one condition on x, with at least 15%" in text
    assert "two conditions" not in text
    assert "Guo X, He X" in text
    assert "not adjusted" not in text
    assert "one or two conditions on x and z" in fitted.search().table.methods_text()


def test_targeting_claims_folds_only_for_its_own_predictions(fitted):
    own = fitted.targeting("higher", cost=0.25).methods_text()
    given = fitted.targeting("lower", "age", against="x").methods_text()
    for words in ("5 folds, seed 4", "widened", "rise in the mean of y", "passed 0.25"):
        assert words in own
        assert words not in given
    assert "ordered by age" in given
    assert "the same share by x" in given


def test_a_flexible_effect_has_a_paragraph_and_its_calibration_a_sentence():
    shape = dina.nonparametric("y ~ w | x", trial(300), effect="local", propensity=0.5)
    text = shape.methods_text()
    for words in ("any function of x", "local linear", "left out", "300 participants"):
        assert words in text
    assert "weighted average" not in text
    assert "each of 3 groups" in shape.calibration(3).methods_text()
