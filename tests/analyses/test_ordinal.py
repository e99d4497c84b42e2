import numpy as np
import pytest

import dina


@pytest.mark.parametrize(("spread", "worry"), [(1, False), (3, True)])
def test_odds_are_not_proportional_if_an_arm_is_more_spread_out(spread, worry):
    rng, w = np.random.default_rng(0), np.arange(800) % 2
    latent = 0.5 * w + spread**w * rng.logistic(size=800)
    data = {"w": w, "y": np.digitize(latent, [-1.5, 0, 1.5])}
    table = dina.dina("y ~ w", data, "ordinal").diagnostics().table
    assert table.loc["proportional odds", "worry"] == worry
