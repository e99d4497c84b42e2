import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.sample import Outcome


def test_selected_rows_keep_their_values_and_number_their_clusters_without_gaps():
    outcome = Outcome(np.arange(5.0), np.ones(5), cluster=np.array([0, 1, 2, 3, 3]))
    part = outcome.take(np.array([4, 1, 3]))
    assert part.y.tolist() == [4, 1, 3]
    assert part.cluster.tolist() == [1, 0, 1]


def test_a_persons_weight_is_shared_by_time_at_risk():
    outcome = Outcome(
        np.zeros(3),
        np.ones(3),
        time=np.array([4.0, 2, 1]),
        entry=np.array([1.0, 0, 0]),
        person=np.array([0, 1, 0]),
    )
    assert_allclose(outcome.per_person(outcome.weights), [0.75, 1, 0.25])
    assert outcome.first_rows().tolist() == [2, 1, 2]
