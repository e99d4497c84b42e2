from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose

from dina.measures.summaries import Cells, means, median_times
from dina.numerics.sample import Outcome


def test_the_cells_means_and_deviations_are_pandas(df):
    sample = SimpleNamespace(
        arm=df["w"].to_numpy(),
        arms=2,
        weights=np.ones(len(df)),
        outcome=Outcome.of(df["y"].to_numpy()),
    )
    # The third fold stands for the rows without a level.
    found = means(Cells(sample, df["fold"].to_numpy(), 2, None))
    expected = df.query("fold < 2").groupby(["w", "fold"])["y"]
    assert_allclose(found["mean"], expected.mean().unstack())
    assert_allclose(found["sd"], expected.std().unstack())


def test_a_median_time_is_midway_along_a_rest_at_one_half_and_infinite_if_not_reached():
    outcome = Outcome.of(
        np.array([1.0, 1, 1, 1, 1, 0, 0, 0]), np.tile([1.0, 2, 5, 9], 2)
    )
    sample = SimpleNamespace(
        arm=np.repeat([0, 1], 4), arms=2, weights=np.ones(8), outcome=outcome
    )
    found = median_times(Cells(sample, np.zeros(8, int), 1, outcome.time))
    assert found["median"].tolist() == [[3.5], [np.inf]]
    assert_allclose(found["rate"], [[4 / 17], [1 / 17]])
