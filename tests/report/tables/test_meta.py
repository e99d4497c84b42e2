import pytest

import dina
from tests.helpers import study, text


@pytest.mark.parametrize("random", [True, False])
def test_only_random_effects_have_a_prediction_interval(random):
    pooled = dina.dina("y ~ w | x", study(600)).meta_analysis("g", random=random)
    assert ("rediction" in text(pooled)) == random
