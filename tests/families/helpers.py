import numpy as np
import pandas as pd


def trial(n=400, seed=0, cuts=(-1, 0, 1.2), effect=0.6):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame(
        {"x": rng.normal(size=n), "z": rng.normal(size=n), "w": np.arange(n) % 2}
    )
    d["g"], d["three"] = rng.choice(["a", "b"], n), rng.integers(3, size=n)
    d["y"] = np.digitize(rng.logistic(0.8 * d.z + d.w * (effect + 0.4 * d.x)), cuts)
    return d.assign(s=rng.uniform(0.5, 2, n), site=np.arange(n) // 20)
