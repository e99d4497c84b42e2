import numpy as np
import pytest

from tests.learners.thresholds.helpers import (
    GUIDELINES,
    SCORE,
    covariates,
    misplaced,
    treated_by,
)


def test_three_arms_by_two_cuts_on_a_score_are_found(regions):
    rng = np.random.default_rng(0)
    data = covariates(rng, 2000).assign(y=rng.normal(size=2000))
    advised = np.digitize(data.eval(SCORE), [0, 1.8])
    data["w"] = np.where(rng.random(2000) < 0.6, advised, rng.integers(3, size=2000))
    assert misplaced(regions(data), advised) < 0.015 * len(data)


@pytest.mark.parametrize("rule", GUIDELINES)
def test_a_guideline_is_found_in_few_pieces(regions, rule):
    data, inside = treated_by(rule, 4000)
    region = regions(data)
    assert misplaced(region, inside) < 0.005 * len(data)
    assert region.max() < 4
