import numpy as np

from dina.estimation.flexible.candidates import NAMES, fit_candidates
from dina.estimation.flexible.proposals import Proposals
from dina.numerics.likelihoods import Contrasted, Squares
from dina.numerics.problem import Problem


def test_a_pure_interaction_escapes_the_additive_candidates_only():
    rng = np.random.default_rng(0)
    x = np.vstack([np.ones(1000), rng.normal(size=(3, 1000))])
    centred, tau = rng.choice([-0.5, 0.5], (1, 1, 1000)), x[1] * x[2]
    y = centred[0, 0] * tau + rng.normal(0, 0.3, 1000)
    problem = Problem(
        Contrasted(Squares(y), 0 * centred, centred), x, np.ones_like(centred)
    )
    effects = fit_candidates(problem, None, Proposals.of(x, x[3]), 0)
    errors = {
        name: np.mean(np.square(effect(x) - tau))
        for name, effect in zip(NAMES, effects, strict=True)
    }
    assert min(errors["constant"], errors["splines"]) > 0.7
    assert max(errors["products"], errors["all"]) < 0.1
