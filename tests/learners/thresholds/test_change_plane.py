import pytest

from tests.learners.thresholds.helpers import SCORE, misplaced, treated_by


@pytest.mark.parametrize(("cut", "trend"), [(1, 0), (3, 0), (1, 0.5)])
def test_a_cut_on_a_score_of_raw_values_is_found(regions, cut, trend):
    data, inside = treated_by(f"{SCORE} > {cut}", 3000, trend)
    assert misplaced(regions(data), inside) < 0.01 * len(data)
