import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from dina.measures.baselines import baselines_of
from dina.measures.population import Population
from dina.numerics.sample import Outcome, Sample


def test_tied_steps_solve_kalbfleisch_and_prentices_equation():
    rng, rows = np.random.default_rng(0), 300
    eta, ones = 1.5 * rng.normal(size=rows), np.ones(rows)
    time = np.ceil(rng.exponential(2 * np.exp(-eta)))
    outcome, zeros = Outcome.of(1.0 * (time < 4), time.clip(max=4)), np.zeros(rows, int)
    sample = Sample(outcome, zeros, 1, ones[None], None)
    (baseline,) = baselines_of(Population(sample, zeros, 1, ones, ones), eta[None], 3.0)
    r, hazards = np.exp(eta), baseline.hazards

    def step(t):
        def score(delta):
            return (r / -np.expm1(-delta * r))[time == t].sum() - r[time >= t].sum()

        return brentq(score, 1e-6, 50)

    ours = np.bincount(time[hazards.sets.events].astype(int), hazards.steps[0])[1:]
    assert_allclose(ours, [step(t) for t in (1, 2, 3)], rtol=1e-7)
