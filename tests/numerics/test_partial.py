import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets
from tests.numerics.helpers import EVENT, TIME, N, partial


@pytest.mark.parametrize("efron", [False, True])
def test_a_tiny_tied_example_matches_algebra(efron):
    # Unsorted: an event at 1, two tied events at 6, one alone at 9, and two censored.
    time, event = np.array([6.0, 1, 9, 1, 8, 6]), np.array([1.0, 1, 1, 0, 0, 1])
    x, r = np.array([1.0, 1, 0, 1, 0, 0]), np.exp(0.7)
    second = (r + 1) / 2 + 2 if efron else r + 3
    expected = 2 * 0.7 - np.log(3 * r + 3) - np.log(r + 3) - np.log(second)
    likelihood = Partial(RiskSets(time, event, None, efron=efron))
    assert likelihood.value(0.7 * x[None, None], np.ones((1, 1, 6)))[
        0
    ] == pytest.approx(expected)


def test_many_strata_sum_to_their_parts():
    strata, u = np.arange(N) // 3, np.random.default_rng(2).normal(size=(1, 1, N))
    apart = sum(
        Partial(RiskSets(TIME[s], EVENT[s], None, efron=True)).value(
            u[..., s], np.ones((1, 1, 3))
        )
        for s in (strata == k for k in range(N // 3))
    )
    assert_allclose(partial(strata).value(u, np.ones((1, 1, N))), apart)
