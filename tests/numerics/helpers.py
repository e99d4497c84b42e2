import numpy as np

from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets

N = 300
rng = np.random.default_rng(0)
EVENT = rng.binomial(1, 0.6, N).astype(float)
TIME = rng.integers(0, 12, N).astype(float)


def partial(strata=None, efron=True):
    return Partial(RiskSets(TIME, EVENT, strata, efron=efron))
