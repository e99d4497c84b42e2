from tests.helpers import fit, study


def test_folds_are_stratified_and_keep_clusters_whole():
    df = study(600).assign(family=lambda d: d.index // 3)
    fold = fit("b ~ w | x", df, "binomial", folds=5).nuisance["fold"]
    counts = fold.groupby([df["w"], df["b"]]).value_counts().unstack()
    assert (counts.max(axis=1) - counts.min(axis=1) <= 1).all()
    fold = fit("b ~ w | x", df, "binomial", folds=5, cluster="family").nuisance["fold"]
    assert (fold.groupby(df["family"]).nunique() == 1).all()
