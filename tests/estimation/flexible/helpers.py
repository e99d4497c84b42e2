import numpy as np
import pandas as pd

from dina.families import as_family

CALL = "y ~ treat | x1 + x2 + x3 + x4 + g"


def draw(effect, family="gaussian", n=1500, arms=2, seed=0):
    """The arms' effects rise evenly to `effect`, and x2 confounds."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x1", "x2", "x3", "x4"])
    data["g"] = rng.choice(list("abcd"), n)
    utility = np.outer(data["x2"], np.linspace(0, 0.5, arms)) + rng.gumbel(
        size=(n, arms)
    )
    data = data.assign(
        treat=utility.argmax(axis=1), tau=effect, o=rng.normal(0, 0.3, n)
    )
    eta = data["x2"] / 2 + data["o"] + data["treat"] / (arms - 1) * data["tau"]
    drawn = as_family(family).draw(eta.to_numpy(), rng)
    return data.assign(y=drawn, time=np.minimum(drawn, 2), event=drawn < 2)


def step(data):
    return np.where(data["x1"] > 0.3, 1.0, -1.0)


def error(fit, data):
    return np.mean(np.square(fit.predict(data) - data["tau"]))
