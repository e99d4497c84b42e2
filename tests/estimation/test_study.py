import dina
from tests.helpers import fit, refused


def test_a_call_that_cannot_pool_refuses_imputed_frames(df):
    with refused("one table", "Pass one frame"):
        dina.nonparametric("y ~ w | x", [df, df])


def test_the_seed_decides_the_folds(df):
    first, again, other = (
        fit("y ~ w | x", df, folds=4, seed=seed).nuisance["fold"] for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert (first == other).mean() < 0.4
