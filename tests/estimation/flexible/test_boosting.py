import numpy as np

from dina.estimation.flexible.boosting import Boosted
from dina.estimation.flexible.working import Working


def test_the_trees_find_the_effect_and_not_what_the_baseline_missed():
    rng = np.random.default_rng(0)
    x = np.vstack([np.ones(3000), rng.normal(size=(2, 3000))])
    centred, tau = rng.choice([-0.5, 0.5], 3000), np.sign(x[1])
    residual = centred * tau + np.sign(x[2]) + rng.normal(0, 0.3, 3000)
    working = Working(x, centred[None], np.ones(3000), residual, None)
    assert np.mean(np.square(Boosted.fit(working, np.ones(2), 0)(x) - tau)) < 0.2
