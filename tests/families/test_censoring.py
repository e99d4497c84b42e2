import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from dina.families.censoring import CensoringTimes, NotCensored, not_censored

ETA = np.linspace(-3, 2, 11)
RATE = np.exp(ETA)


@pytest.mark.parametrize(
    ("times", "hazard", "exact"),
    [
        (CensoringTimes.fixed(2.0), lambda t: t**2, 1 - np.exp(-4 * RATE)),
        (
            CensoringTimes.from_distribution(stats.uniform(0, 3)),
            lambda t: t,
            1 + np.expm1(-3 * RATE) / (3 * RATE),
        ),
        (
            CensoringTimes.from_distribution(stats.uniform(0, 2)),
            lambda t: t**2,
            1 - np.sqrt(np.pi / RATE) / 4 * special.erf(2 * np.sqrt(RATE)),
        ),
        (
            CensoringTimes.from_distribution(stats.weibull_min(2, scale=1.5)),
            lambda t: t**2,
            RATE / (RATE + 1.5**-2),
        ),
    ],
)
def test_the_integral_over_censoring_matches_closed_forms(times, hazard, exact):
    assert_allclose(
        not_censored(ETA, hazard(times.times), times.masses), exact, rtol=1e-6
    )
    table = NotCensored(np.zeros(len(ETA), int), [[hazard(times.times)]], [times], ETA)
    assert_allclose(table(ETA[None, None])[0, 0], exact, rtol=1e-4)


def test_kaplan_meier_recovers_the_censoring_distribution():
    rng = np.random.default_rng(0)
    death, end = rng.exponential(size=50_000), rng.uniform(0, 2, 50_000)
    found = CensoringTimes.kaplan_meier(
        np.minimum(death, end), (death < end) * 1.0, np.ones(50_000)
    )
    assert_allclose(
        found.times, 2 * (np.cumsum(found.masses) - found.masses / 2), atol=0.03
    )
