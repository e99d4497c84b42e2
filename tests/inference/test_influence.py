import numpy as np

from tests.helpers import fit, study


def test_repeats_steady_the_estimate():
    data = study(200)
    spread = [
        np.std(
            [
                fit("y ~ w | 1 : x + z + g", data, folds=2, repeats=r, seed=s).params
                for s in range(12)
            ]
        )
        for r in (1, 10)
    ]
    assert spread[1] < 0.6 * spread[0]
