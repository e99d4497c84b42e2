import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from tests.design.helpers import frames_of, imputed
from tests.helpers import text

pytestmark = pytest.mark.usefixtures("few_frames")


def clustered(clusters, *, whole):
    """Draw a confounder that clusters share, and that two in five of them lack."""
    rng = np.random.default_rng(1)
    k, v = np.arange(clusters).repeat(10), rng.normal(size=clusters)
    w = rng.binomial(1, expit(v))[k] if whole else rng.binomial(1, expit(v[k]))
    y = 2 * v[k] + 0.3 * rng.normal(size=clusters)[k] + 3 * rng.normal(size=len(k))
    lacking = (rng.random(clusters) < 0.4)[k] | (rng.random(len(k)) < 0.1)
    data = pd.DataFrame({"k": k, "w": w, "y": y, "v": np.where(lacking, np.nan, v[k])})
    return data, v[k]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("role", ["cluster", "id"])
def test_what_a_cluster_shares_is_imputed_by_cluster(role, whole):
    data, truth = clustered(300, whole=whole)
    fit = imputed("y ~ w | 1 : v", data, **{role: data["k"].to_numpy()})
    assert abs(fit.params.item()) < 2.5 * fit.bse.item() < 0.5
    assert "Imputed once for each cluster" in text(fit)
    known = data["v"].notna().groupby(data["k"]).transform("any")
    for frame in frames_of(fit):
        assert frame.groupby("k")["v"].nunique().max() == 1
        assert_allclose(frame["v"][known], truth[known])


@pytest.mark.parametrize("term", ["C(k)", "strata(k)"])
def test_a_site_level_modifier_is_imputed_by_site(term):
    data, _ = clustered(30, whole=False)
    data["v"] = np.sign(data["v"]).map({-1: "rural", 1: "urban"})
    for frame in frames_of(imputed(f"y ~ w | v : {term}", data)):
        assert frame.groupby("k")["v"].nunique().max() == 1


def test_what_varies_within_a_cluster_is_imputed_by_row(df):
    df = df.assign(c=df.index // 10, x=df["x"].mask(df.index < 50))
    frame = frames_of(imputed("y ~ w | x", df, cluster="c"))[0]
    assert frame[:50].groupby("c")["x"].nunique().min() > 1
