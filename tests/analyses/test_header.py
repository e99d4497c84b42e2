import dina
from tests.helpers import text


def test_the_head_counts_rows_clusters_strata_and_arms(df):
    printed = text(
        dina.dina(
            "y ~ w | x : strata(g)",
            df.assign(site=df.index // 10),
            learner="glm",
            propensity=0.5,
            weights="z",
            cluster="site",
        )
    )
    assert "400 used; weighted by z; 40 clusters of site; 3 strata" in printed
    assert f"0 (reference): n = {(df['w'] == 0).sum()}," in printed
    assert "propensity known" in printed
    assert "sandwich, by cluster" in printed
