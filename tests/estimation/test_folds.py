import numpy as np
import pandas as pd

import dina
from tests.helpers import fit, study


def test_folds_are_stratified_and_keep_clusters_whole():
    df = study(600).assign(family=lambda d: d.index // 3)
    fold = fit("b ~ w | x", df, "binomial", folds=5).nuisance["fold"]
    counts = fold.groupby([df["w"], df["b"]]).value_counts().unstack()
    assert (counts.max(axis=1) - counts.min(axis=1) <= 1).all()
    fold = fit("b ~ w | x", df, "binomial", folds=5, cluster="family").nuisance["fold"]
    assert (fold.groupby(df["family"]).nunique() == 1).all()


def test_pairs_that_link_all_the_clusters_are_dealt_whole():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"pair": np.arange(400) // 2, "w": np.arange(400) % 2})
    d = d.assign(x=rng.normal(size=400), site=rng.integers(0, 20, 400))
    d["y"] = d.x + d.w + rng.normal(size=400)
    fitted = dina.dina("y ~ w | 1 : x + strata(pair)", d, cluster="site", folds=3)
    assert (fitted.nuisance["fold"].groupby(d.pair).nunique() == 1).all()
    table = fitted.risk_groups(2).tidy()
    assert ((table["lower"] < 1) & (table["upper"] > 1)).all()
