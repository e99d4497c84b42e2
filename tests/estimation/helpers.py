import numpy as np
import pandas as pd
from scipy.special import expit


def hospitals(count, size, seed=0):
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(count), size)
    u, x = rng.normal(size=count)[site], rng.normal(size=len(site))
    w = rng.binomial(1, expit(u))
    return pd.DataFrame(
        {"site": site, "x": x, "w": w, "y": 0.05 * w + u + rng.normal(size=len(site))}
    )
